"""Every template as one or two obligations, each of one kind of event on another."""

from typing import NamedTuple

from livemap.analyses.rules.rule import Rule
from livemap.analyses.rules.templates import any_of

START = None
"""In place of an activity: a case's start, which is at its first event's time and before it."""

Names = tuple[str | None, ...]


class Obligation(NamedTuple):
    """Each trigger needs a partner, before it or after it. A negative obligation bars one."""

    triggers: Names
    """Empty for the case's last event, once it has ended."""
    partners: Names
    reason: str
    """For when it is not met."""
    before: bool = False
    after: bool = False
    negative: bool = False
    alternate: bool = False
    """The partner must lie between two triggers."""
    chain: bool = False
    """The partner must be next to the trigger."""
    from_start: bool = False
    """The rule's times say which events count at all, and not how far apart they may be."""
    times: int = 1
    """How many partners it needs, or if it is negative, which trigger is the first too many."""


def obligations_of(rule: Rule) -> tuple[Names, list[Obligation]]:
    """The activities that activate it, and its obligations."""
    a, b, start = rule.activities[: rule.firsts], rule.activities[rule.firsts :], (START,)
    within = rule.window() and f" {rule.window()}"

    def needs(x: tuple[str, ...], y: tuple[str, ...], where: str, **how: bool) -> Obligation:
        return Obligation(x, y, f"no {any_of(y)} came{within} {where} {any_of(x)}", **how)

    def bars(x: tuple[str, ...], y: tuple[str, ...], chain: bool = False) -> Obligation:
        reason = f"{any_of(x)} came{within} {'straight after' if chain else 'after'} {any_of(y)}"
        return Obligation(x, y, reason, before=True, negative=True, chain=chain)

    occurs = Obligation(start, a, f"no {any_of(a)} came{within}", after=True)
    once = bars(a, a)._replace(reason=f"{any_of(a)} came twice{within}", from_start=True)
    response, precedence = needs(a, b, "after", after=True), needs(b, a, "before", before=True)
    beside = [needs(x, y, "before or after", before=True, after=True) for x, y in ((a, b), (b, a))]
    alternates = [
        response._replace(alternate=True),
        needs(b, a, "anew before", before=True, alternate=True),
    ]
    chains = [
        needs(a, b, "straight after", after=True, chain=True),
        needs(b, a, "straight before", before=True, chain=True),
    ]
    never = Obligation(a, (), f"{any_of(a)} came{within}", negative=True, from_start=True)
    often = f"{rule.times:,} times{within}"
    enough = occurs._replace(reason=f"{any_of(a)} did not come {often}", times=rule.times)
    too_often = never._replace(reason=f"{any_of(a)} came over {often}", times=rule.times + 1)
    either = Obligation(start, a + b, f"no {any_of(a + b)} came{within}", after=True)
    both = f"both {any_of(a)} and {any_of(b)} came{within}"
    apart = [bars(x, y)._replace(reason=both, from_start=True) for x, y in ((a, b), (b, a))]
    last = f"the last event was not {any_of(a)}{within}"
    plans: dict[str, tuple[Names, list[Obligation]]] = {
        "existence": (start, [occurs]),
        "absence": (start, [never]),
        "at_least": (start, [enough]),
        "at_most": (start, [too_often]),
        "exactly": (start, [enough, too_often]),
        "choice": (start, [either]),
        "exclusive_choice": (start, [either, *apart]),
        "absence2": (start, [once]),
        "exactly_one": (start, [occurs, once]),
        "init": (start, [occurs._replace(reason=f"{any_of(a)} was not first{within}", chain=True)]),
        "end": (start, [Obligation((), a, last, before=True, chain=True, from_start=True)]),
        "responded_existence": (a, beside[:1]),
        "response": (a, [response]),
        "alternate_response": (a, alternates[:1]),
        "chain_response": (a, chains[:1]),
        "precedence": (b, [precedence]),
        "alternate_precedence": (b, alternates[1:]),
        "chain_precedence": (b, chains[1:]),
        "co_existence": (a + b, beside),
        "succession": (a + b, [response, precedence]),
        "alternate_succession": (a + b, alternates),
        "chain_succession": (a + b, chains),
        "not_chain_response": (a, [bars(b, a, chain=True)]),
        "not_chain_precedence": (b, [bars(b, a, chain=True)]),
        "not_chain_succession": (a + b, [bars(b, a, chain=True)]),
        "not_responded_existence": (a, [bars(b, a), bars(a, b)]),
        "not_co_existence": (a + b, [bars(b, a), bars(a, b)]),
        "not_response": (a, [bars(b, a)]),
        "not_precedence": (b, [bars(b, a)]),
        "not_succession": (a + b, [bars(b, a)]),
    }
    return plans[rule.template]
