"""Grafana: what is provisioned, and the generator of the dashboards."""
