"""The dashboard for analysts. Its words suit a map of activities and one of resources alike."""

from grafana_foundation_sdk.builders import dashboard, table
from grafana_foundation_sdk.models import dashboard as model

from deploy.grafana.generator.panels import (
    COUNT,
    PROMETHEUS,
    SHARE,
    board,
    colours,
    figure,
    graph,
    ranking,
    rows,
    words,
)
from deploy.grafana.generator.promql import copied, published, published_rate

_ENDS = {"source": "From", "target": "To"}
_ARC = ", ".join(_ENDS)
_ARCS_DRAWN = ["10", "20", "40", "80", "160"]
_TIMES = {"Median": "median", "P95": "p95", "Mean": "mean", "Longest": "max"}


def build() -> dashboard.Dashboard:
    built = board("Process", "The process map, and where its time goes.").with_variable(
        dashboard.CustomVariable("arcs")
        .label("Arcs drawn")
        .values(",".join(_ARCS_DRAWN))
        .options([model.VariableOption(n == "40", n, n) for n in _ARCS_DRAWN])
        .current(model.VariableOption(True, "40", "40"))
    )
    for panel in [
        words(
            "Showing",
            "The map's name, and whether its nodes are activities or resources.",
            published("info", by="name, nodes"),
            ["name", "nodes"],
            "not published",
        ),
        figure("Events", "Counted since the map began.", published("events")),
        figure("Open cases", "Begun and not ended.", published("open_cases")),
        figure("Ended cases", "Since the map began.", published("ended_cases_total")),
        figure(
            "Accuracy",
            "The share of the arcs observed that the map still holds.",
            published("accuracy_ratio"),
            SHARE,
        )
        .decimals(2)
        .thresholds(colours("red", orange=0.8, green=0.9)),
        words(
            "Warnings",
            "Reasons to doubt the map. The live page explains each.",
            published("warning", by="code") + " == 1",
            ["code"],
            "none",
        ),
        _map(),
        ranking(
            "Busiest arcs",
            "How often one node directly followed another.",
            _ENDS,
            COUNT,
            {"Times": published("arc_traversals", by=_ARC)},
        )
        .span(8)
        .height(18),
        ranking(
            "Slowest arcs",
            "The time from one event to the next, for the arcs under Busiest arcs. "
            "The median and P95 are within 5%.",
            _ENDS,
            "s",
            {
                heading: published("arc_duration_seconds", f'statistic="{statistic}"', by=_ARC)
                for heading, statistic in _TIMES.items()
            },
        ).span(14),
        ranking(
            "Rework",
            "Arcs that repeat a node, or lead back to an earlier one on the busiest way to it. "
            "Steps that come in either order show up here too.",
            _ENDS,
            COUNT,
            {"Times": published("arc_rework_traversals", by=_ARC)},
        ).span(10),
        _cases("Starts", "Where cases began.", "activity_starts"),
        _cases("Ends", "Where cases ended.", "activity_ends"),
        figure(
            "Arcs not listed",
            "Held by the map, but past --metrics-activities or --metrics-arcs and so in no "
            "panel here. The live page has them all.",
            published("omitted_entries", 'kind="arc"'),
        ).height(7),
        graph(
            "Open cases over time",
            "If this only grows, nothing ends cases: see --end-activity and --case-timeout.",
            "short",
            {"open": published("open_cases")},
        ),
        graph(
            "Cases a second",
            "Cases that ended, and those dropped past --max-cases.",
            "short",
            {
                "ended": published_rate("ended_cases_total"),
                "dropped": published_rate("dropped_cases_total"),
            },
        ),
        graph(
            "Accuracy over time",
            "The floor allows for arcs that dropped cases and gaps may have hidden.",
            SHARE,
            {
                "accuracy": published("accuracy_ratio"),
                "floor": published("accuracy_floor_ratio"),
                "target": published("accuracy_target_ratio"),
            },
        ).max(1),
    ]:
        built.with_panel(panel)
    return built


def _cases(title: str, description: str, metric: str) -> table.Panel:
    cases = published(metric, by="activity") + " > 0"
    panel = ranking(title, description, {"activity": "At"}, COUNT, {"Cases": cases})
    return panel.span(10).height(7)


def _map() -> dashboard.Panel:
    """Grafana knows a node graph's fields by name. The generic builder can set the layout."""
    arcs = published("arc_traversals", by="source_id, target_id")
    # Unlike topk, this breaks no ties, so both queries always agree on the arcs.
    drawn = f"({arcs} >= scalar(min(topk($arcs, {arcs}))))"

    # As a label, a count is shown as it is; as a value, it would be given two decimals.
    counted = f'count_values by (source_id, target_id) ("mainstat", {drawn})'
    thickness = f"(1 + 5 * {arcs} / scalar(max({arcs})))"
    weighted = f"{counted} * on (source_id, target_id) group_left () {thickness}"
    edges = copied(weighted, source="source_id", target="target_id")
    edges = f'label_join({edges}, "id", "-", "source", "target")'

    ends = f"{copied(drawn, id='source_id')} or {copied(drawn, id='target_id')}"
    events = f"{published('activity_events', by='id, activity')} and on (id) ({ends})"
    nodes = copied(f'count_values by (id, activity) ("mainstat", {events})', title="activity")

    # A rename changes only a field's display name, which the panel does not look at.
    value_as_thickness = {
        "mode": "reduceRow",
        "reduce": {"reducer": "sum"},
        "alias": "thickness",
        "timeSeries": False,
    }
    return (
        dashboard.Panel()
        .type("nodeGraph")
        .title("Map")
        .description(
            "The busiest arcs, and each node's events. Point at an arc for its count. "
            "Grafana does not draw an arc from a node to itself: those are under Rework."
        )
        .datasource(PROMETHEUS)
        # Named "edges" and "nodes", an empty answer would be taken for a faulty frame.
        .targets([rows("A", edges), rows("B", nodes)])
        .with_transformation(
            model.DataTransformerConfig("calculateField", options=value_as_thickness)
        )
        .options({"layoutAlgorithm": "layered", "zoomMode": "cooperative"})
        .span(16)
        .height(18)
    )
