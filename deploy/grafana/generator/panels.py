"""The few kinds of panel that both dashboards are made of."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat, QueryEditorMode

from deploy.grafana.generator.promql import filled

PROMETHEUS = options.DataSourceRef(type_val="prometheus", uid="prometheus")
COUNT = "locale"
"""The unit that writes a number in full."""
SHARE = "percentunit"
SECONDS = "s"
DATE = "dateTimeAsIso"
NO_DATA = "no data for this time"
"""True both when nothing runs and when the time range ends before Prometheus began."""

_PAGE = "http://127.0.0.1:8000"
"""deploy/compose/grafana.sh puts the stack's own address in its place."""

Panel = Builder[model.Panel]


class Time(Enum):
    """How a panel that does not show the time range says so, in its title and its description."""

    ALL = ("all time", "It covers all time up to the end of the time range, whatever its start.")
    LATEST = ("latest", "It is as of the end of the time range, whatever its start.")

    def title(self, title: str) -> str:
        return f"{title} ({self.value[0]})"

    def description(self, description: str) -> str:
        return f"{description} {self.value[1]}"


class Column(NamedTuple):
    expression: str
    unit: str = COUNT


def board(
    name: str,
    description: str,
    variables: Sequence[Builder[model.VariableModel]],
    of_job: Sequence[Builder[model.VariableModel]] = (),
    place: str = "",
) -> dashboard.Dashboard:
    """`of_job` are variables that depend on the job. The link opens the live page at `place`."""
    job = jobs("job", "Job", "livemap_build_info", "livemap").description(
        "The Prometheus job. Each is one map."
    )
    page = (
        dashboard.TextBoxVariable("page")
        .label("Live page")
        .description("Where this browser finds the job's live page, with no / at the end.")
        .default_value(_PAGE)
        .current(model.VariableOption(text=_PAGE, value=_PAGE))
    )
    others = (
        dashboard.DashboardLink("livemap")
        .type(model.DashboardLinkType.DASHBOARDS)
        .tags(["livemap"])
        .include_vars(True)
    )
    to_page = (
        dashboard.DashboardLink("Open the live page")
        .type(model.DashboardLinkType.LINK)
        .url("${page:raw}/" + place)
        .icon("external link")
        .target_blank(True)
    )
    return (
        dashboard.Dashboard(f"livemap: {name}")
        .uid(f"livemap-{name.lower()}")
        .description(description)
        .tags(["livemap"])
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .variables([*variables, job, *of_job, page])
        .links([to_page, others])
    )


def jobs(name: str, label: str, metric: str, usual: str) -> dashboard.QueryVariable:
    """A menu of the Prometheus jobs that have this metric."""
    return (
        dashboard.QueryVariable(name)
        .label(label)
        .datasource(PROMETHEUS)
        .query(f"label_values({metric}, job)")
        # A range on a replayed log's own dates has no job, and would empty the menu.
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .current(model.VariableOption(text=usual, value=usual))
    )


def menu(
    name: str, label: str, values: dict[str, str], chosen: str | None = None
) -> dashboard.CustomVariable:
    """`values` has one for each text. It opens on the first, unless another is `chosen`."""
    chosen = chosen or next(iter(values))
    return (
        dashboard.CustomVariable(name)
        .label(label)
        .values(",".join(f"{text} : {value}" for text, value in values.items()))
        .options([model.VariableOption(text == chosen, text, v) for text, v in values.items()])
        .current(model.VariableOption(True, chosen, values[chosen]))
        .allow_custom_value(False)
    )


def query(name: str, expression: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().ref_id(name).expr(expression).editor_mode(QueryEditorMode.CODE)


def rows(name: str, expression: str) -> prometheus.Dataquery:
    """The present values, with a column for each label."""
    return query(name, expression).instant().format(PromQueryFormat.TABLE)


def figure(
    time: Time, title: str, description: str, expression: str, unit: str = COUNT
) -> stat.Panel:
    return (
        stat.Panel()
        .title(time.title(title))
        .description(time.description(description))
        .datasource(PROMETHEUS)
        .with_target(query("A", expression).instant())
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .unit(unit)
        .graph_mode(options.BigValueGraphMode.NONE)
        .thresholds(colours("text"))
        .span(4)
        .height(3)
    )


def words(
    title: str, description: str, expression: str, labels: list[str], otherwise: dict[str, str]
) -> stat.Panel:
    """Shows the labels of each series in place of its number.

    With no series, it shows the first text of `otherwise` whose expression has one. A panel that
    shows names ignores "No value".
    """
    quoted = ", ".join(f'"{label}"' for label in labels)
    texts = "\nor on () ".join(
        [
            f'label_join({expression}, "text", ", ", {quoted})',
            *(filled(condition, text=text) for text, condition in otherwise.items()),
        ]
    )
    return (
        figure(Time.LATEST, title, description, expression)
        .targets([query("A", texts).instant().legend_format("{{text}}")])
        .text_mode(options.BigValueTextMode.NAME)
    )


def colours(lowest: str, **from_values: float) -> dashboard.ThresholdsConfig:
    steps = [model.Threshold(value, colour) for colour, value in from_values.items()]
    return (
        dashboard.ThresholdsConfig()
        .mode(model.ThresholdsMode.ABSOLUTE)
        .steps([model.Threshold(None, lowest), *steps])
    )


def graph(title: str, description: str, unit: str, lines: dict[str, str]) -> timeseries.Panel:
    """`lines` has an expression for each legend."""
    legend = (
        common.VizLegendOptions()
        .show_legend(True)
        .display_mode(options.LegendDisplayMode.LIST)
        .placement(options.LegendPlacement.BOTTOM)
    )
    tooltip = (
        common.VizTooltipOptions()
        .mode(options.TooltipDisplayMode.MULTI)
        .sort(options.SortOrder.DESCENDING)
    )
    panel = (
        timeseries.Panel()
        .title(title)
        .description(description)
        .datasource(PROMETHEUS)
        .unit(unit)
        .min(0)
        .fill_opacity(8)
        # Soon after the start, a long range has a single point, which makes no line.
        .show_points(options.VisibilityMode.AUTO)
        .legend(legend)
        .tooltip(tooltip)
        .span(8)
        .height(8)
    )
    for name, (text, expression) in zip("ABCD", lines.items(), strict=False):
        panel.with_target(query(name, expression).range().legend_format(text))
    return panel


def ranking(
    time: Time, title: str, description: str, labels: dict[str, str], columns: dict[str, Column]
) -> table.Panel:
    """A table, sorted by its first number.

    `labels` has a heading for each label, and `columns` a query for each heading. Names
    go in cells, never in legends, where Grafana would expand a `$` in them.
    """
    several = len(columns) > 1
    headings = labels | {f"Value #{name}" if several else "Value": name for name in columns}
    organize = {
        "excludeByName": {"Time": True},
        "indexByName": {field: index for index, field in enumerate(headings)},
        "renameByName": headings,
    }
    first = common.TableSortByFieldState().display_name(next(iter(columns))).desc(True)
    panel = (
        table.Panel()
        .title(time.title(title))
        .description(time.description(description))
        .datasource(PROMETHEUS)
        .targets([rows(name, column.expression) for name, column in columns.items()])
        .with_transformation(model.DataTransformerConfig("merge", options={}))
        .with_transformation(model.DataTransformerConfig("organize", options=organize))
        .sort_by([first])
        .min_width(80)
        .span(12)
        .height(10)
    )
    # A unit on every field would turn an activity called 007 into the number 7.
    for name, column in columns.items():
        panel.override_by_name(name, [model.DynamicConfigValue("unit", column.unit)])
    return panel
