"""The questions that are put to the attributes: what goes with slow cases, arcs and violations."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from livemap.analyses.history.changes.series import Numbers
from livemap.analyses.history.links import Link, Links, key_of
from livemap.analyses.history.period import span_of, spelled
from livemap.analyses.history.results import ArcChange, Change, Period
from livemap.analyses.history.timeline import Span
from livemap.analyses.segments import ranking
from livemap.analyses.segments.ranking import Candidate, Counts
from livemap.analyses.segments.results import MOST_LATE, Association
from livemap.analyses.segments.sums import AttributeSum, Segments
from livemap.analyses.segments.tables import CYCLE_TIME, about_rule
from livemap.core.durations import GROWTH
from livemap.core.results import Arc

_PERCENTILES = (0.5, 0.63, 0.75, 0.83, 0.9, 0.97)
_COMMONEST_ARCS = 50
_LONGEST_ARCS = 20
_MOST_RULES = 50
_CHANGES_EXPLAINED = 20
_FEWEST_STEPS = 20
_STEPS_OF_A_LOOP = 5
"""For each case that takes an arc, if paths are not kept to say."""


class _Question(NamedTuple):
    outcome: str
    about: str
    source: str | None = None
    target: str | None = None
    repeats: float = 1.0
    """How many of its observations one case makes."""
    rule: bytes = b""

    def key(self, attribute: AttributeSum) -> int | None:
        """None if the attribute cannot answer it."""
        if self.source is not None and self.target is not None:
            ends = (attribute.nodes.get(self.source), attribute.nodes.get(self.target))
            return None if ends[0] is None or ends[1] is None else key_of(ends[0], ends[1])
        if attribute.late > MOST_LATE:
            return None
        places = {rule.key: place for place, rule in enumerate(attribute.rules)}
        if self.rule:
            return about_rule(places[self.rule]) if self.rule in places else None
        return CYCLE_TIME


class _Answer(NamedTuple):
    """One attribute's, to one question."""

    key: int
    cuts: list[int]
    counts: Counts


_Scored = tuple[AttributeSum, _Answer, Numbers]
_Ranked = tuple[_Question, Candidate, _Answer]


def associations(segments: Segments, arcs: Sequence[Arc], span: Span | None) -> list[Association]:
    """Of all time, or of a period. `arcs` are those of all cases, over all time."""
    attributes, questions = list(segments.attributes.values()), questions_about(segments, arcs)
    answers = [_answers(each, questions, span) for each in attributes]
    ranked = [
        each
        for question in questions
        for each in _ranked(
            question,
            [
                (attribute, own[question], own[question].counts.g())
                for attribute, own in zip(attributes, answers, strict=True)
                if question in own
            ],
        )
    ]
    holding = {id(it) for each in attributes for it in _not_of_a_time(each, ranked, span)}
    return _first_few(it for it in ranked if id(it) in holding)


def questions_about(segments: Segments, arcs: Sequence[Arc]) -> list[_Question]:
    rules = {rule.key: rule.text for each in segments.attributes.values() for rule in each.rules}
    return [
        _Question("slow_cases", ""),
        *[_Question("violations", text, rule=key) for key, text in rules.items()][:_MOST_RULES],
        *(_of_arc("slow_arc", arc) for arc in _worth_asking(arcs)),
    ]


def of_changes(segments: Segments, arcs: Sequence[Arc], changes: list[Change]) -> list[Association]:
    """Of the arcs that have slowed in the latest of these."""
    latest = sorted(changes, key=lambda change: span_of(change.after))[-_CHANGES_EXPLAINED:]
    found = (
        association
        for it in latest
        for association in of_slowed(segments, arcs, it.arcs, span_of(it.before), span_of(it.after))
    )
    return list(dict.fromkeys(found))


