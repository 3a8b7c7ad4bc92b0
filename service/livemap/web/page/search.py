"""The page's search: for a case by its id, and for activities and segments by any part."""

import unicodedata
from collections.abc import Callable

from livemap.mining.cases.results import CaseList
from livemap.render.text.words import counted, exact, marks, terms, visible
from livemap.web.page import segments
from livemap.web.page.address import Context
from livemap.web.page.sections import Card, Section, listing


def search(context: Context, text: str, look_up: Callable[[str], CaseList | str]) -> Section:
    """A case that is held comes first, then an equal name, then the most frequent."""
    snapshot, wanted = context.snapshot, _plain(text)
    mark, called = marks(snapshot).activity, terms(snapshot).node
    found = [
        (
            name,
            Card(visible(it.name), aside=f"{called}, {mark}{it.count:,}", go={"activity": it.name}),
        )
        for it in snapshot.activities
        if wanted in (name := _plain(it.name))
    ]
    found += [
        (
            _plain(it.value),
            Card(
                segments.words(each, it),
                aside=counted(it.open + it.ended, "case"),
                go={"segment": segments.text_of(each, it)},
            ),
        )
        for each in context.whole.segments
        for it in each.values
        if wanted in _plain(segments.text_of(each, it))
    ]
    cards = [card for _, card in sorted(found, key=lambda each: each[0] != wanted)]
    if context.lists_cases and wanted:
        if case := _case(text, look_up):
            cards.insert(0, case)
        elif not cards:
            title = f"No case {exact(text.strip())} is held"
            cards.append(Card(title, aside="why?", go={"case": text.strip()}))
    return listing("matches", "Matches", cards, lambda card: card, context)


def _case(text: str, look_up: Callable[[str], CaseList | str]) -> Card | None:
    for case_id in dict.fromkeys([text, text.strip()]):
        found = look_up(case_id)
        if not isinstance(found, str) and found.cases:
            case = found.cases[0]
            state = "ended" if case.ended else f"at {visible(case.activity)}"
            return Card(f"Case {exact(case_id)}", text=state, go={"case": case_id})
    return None


def _plain(text: str) -> str:
    """Without case, accents, unseen characters or extra spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    kept = (each for each in letters if unicodedata.category(each) not in ("Mn", "Cf"))
    return " ".join("".join(kept).split())
