"""What the analyses report. docs/rules.md explains each field."""

import msgspec


class DeclareRule(msgspec.Struct, frozen=True, gc=False):
    template: str
    activities: list[str]
    activated: int
    fulfilled: int
    exact: bool = True
    hidden: bool = False


class Declare(msgspec.Struct, frozen=True):
    cases: int = 0
    rules: list[DeclareRule] = []
    min_confidence: float = 0.9
    min_support: float = 0.05
    unread: int = 0
    budget_used: int = 0
    accuracy: float = 1.0
    unlisted_activities: int = 0
    omitted: int = 0


class Check(msgspec.Struct, frozen=True):
    rule: str
    fulfilled: int = 0
    violated: int = 0
    pending: int = 0
    unknown: int = 0
    presumed: int = 0
    words: str = ""
    unseen: list[str] = []
    unplaced: int = 0
    """Fulfilled and violated cases that are in no period."""
