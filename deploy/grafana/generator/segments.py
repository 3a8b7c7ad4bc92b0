"""The menu of segments, and the panels that follow it."""

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as model

from deploy.grafana.generator.panels import (
    COUNT,
    PROMETHEUS,
    SECONDS,
    SHARE,
    Column,
    Panel,
    Time,
    ranking,
)
from deploy.grafana.generator.promql import published
from livemap.analyses.segments.attributes import OTHER_VALUES

IN_ADDRESS = "segment=${segment:percentencode}"

_OUTCOMES = {
    "backlog": "Backlog",
    "violations": "Violations",
    "slowed_arc": "Slowed arc",
    "slow_arc": "Slow arc",
    "slow_cases": "Slow cases",
}


def menu() -> dashboard.QueryVariable:
    """Grafana's own "All" cannot stand for the empty text, which the page takes for all cases."""
    everything = model.VariableOption(text="All cases", value="")
    # A small segment may be past the cap on series, and still go with something.
    metrics = "livemap_map_segment_open_cases|livemap_map_association_ratio"
    others = OTHER_VALUES.replace("(", "[(]").replace(")", "[)]")
    named = f'{{__name__=~"{metrics}", job="$job", segment!~"[^=]*={others}"}}'
    return (
        dashboard.QueryVariable("segment")
        .label("Segment")
        .description("For the map, the link to the live page and the row Segments. See --by.")
        .datasource(PROMETHEUS)
        .query(f"label_values({named}, segment)")
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(model.VariableSort.NATURAL_ASC)
        .static_options([everything])
        .static_options_order("before")
        .current(everything)
    )


def panels() -> list[Panel]:
    def figure(metric: str, *matchers: str, unit: str = COUNT) -> Column:
        return Column(_of_chosen(f"segment_{metric}", *matchers, by="segment"), unit)

    def share(among: str) -> Column:
        shares = _of_chosen("association_ratio", f'among="{among}"', by="outcome, about, segment")
        for outcome, words in _OUTCOMES.items():
            shares = f'label_replace({shares}, "outcome", "{words}", "outcome", "{outcome}")'
        return Column(f'label_replace({shares}, "about", "-", "about", "")', SHARE)

    return [
        ranking(
            Time.LATEST,
            "Segments",
            "The cases and cycle times of each value of --by and --by-number, up to "
            "--metrics-segments. A number stands for a band that begins there.",
            {"segment": "Segment"},
            {
                "Open": figure("open_cases"),
                "Overdue": figure("overdue_cases"),
                "Ended": figure("ended_cases"),
                "Median": figure("cycle_time_seconds", 'statistic="median"', unit=SECONDS),
                "P95": figure("cycle_time_seconds", 'statistic="p95"', unit=SECONDS),
            },
        ).height(9),
        ranking(
            Time.LATEST,
            "What goes with what",
            "The segment that each finding goes with most, and how often the finding holds there "
            "and among the others. Empty if nothing stands out. The live page has the counts.",
            {"outcome": "Finding", "about": "About", "segment": "Goes with"},
            {"There": share("segment"), "Others": share("others")},
        ).height(9),
    ]


def _of_chosen(metric: str, *matchers: str, by: str) -> str:
    """No series has the label `none`, so it matches them all while the menu's value is empty."""
    one, every = (
        published(metric, *matchers, f'{label}="$segment"', by=by) for label in ("segment", "none")
    )
    return f"({one} or {every})"
