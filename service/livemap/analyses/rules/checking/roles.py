"""The rules, laid out by activity: what each event means to each of their obligations."""

from typing import Final

from mypy_extensions import i64

from livemap.analyses.rules.checking.monitor import Monitor
from livemap.analyses.rules.checking.obligations import Obligation, obligations_of
from livemap.analyses.rules.checking.rule_state import IDLE, RULES_A_COLUMN, RuleState
from livemap.analyses.rules.rule import NO_LIMIT, Rule
from livemap.core.cases import CaseTable
from livemap.core.names import NO_ACTIVITY


class BoundObligation:
    """A rule's obligation, with the numbers of its partners. A case's start is NO_ACTIVITY."""

    def __init__(self, state: RuleState, monitor: Monitor, partners: set[int]) -> None:
        self.state: Final = state
        self.monitor: Final = monitor
        self.partners: Final = partners


class Role:
    """What one activity is to one obligation."""

    def __init__(
        self, bound: BoundObligation, activates: bool, partner: bool, trigger: bool
    ) -> None:
        self.bound: Final = bound
        self.activates: Final = activates
        self.partner: Final = partner
        self.trigger: Final = trigger
        monitor = bound.monitor
        only_meets = not (activates or trigger or monitor.seen)
        self.idle_unless: Final = monitor.owed.first if only_meets and monitor.owed else None
        """If set, the role does nothing for a case that has NOTHING here, timed-out cases aside."""
        self.timed_out: Final = monitor.timed_out


class Node:
    """An activity that a rule names, or a case's start."""

    def __init__(self, name: str | None) -> None:
        self.name: Final = name
        self.seen = name is None
        self.roles: Final[list[Role]] = []
        self.chains: Final[list[BoundObligation]] = []
        """Those that want a partner as the very next event."""


class Roles:
    def __init__(self, cases: CaseTable, rules: list[Rule], pauses: bool = False) -> None:
        self._cases: Final = cases
        self._pauses: Final = pauses
        self.pausing: Final[list[BoundObligation]] = []
        """The deadlines that can stand still."""
        self._nodes: Final[list[Node | None]] = [Node(None)]  # by an activity's number plus one
        self.states: Final[list[RuleState]] = []
        self.deadlines: Final[list[BoundObligation]] = []
        self.at_end: Final[list[BoundObligation]] = []
        """Those that a case's end triggers."""
        for rule in rules:
            self._add_rule(rule)

    def of(self, activity: i64) -> Node | None:
        """None if no rule names it."""
        return self._nodes[activity + 1] if activity + 1 < len(self._nodes) else None

    def names(self, seen: bool) -> list[str]:
        nodes = [node for node in self._nodes if node is not None and node.seen == seen]
        return sorted(node.name for node in nodes if node.name is not None)

    def mark_seen(self, names: list[str]) -> None:
        for node in self._nodes:
            if node is not None and node.name in names:
                node.seen = True

    def _add_rule(self, rule: Rule) -> None:
        activators, obligations = obligations_of(rule)
        place = len(self.states) % RULES_A_COLUMN
        column = self.states[-1].column if place else self._cases.add_column(IDLE)
        pauses = self._pauses and rule.is_deadline
        state = RuleState(self._cases, rule, obligations, column, place, pauses)
        self.states.append(state)
        for obligation, monitor in zip(obligations, state.monitors, strict=True):
            self._add_obligation(state, monitor, obligation, activators)

    def _add_obligation(
        self,
        state: RuleState,
        monitor: Monitor,
        obligation: Obligation,
        activators: tuple[str | None, ...],
    ) -> None:
        bound = BoundObligation(
            state, monitor, {self._number(name) for name in obligation.partners}
        )
        # Shared, so that those of a rule with many partners stay in the processor's cache.
        roles: dict[tuple[bool, bool, bool], Role] = {}
        triggers, partners = set(obligation.triggers), set(obligation.partners)
        for name in dict.fromkeys([*activators, *obligation.triggers, *obligation.partners]):
            node, trigger = self._node(name), name in triggers
            kind = (name in activators, name in partners, trigger)
            node.roles.append(roles.setdefault(kind, Role(bound, *kind)))
            if trigger and obligation.chain and obligation.after:
                node.chains.append(bound)
        if obligation.after and state.rule.max_gap != NO_LIMIT:
            self.deadlines.append(bound)
        if self._pauses and state.rule.is_deadline:
            self.pausing.append(bound)
        if not obligation.triggers:
            self.at_end.append(bound)

    def _number(self, name: str | None) -> int:
        return NO_ACTIVITY if name is None else self._cases.names.hold_name(name)

    def _node(self, name: str | None) -> Node:
        place = self._number(name) + 1
        self._nodes.extend([None] * (place + 1 - len(self._nodes)))
        node = self._nodes[place] = self._nodes[place] or Node(name)
        return node