def of_slowed(
    segments: Segments, arcs: Sequence[Arc], differing: list[ArcChange], before: Span, after: Span
) -> list[Association]:
    """Who stands out among the slow steps of the arcs that have slowed, and did not before."""
    attributes = list(segments.attributes.values())
    slower = {(each.source, each.target) for each in differing if each.kind == "slower"}
    slowed = [arc for arc in arcs if (arc.source, arc.target) in slower][:_COMMONEST_ARCS]
    questions = [_of_arc("slowed_arc", arc) for arc in slowed]
    found: dict[_Question, list[_Scored]] = {question: [] for question in questions}
    for each in attributes if questions else ():
        earlier = _answers(each, questions, before, all_cuts=True)
        for question, now in _answers(each, questions, after, all_cuts=True).items():
            if was := earlier.get(question):
                found[question].append((each, now, ranking.risen(was.counts, now.counts)))
    ranked = (each for question, scored in found.items() for each in _ranked(question, scored))
    return _first_few(ranked, spelled(after))


def _worth_asking(arcs: Sequence[Arc]) -> list[Arc]:
    timed = [it for it in arcs if it.count >= _FEWEST_STEPS and it.seconds and it.seconds.total]
    longest = sorted(timed, key=lambda arc: -((arc.seconds and arc.seconds.total) or 0))
    return list(dict.fromkeys(timed[:_COMMONEST_ARCS] + longest[:_LONGEST_ARCS]))


def _of_arc(outcome: str, arc: Arc) -> _Question:
    unknown = _STEPS_OF_A_LOOP if arc.source == arc.target else 1
    repeats = arc.count / arc.cases if arc.cases else unknown
    return _Question(outcome, f"{arc.source} -> {arc.target}", arc.source, arc.target, repeats)


def _answers(
    attribute: AttributeSum, questions: list[_Question], span: Span | None, all_cuts: bool = False
) -> dict[_Question, _Answer]:
    pages, links = attribute.pages(span), Links()
    for page in pages:
        page.sum_into(links)
    keys = {it: key for it in questions if (key := it.key(attribute)) is not None}
    keys = {question: key for question, key in keys.items() if links.has(key)}
    cuts = [[] if it.rule else _cuts(links.at(key), all_cuts) for it, key in keys.items()]
    if not keys:
        return {}
    columns = [list(range(len(attribute.values)))] * len(keys)
    table: Numbers = ranking.tabulate(pages, list(keys.values()), cuts, columns)
    return {
        question: _Answer(key, own, ranking.counts_of(attribute, levels, len(own) or 1))
        for (question, key), own, levels in zip(keys.items(), cuts, table, strict=True)
    }


def _cuts(link: Link, with_repeats: bool) -> list[int]:
    buckets = [int(link.durations().bucket_at(share)) for share in _PERCENTILES]
    return buckets if with_repeats else sorted(set(buckets))


def _ranked(question: _Question, scored: list[_Scored]) -> list[_Ranked]:
    answers = {attribute.name: answer for attribute, answer, _ in scored}
    best = [ranking.best(it, answer.counts, g / question.repeats) for it, answer, g in scored]
    return [(question, it, answers[it.segment.attribute.name]) for it in ranking.significant(best)]


def _not_of_a_time(
    attribute: AttributeSum, ranked: list[_Ranked], span: Span | None
) -> Iterator[_Ranked]:
    """This attribute's, without those that only came at a time when all cases did badly."""
    if own := [each for each in ranked if each[1].segment.attribute is attribute]:
        holds = ranking.hold_at_any_time(
            attribute.pages(span) if span else attribute.panes,
            [answer.key for _, _, answer in own],
            [answer.cuts[candidate.cut : candidate.cut + 1] for _, candidate, answer in own],
            [candidate.segment for _, candidate, _ in own],
        )
        yield from (each for each, stays in zip(own, holds, strict=True) if stays)


def _first_few(ranked: Iterable[_Ranked], period: Period | None = None) -> list[Association]:
    found: dict[_Question, list[Association]] = {}
    for question, candidate, answer in ranked:
        over = None
        if answer.cuts:
            bucket = answer.cuts[candidate.cut]
            over = round(GROWTH**bucket / 1e6, 6) if bucket else 0.0
        found.setdefault(question, []).append(
            Association(
                question.outcome,
                question.about,
                candidate.segment.text,
                *candidate.counts,
                round(candidate.strength, 1),
                over,
                period,
                question.source,
                question.target,
            )
        )
    return [each for own in found.values() for each in own[: ranking.MOST_NAMED]]
