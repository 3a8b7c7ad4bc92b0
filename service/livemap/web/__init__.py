"""The service over HTTP: the page, the API, metrics and health."""
