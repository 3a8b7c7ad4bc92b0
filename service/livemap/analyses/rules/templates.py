"""Declare's templates, and rules in words. docs/rules.md defines them."""

from collections.abc import Sequence
from typing import Final, NamedTuple


class Template(NamedTuple):
    title: str
    """As a .decl file spells it."""
    sentence: str
    negative: bool = False
    from_start: bool = False
    """Whether its times count from the case's start, though it has two activities."""

    @property
    def activities(self) -> int:
        return 2 if "{b}" in self.sentence else 1


TEMPLATES: Final = {
    "init": Template("Init", "A case starts with {a}{within}"),
    "end": Template("End", "A case ends with {a}{within}"),
    "exactly_one": Template("Exactly1", "{a} occurs exactly once{within}"),
    "existence": Template("Existence", "{a} occurs{within}"),
    "absence": Template("Absence", "{a} never occurs{within}", negative=True),
    "absence2": Template("Absence2", "{a} occurs at most once{within}"),
    "succession": Template("Succession", "{a} is followed by {b}{within}, which needs it first"),
    "chain_response": Template("Chain Response", "{a} is followed at once by {b}{within}"),
    "chain_precedence": Template("Chain Precedence", "{b} comes straight after {a}{within}"),
    "alternate_response": Template(
        "Alternate Response", "Each {a} is followed by {b}{within}, before it comes again"
    ),
    "alternate_precedence": Template(
        "Alternate Precedence", "Each {b} comes after a new {a}{within}"
    ),
    "response": Template("Response", "{a} is followed by {b}{within}"),
    "precedence": Template("Precedence", "{b} comes only after {a}{within}"),
    "co_existence": Template("Co-Existence", "{a} and {b} occur together{within}"),
    "responded_existence": Template("Responded Existence", "A case with {a} also has {b}{within}"),
    "not_co_existence": Template("Not Co-Existence", "No case has both {a} and {b}{within}", True),
    "not_responded_existence": Template(
        "Not Responded Existence", "A case with {a} has no {b}{within}", True
    ),
    "not_succession": Template("Not Succession", "{a} and a later {b} never meet{within}", True),
    "not_response": Template("Not Response", "{a} is never followed by {b}{within}", True),
    "not_precedence": Template("Not Precedence", "{b} never comes after {a}{within}", True),
}
"""Those that can be discovered."""

ALL_TEMPLATES: Final = TEMPLATES | {
    "at_least": Template("ExistenceN", "{a} occurs at least {times}{within}"),
    "at_most": Template("AbsenceN", "{a} occurs at most {times}{within}"),
    "exactly": Template("ExactlyN", "{a} occurs exactly {times}{within}"),
    "choice": Template("Choice", "{a} or {b} occurs{within}", from_start=True),
    "exclusive_choice": Template(
        "Exclusive Choice", "{a} or {b} occurs{within}, but not both", from_start=True
    ),
    "alternate_succession": Template(
        "Alternate Succession", "{a} and {b} take turns{within}, from the first to the second"
    ),
    "chain_succession": Template(
        "Chain Succession", "{a} is followed at once by {b}{within}, which comes only then"
    ),
    "not_chain_response": Template(
        "Not Chain Response", "{a} is never followed at once by {b}{within}", True
    ),
    "not_chain_precedence": Template(
        "Not Chain Precedence", "{b} never comes straight after {a}{within}", True
    ),
    "not_chain_succession": Template(
        "Not Chain Succession", "{a} and then {b} never come in a row{within}", True
    ),
}
"""Those that can be checked."""


def any_of(names: Sequence[str]) -> str:
    return " or ".join(f"“{name}”" for name in names)


def sentence(
    template: str, activities: Sequence[str], within: str = "", firsts: int = 1, times: int = 0
) -> str:
    """So many `firsts` are alternatives to each other, and so are the activities after them."""
    return ALL_TEMPLATES[template].sentence.format(
        a=any_of(activities[:firsts]),
        b=any_of(activities[firsts:]),
        within=within and f" {within}",
        times=f"{times:,} times",
    )
