"""The committed dashboards, and what Grafana does with them before it draws."""

import json
import re

from tests.deploy.compose import ROOT

DASHBOARDS = {
    path.stem: json.loads(path.read_text())
    for path in sorted((ROOT / "deploy/grafana/dashboards").glob("*.json"))
}
PANELS = {panel["title"]: panel for board in DASHBOARDS.values() for panel in board["panels"]}


def expand(target, job="livemap", arcs=40, rate_interval="20s"):
    """A query, with the dashboard's variables filled in."""
    values = {"job": job, "arcs": arcs, "__rate_interval": rate_interval}
    return re.sub(r"\$(\w+)", lambda match: str(values[match[1]]), target["expr"])


def legend(target, labels):
    return re.sub(r"{{(\w+)}}", lambda match: labels[match[1]], target.get("legendFormat", ""))


def table(panel, answers):
    """A table's rows by heading, from the (labels, value) pairs of each query."""
    assert [step["id"] for step in panel["transformations"]] == ["merge", "organize"]
    headings = panel["transformations"][1]["options"]["renameByName"]
    rows = {}
    for target, answer in zip(panel["targets"], answers, strict=True):
        field = f"Value #{target['refId']}" if len(answers) > 1 else "Value"
        for labels, value in answer:
            row = rows.setdefault(tuple(sorted(labels.items())), {})
            row |= {headings[name]: cell for name, cell in (labels | {field: value}).items()}
    (order,) = panel["options"]["sortBy"]
    return sorted(rows.values(), key=lambda row: row[order["displayName"]], reverse=order["desc"])


def node_graph(answers):
    """The figure on each node and arc by name, once the frames have what the panel needs."""
    edges, nodes = answers
    titles = {labels["id"]: labels["title"] for labels, _ in nodes}
    ids = [labels["id"] for labels, _ in edges + nodes]
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch(r"[0-9a-f-]+", one) for one in ids)
    # Grafana takes a frame with a source for the edges.
    assert not any("source" in labels for labels, _ in nodes)
    assert {labels[end] for labels, _ in edges for end in ("source", "target")} == titles.keys()
    assert all(1 <= thickness <= 6 for _, thickness in edges)
    return (
        {labels["title"]: int(labels["mainstat"]) for labels, _ in nodes},
        {(titles[e["source"]], titles[e["target"]]): int(e["mainstat"]) for e, _ in edges},
    )
