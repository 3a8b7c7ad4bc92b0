"""The map itself: livemap's own drawing, and a node graph that needs only Prometheus."""

from grafana_foundation_sdk.builders import dashboard, text
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.text import TextMode

from deploy.grafana.generator.panels import PROMETHEUS, Time, rows
from deploy.grafana.generator.promql import copied, published
from deploy.grafana.generator.segments import IN_ADDRESS

_PICTURE = (
    "since=${__from}&amp;until=${__to}&amp;period=${period}&amp;measure=${measure}"
    f"&amp;{IN_ADDRESS}&amp;token=${{token}}"
)
_NO_TOKEN = "no-password"
"""deploy/compose/grafana.sh puts the token of the stack's password in its place."""


def token() -> dashboard.ConstantVariable:
    """A constant stays out of the dashboard's address, and so out of the links that are shared."""
    return (
        dashboard.ConstantVariable("token")
        .description("It opens the map's picture if the service has a password.")
        .value(_NO_TOKEN)
    )


def drawing() -> text.Panel:
    """The browser fetches it anew whenever the range, and so the address, changes."""
    unreachable = (
        "The map comes from the live page at ${page}, which this browser has not reached. "
        "Correct Live page above, or unfold Node graph below."
    )
    # The sanitiser drops object-fit. An SVG keeps its shape without it.
    image = (
        f'<img src="${{page}}/api/panel?{_PICTURE}" alt="{unreachable}" '
        'style="display: block; width: 100%; height: 100%">'
    )
    return (
        text.Panel()
        .title("Map")
        .description(
            "The map of the cases and the time that the Segment and Period menus say. It comes "
            "from the live page and not from Prometheus, so it goes by the events' own times."
        )
        .mode(TextMode.HTML)
        .content(image)
        .span(24)
        .height(16)
    )


def node_graph() -> dashboard.Panel:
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
        .title(Time.ALL.title("Nodes and arcs"))
        .description(
            Time.ALL.description(
                "The busiest arcs, and each node's events. Point at an arc for its count. "
                "Grafana does not draw an arc from a node to itself: those are under Rework."
            )
        )
        .datasource(PROMETHEUS)
        # Named "edges" and "nodes", an empty answer would be taken for a faulty frame.
        .targets([rows("A", edges), rows("B", nodes)])
        .with_transformation(
            model.DataTransformerConfig("calculateField", options=value_as_thickness)
        )
        .options({"layoutAlgorithm": "layered", "zoomMode": "cooperative"})
        .span(24)
        .height(18)
    )
