"""The dashboard for analysts. Its words suit a map of activities and one of resources alike."""

from grafana_foundation_sdk.builders import dashboard, table
from grafana_foundation_sdk.models import dashboard as model

from deploy.grafana.generator import maps, segments
from deploy.grafana.generator.panels import (
    COUNT,
    DATE,
    NO_DATA,
    PROMETHEUS,
    SECONDS,
    SHARE,
    Column,
    Panel,
    Time,
    board,
    colours,
    figure,
    graph,
    menu,
    query,
    ranking,
    words,
)
from deploy.grafana.generator.promql import filled, line, published, published_rate
from livemap.analyses.cases.tracker import EXACT_CASES

_ENDS = {"source": "From", "target": "To"}
_ARC = ", ".join(_ENDS)
_TIMES = {"Median": "median", "P95": "p95", "Mean": "mean", "Longest": "max"}
_SAMPLED = f"Past {EXACT_CASES:,} open cases, the overdue count is a lower bound."
_CHANGES = filled(
    f"1000 * {published('change_timestamp_seconds', by=f'{_ARC}, kind')}",
    source="(start)",
    target="(end)",
)


def build() -> dashboard.Dashboard:
    menus = [
        menu("period", "Period", {"Time range": "range", "All time": "all"}),
        menu("measure", "Measure", {"Frequency": "frequency", "Performance": "performance"}),
        menu("arcs", "Node graph arcs", {n: n for n in ("10", "20", "40", "80", "160")}, "40"),
    ]
    built = (
        board(
            "Process",
            "The process map, where cases wait, what has changed, and for whom.",
            [*menus, maps.token()],
            of_job=[segments.menu()],
            place=f"#{segments.IN_ADDRESS}",
        )
        # The made-up story is three days long.
        .time("now-3d", "now")
        .refresh("30s")
        .annotation(_annotation())
    )
    fallback = dashboard.Row("Node graph, for a browser that cannot reach the live page")
    built.with_panel(maps.drawing()).with_row(fallback.with_panel(maps.node_graph()))
    for title, panels in {
        "Cases, rules and changes, of all segments together": _cases(),
        "Segments, if the service has --by or --by-number": segments.panels(),
        "Over the time range, as Prometheus saw it": _graphs(),
        "The whole map, in figures": _whole_map(),
    }.items():
        built.with_row(dashboard.Row(title))
        for panel in panels:
            built.with_panel(panel)
    return built


def _annotation() -> dashboard.AnnotationQuery:
    """An instant query whose value is the time, so that a change shows when it happened."""
    return (
        dashboard.AnnotationQuery()
        .name("Changes")
        .datasource(PROMETHEUS)
        .enable(True)
        .icon_color("yellow")
        .target(query("Changes", _CHANGES).instant())
        .use_value_for_time(True)
        .title_format("{{source}} → {{target}}")
        .text_format("{{kind}}")
    )


def _cases() -> list[Panel]:
    def waiting(metric: str, unit: str = COUNT) -> Column:
        return Column(published(f"activity_{metric}", by="activity"), unit)

    def cycle_time(heading: str) -> Panel:
        seconds = published("cycle_time_seconds", f'statistic="{_TIMES[heading]}"')
        about = "From the first event of an ended case to its last, within 5%."
        return figure(Time.ALL, f"{heading} cycle time", about, seconds, SECONDS).span(5)

    states = ("violated", "fulfilled", "pending", "unknown")
    return [
        figure(Time.LATEST, "Open cases", "Begun and not ended.", published("open_cases")),
        figure(
            Time.LATEST,
            "Overdue cases",
            "Open cases that have waited longer than most did at the same place. " + _SAMPLED,
            published("overdue_cases"),
        ).span(5),
        figure(Time.ALL, "Ended cases", "Cases that ended.", published("ended_cases_total")).span(
            5
        ),
        cycle_time("Median"),
        cycle_time("P95"),
        ranking(
            Time.LATEST,
            "Waiting",
            "Open cases, by their last event. Stuck ones are a backlog. The live page lists them. "
            + _SAMPLED,
            {"activity": "After"},
            {
                "Overdue": waiting("overdue_cases"),
                "Stuck": waiting("stuck_cases"),
                "Waiting": waiting("open_cases"),
                "Longest": waiting("longest_wait_seconds", SECONDS),
            },
        ).height(12),
        ranking(
            Time.ALL,
            "Rules",
            "The cases of each --deadline and of each line of --rules. Empty if there is none.",
            {"rule": "Rule"},
            {
                state.title(): Column(published("rule_cases", f'state="{state}"', by="rule"))
                for state in states
            },
        )
        .override_by_name("Rule", [model.DynamicConfigValue("custom.minWidth", 280)])
        .height(12),
        ranking(
            Time.ALL,
            "Changes",
            "The last five, each by its strongest arc. The graphs mark them, and the live page "
            "compares before and after.",
            _ENDS | {"kind": "What"},
            {"When": Column(_CHANGES, DATE)},
        )
        .span(24)
        .height(7),
    ]


