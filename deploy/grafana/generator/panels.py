"""The few kinds of panel that both dashboards are made of."""

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat, QueryEditorMode

PROMETHEUS = options.DataSourceRef(type_val="prometheus", uid="prometheus")
COUNT = "locale"
"""The unit that writes a number in full."""
SHARE = "percentunit"


def board(name: str, description: str) -> dashboard.Dashboard:
    job = (
        dashboard.QueryVariable("job")
        .label("Job")
        .description("The Prometheus job. Each is one map.")
        .datasource(PROMETHEUS)
        .query("label_values(livemap_build_info, job)")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .current(model.VariableOption(text="livemap", value="livemap"))
    )
    others = (
        dashboard.DashboardLink("livemap")
        .type(model.DashboardLinkType.DASHBOARDS)
        .tags(["livemap"])
        .include_vars(True)
        .keep_time(True)
    )
    return (
        dashboard.Dashboard(f"livemap: {name}")
        .uid(f"livemap-{name.lower()}")
        .description(description)
        .tags(["livemap"])
        .time("now-30m", "now")
        .refresh("10s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .with_variable(job)
        .link(others)
    )


def query(name: str, expression: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().ref_id(name).expr(expression).editor_mode(QueryEditorMode.CODE)


def rows(name: str, expression: str) -> prometheus.Dataquery:
    """The present values, with a column for each label."""
    return query(name, expression).instant().format(PromQueryFormat.TABLE)


def figure(title: str, description: str, expression: str, unit: str = COUNT) -> stat.Panel:
    return (
        stat.Panel()
        .title(title)
        .description(description)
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
    title: str, description: str, expression: str, labels: list[str], otherwise: str
) -> stat.Panel:
    """Shows the labels of each series in place of its number."""
    quoted = ", ".join(f'"{label}"' for label in labels)
    # With no series, the panel would be blank: it ignores "No value" when it shows names.
    texts = (
        f'label_join({expression}, "text", ", ", {quoted})\n'
        f'or on () label_replace(vector(0), "text", "{otherwise}", "", "")'
    )
    return (
        figure(title, description, expression)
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
        .show_points(options.VisibilityMode.NEVER)
        .legend(legend)
        .tooltip(tooltip)
        .span(8)
        .height(8)
    )
    for name, (text, expression) in zip("ABCD", lines.items(), strict=False):
        panel.with_target(query(name, expression).range().legend_format(text))
    return panel


def ranking(
    title: str, description: str, labels: dict[str, str], unit: str, columns: dict[str, str]
) -> table.Panel:
    """A table, sorted by its first number.

    `labels` has a heading for each label, and `columns` an expression for each heading. Names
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
    return (
        table.Panel()
        .title(title)
        .description(description)
        .datasource(PROMETHEUS)
        .targets([rows(name, expression) for name, expression in columns.items()])
        .with_transformation(model.DataTransformerConfig("merge", options={}))
        .with_transformation(model.DataTransformerConfig("organize", options=organize))
        .sort_by([first])
        .min_width(80)
        # A unit on every field would turn an activity called 007 into the number 7.
        .override_by_field_type("number", [model.DynamicConfigValue("unit", unit)])
        .span(12)
        .height(10)
    )
