"""What goes with a backlog: who is still waiting, among the cases that came when it built up."""

from collections.abc import Iterable

from livemap.analyses.history.period import spelled
from livemap.analyses.history.timeline import Span
from livemap.analyses.segments import ranking
from livemap.analyses.segments.ranking import Candidate
from livemap.analyses.segments.results import Association
from livemap.analyses.segments.tables import about_arrivals
from livemap.analyses.segments.waiting import Place, Waiting


def of_backlog(attributes: Iterable[Waiting], place: Place, came: Span) -> list[Association]:
    ranked = ranking.significant([_best(waiting, place, came) for waiting in attributes])
    return [
        Association(
            "backlog",
            place[0],
            each.segment.text,
            *each.counts,
            round(each.strength, 1),
            period=spelled(came),
        )
        for each in ranked[: ranking.MOST_NAMED]
    ]


def _best(waiting: Waiting, place: Place, came: Span) -> Candidate | None:
    attribute, (name, running) = waiting.attribute, place
    pages, values = attribute.pages(came), list(range(len(attribute.values)))
    if name not in attribute.nodes or not pages:
        return None
    [levels] = ranking.tabulate(pages, [about_arrivals(attribute.nodes[name])], [[]], [values])
    since = min(int(page.totals.start) for page in pages)
    levels[:, 1] = [waiting.still_there(value, place, since, came.until) for value in values]
    if not running:  # A step that is running has not been counted yet.
        levels[:, 0] = (levels[:, 0] - levels[:, 1]).clip(0)
    counts = ranking.counts_of(attribute, levels, 1)
    return ranking.best(attribute, counts, counts.g())