def _graphs() -> list[Panel]:
    violated = line("map_rule_cases", 'state="violated"', by="rule")
    return [
        graph(
            "Open cases over time",
            "If this only grows, nothing ends cases: see --end-activity and --case-timeout. "
            + _SAMPLED,
            "short",
            {"open": line("map_open_cases"), "overdue": line("map_overdue_cases")},
        ).span(12),
        graph(
            "Cases a second",
            "Cases that ended, and those dropped past --max-cases.",
            "short",
            {
                "ended": published_rate("ended_cases_total"),
                "dropped": published_rate("dropped_cases_total"),
            },
        ).span(12),
        graph(
            "Violations over time",
            "The count so far, of all rules together.",
            "short",
            {"violated": f"sum{violated}"},
        ).span(12),
        graph(
            "Accuracy over time",
            "The floor allows for arcs that dropped cases and gaps may have hidden.",
            SHARE,
            {
                "accuracy": line("map_accuracy_ratio"),
                "floor": line("map_accuracy_floor_ratio"),
                "target": line("map_accuracy_target_ratio"),
            },
        )
        .max(1)
        .span(12),
    ]


def _whole_map() -> list[Panel]:
    return [
        words(
            "Showing",
            "The map's name, and whether its nodes are activities or resources.",
            published("info", by="name, nodes"),
            ["name", "nodes"],
            {NO_DATA: "vector(0)"},
        ).span(5),
        figure(Time.ALL, "Events", "Events in the map.", published("events")),
        figure(
            Time.ALL,
            "Accuracy",
            "The share of the arcs observed that the map still holds.",
            published("accuracy_ratio"),
            SHARE,
        )
        .decimals(2)
        .thresholds(colours("red", orange=0.8, green=0.9))
        .span(5),
        words(
            "Warnings",
            "Reasons to doubt the map. The live page explains each.",
            published("warning", by="code") + " == 1",
            ["code"],
            {"none": published("warning"), NO_DATA: "vector(0)"},
        ).span(5),
        figure(
            Time.ALL,
            "Arcs not listed",
            "Held by the map, but past --metrics-activities or --metrics-arcs and so in no "
            "table here. The live page has them all.",
            published("omitted_entries", 'kind="arc"'),
        ).span(5),
        ranking(
            Time.ALL,
            "Busiest arcs",
            "How often one node directly followed another.",
            _ENDS,
            {"Times": Column(published("arc_traversals", by=_ARC))},
        ).span(10),
        ranking(
            Time.ALL,
            "Slowest arcs",
            "The time from one event to the next, for the arcs under Busiest arcs. "
            "The median and P95 are within 5%.",
            _ENDS,
            {
                heading: Column(
                    published("arc_duration_seconds", f'statistic="{statistic}"', by=_ARC), SECONDS
                )
                for heading, statistic in _TIMES.items()
            },
        ).span(14),
        ranking(
            Time.ALL,
            "Rework",
            "How often an arc led to a step that its case had already had.",
            _ENDS,
            {"Times": Column(published("arc_rework_traversals", by=_ARC))},
        )
        .span(10)
        .height(7),
        _outer("Starts", "Where cases began.", "activity_starts"),
        _outer("Ends", "Where cases ended.", "activity_ends"),
    ]


def _outer(title: str, description: str, metric: str) -> table.Panel:
    cases = Column(published(metric, by="activity") + " > 0")
    panel = ranking(Time.ALL, title, description, {"activity": "At"}, {"Cases": cases})
    return panel.span(7).height(7)
