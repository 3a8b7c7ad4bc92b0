"""The committed dashboards, and what Grafana does with them before it draws."""

import json
import re

from tests.deploy.compose import ROOT
from tests.deploy.toolbox import built

DASHBOARDS = {
    path.stem: json.loads(path.read_text())
    for path in sorted((ROOT / "deploy/grafana/dashboards").glob("*.json"))
}


def panels_of(board):
    """With those in folded rows, and without the rows."""
    every = (each for panel in board["panels"] for each in [panel, *panel.get("panels", [])])
    return [panel for panel in every if panel["type"] != "row"]


def short_title(panel):
    return re.sub(r" \((all time|latest)\)$", "", panel["title"])


def defaults(board):
    """The value that each variable opens with."""
    return {
        each["name"]: each["query"] if each["type"] == "constant" else each["current"]["value"]
        for each in board["templating"]["list"]
    }


PANELS = {short_title(panel): panel for board in DASHBOARDS.values() for panel in panels_of(board)}
QUERIED = {title for title, panel in PANELS.items() if "targets" in panel}
GATHER = {short_title(panel) for panel in DASHBOARDS["service"]["panels"][-1]["panels"]}
ANALYSES = {"Overdue cases", "Median cycle time", "P95 cycle time", "Waiting", "Changes"}
ANALYSES |= {"Rules", "Violations over time"}
SEGMENTS = {"Segments", "What goes with what"}
MENUS = {each["name"]: each for each in DASHBOARDS["process"]["templating"]["list"]}
(ANNOTATION,) = DASHBOARDS["process"]["annotations"]["list"]


def expand(target, step=5, **variables):
    """A query, with the dashboard's variables filled in. `step` is a graph's, in seconds."""
    values = defaults(DASHBOARDS["process"]) | defaults(DASHBOARDS["service"]) | variables
    values |= {"__interval": f"{step}s", "__rate_interval": f"{max(step + 5, 20)}s"}
    return re.sub(r"\$(\w+)", lambda match: str(values[match[1]]), target["expr"])


def legend(target, labels):
    return re.sub(r"{{(\w+)}}", lambda match: labels[match[1]], target.get("legendFormat", ""))


class Grafana:
    """Grafana's own code in a browser. An answer is the (labels, value) pairs of a query."""

    def __init__(self, browser):
        self.browser = browser
        self._tab = browser.new_page()
        self._tab.add_script_tag(content=built("grafana").read_text())

    def _call(self, name, *arguments):
        script = f"(given) => grafana.{name}(...JSON.parse(given))"
        return self._tab.evaluate(script, json.dumps(arguments))

    def html(self, panel, variables):
        assert panel["options"]["mode"] == "html"
        return self._call("html", panel["options"]["content"], variables)

    def annotations(self, answer):
        return self._call("annotations", ANNOTATION, answer)

    def table(self, panel, answers):
        """A table's rows by heading."""
        (fields,) = self._call("transformed", panel, answers) or [[]]
        organize = panel["transformations"][-1]["options"]
        names = sorted(organize["indexByName"], key=organize["indexByName"].get)
        headings = [organize["renameByName"][name] for name in names]
        rows = _rows(fields, "heading")
        assert not rows or [field["heading"] for field in fields] == headings
        for field in fields if rows else []:
            # A name that had a unit would be shown as a number.
            is_text = any(isinstance(value, str) for value in field["values"])
            assert ("unit" in field["config"]) != is_text, field
        (order,) = panel["options"]["sortBy"]
        return sorted(rows, key=lambda row: row[order["displayName"]] or 0, reverse=order["desc"])

    def node_graph(self, panel, answers):
        """The figure on each node and arc by name, once the frames have what the panel needs."""
        edges, nodes = (_rows(frame, "name") for frame in self._call("transformed", panel, answers))
        titles = {node["id"]: node["title"] for node in nodes}
        ids = [each["id"] for each in edges + nodes]
        assert len(set(ids)) == len(ids)
        assert all(re.fullmatch(r"[0-9a-f-]+", one) for one in ids)
        # Grafana takes a frame with a source for the edges.
        assert not any("source" in node for node in nodes)
        assert {edge[end] for edge in edges for end in ("source", "target")} == titles.keys()
        assert all(1 <= edge["thickness"] <= 6 for edge in edges)
        return (
            {node["title"]: int(node["mainstat"]) for node in nodes},
            {(titles[e["source"]], titles[e["target"]]): int(e["mainstat"]) for e in edges},
        )


def _rows(fields, key):
    rows = zip(*(field["values"] for field in fields), strict=True)
    return [{field[key]: cell for field, cell in zip(fields, row, strict=True)} for row in rows]
