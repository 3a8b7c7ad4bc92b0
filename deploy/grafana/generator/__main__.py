"""Write the dashboards' JSON."""

from deploy.grafana.generator.files import generate

for path, text in generate().items():
    path.write_text(text, encoding="utf-8", newline="\n")
