# In the stack, deploy/compose/prometheus.sh adds the password, and drops an unused job for gather.
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - owners.yml
  - alerts.yml

scrape_configs:
  - job_name: livemap
    # Compose's DNS answers with the address of every copy of the service.
    dns_sd_configs:
      - names: [livemap]
        type: A
        port: 8000
        refresh_interval: 5s

  - job_name: gather
    dns_sd_configs:
      - names: [gather]
        type: A
        port: 8000
        refresh_interval: 5s

  # Only for its `up`, from which the dashboards know Prometheus' time while nothing else answers.
  - job_name: prometheus
    static_configs:
      - targets: ["127.0.0.1:9090"]
    metric_relabel_configs:
      - {action: drop, source_labels: [__name__], regex: .*}
