"""What a miner makes of its events."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from livemap.analyses.analysis import LARGEST_SETTING, Analysis
from livemap.analyses.cases.analysis import CaseAnalysis
from livemap.analyses.history.analysis import HistoryAnalysis
from livemap.analyses.rules.checking.analysis import RuleChecks
from livemap.analyses.rules.checking.violation import Violation
from livemap.analyses.rules.discovery.analysis import DeclareAnalysis
from livemap.analyses.rules.parsing import parse_deadline
from livemap.analyses.rules.rule import Rule
from livemap.analyses.segments import analysis as segments
from livemap.analyses.segments.attributes import parse_attributes
from livemap.core.policies import POLICIES
from livemap.core.process_map import MIN_BUDGET
from livemap.core.state import DEFAULT_ID_WINDOW, DEFAULT_MAX_ENDED, CalendarSettings
from livemap.mining.miner import DEFAULT_BUDGET, DEFAULT_MAX_CASES, DEFAULT_POLICY, Miner
from livemap.settings.attributes import AttributeTexts, by_field, by_number_field
from livemap.settings.base import HUGE, ZONE_HELP, Bytes, Duration, Settings, ZoneName
from livemap.settings.rules_file import RulesFile, read_rules_file
from livemap.times.holidays import Holidays
from livemap.times.working_hours import parse_working_hours

OnViolation = Callable[[Violation], None]
Share = Annotated[float, Field(ge=0, le=1)]


def _policy_name(name: str) -> str:
    if name not in POLICIES:
        raise ValueError(f"expected one of {', '.join(POLICIES)}, not {name!r}")
    return name


def _deadline(text: str) -> str:
    parse_deadline(text)
    return text


def _working_hours(text: str) -> str:
    parse_working_hours(text)
    return text


def _holidays(texts: tuple[str, ...]) -> tuple[str, ...]:
    Holidays(texts)
    return texts


def _rules_file(path: str | Path | RulesFile, info: ValidationInfo) -> RulesFile:
    return read_rules_file(path, info.data.get("skip_unknown_rules", False))


class MiningSettings(Settings):
    """Mining"""

    policy: Annotated[str, AfterValidator(_policy_name)] = Field(
        default=DEFAULT_POLICY, description=f"what leaves a full map: {', '.join(POLICIES)}"
    )
    budget: int = Field(
        default=DEFAULT_BUDGET,
        ge=MIN_BUDGET,
        le=HUGE,
        description="the most activities plus arcs that a partition holds",
    )
    accuracy: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="hold only as much as keeps this accuracy, up to the budget",
    )
    max_cases: int = Field(
        default=DEFAULT_MAX_CASES,
        ge=1,
        le=HUGE,
        description="the most open cases in a partition; past it, the longest idle is dropped",
    )
    name_bytes: Bytes | None = Field(
        default=None,
        description="the most that a partition holds of activities' names: 16MB, or more with "
        "--budget",
    )
    case_bytes: Bytes | None = Field(
        default=None,
        description="the most that a partition holds of open cases' ids and paths: 200MB, or more "
        "with --max-cases",
    )
    case_timeout: Duration | None = Field(
        default=None, ge=0.001, description="end a case after this much event time without an event"
    )
    end_activity: tuple[str, ...] = Field(default=(), description="an activity that ends its case")
    after_end: Literal["continue", "new"] = Field(
        default="continue",
        description="whether an event after an --end-activity continues its case or begins one",
    )
    reopen_activity: tuple[str, ...] = Field(
        default=(), description="an activity that makes an ended case open again"
    )
    max_ended_cases: int = Field(
        default=DEFAULT_MAX_ENDED,
        ge=0,
        le=HUGE,
        description="the most ended cases that a partition remembers, for their later events",
    )
    event_id_window: int = Field(
        default=DEFAULT_ID_WINDOW,
        ge=1,
        le=LARGEST_SETTING,
        description="how many of a partition's latest events --event-id remembers",
    )
    grace: Duration | None = Field(
        default=None,
        description="put events back in order if they arrive within this much event time",
    )
    nodes: Literal["activity", "resource"] = Field(
        default="activity", description="map activities, or the handover of work between resources"
    )
    skip_repeats: bool = Field(
        default=False,
        description="skip an event that has its case's last activity, or its source's under gather",
    )
    case_analysis: bool = Field(
        default=True, description="work out waiting cases, cycle times and variants"
    )
    variant_budget: int = Field(
        default=CaseAnalysis.variant_budget,
        ge=0,
        le=LARGEST_SETTING,
        description="the most variants that a partition holds; 0 turns variants off",
    )
    top_variants: int = Field(
        default=CaseAnalysis.top_variants,
        ge=0,
        le=LARGEST_SETTING,
        description="the variants that a snapshot lists",
    )
    max_path: int = Field(
        default=CaseAnalysis.max_path,
        ge=0,
        le=LARGEST_SETTING,
        description="the most events of a case's path to keep; a longer case is in no variant",
    )
    hide_case_ids: bool = Field(
        default=False,
        description="show no case's id over HTTP, and turn the look-up and the whole lists off",
    )
    history_budget: int = Field(
        default=HistoryAnalysis.budget,
        ge=0,
        le=LARGEST_SETTING,
        description="the most entries that a partition's history holds; 0 turns history off",
    )
    by: AttributeTexts = by_field()
    by_number: AttributeTexts = by_number_field()
    segment_budget: int = Field(
        default=segments.DEFAULT_BUDGET,
        ge=1,
        le=LARGEST_SETTING,
        description="the most entries that a partition holds for each attribute, for all time and "
        "again in periods",
    )
    timezone: ZoneName | None = Field(default=None, description=ZONE_HELP)
    working_hours: Annotated[str, AfterValidator(_working_hours)] | None = Field(
        default=None,
        description="when work is done, such as 'Mon-Fri 08:00-18:00' (default: whole days from "
        "Monday to Friday)",
    )
    holidays: Annotated[tuple[str, ...], AfterValidator(_holidays)] = Field(
        default=(),
        description="days off: dates such as 2024-12-24, or a country and region such as DE-BY",
    )
    deadline: tuple[Annotated[str, AfterValidator(_deadline)], ...] = Field(
        default=(),
        description="a rule to check, such as 'Create -> Send | Pay within 90d', or "
        "'... within 2 working days'",
    )
    pause_activity: tuple[str, ...] = Field(
        default=(), description="an activity at which a case's deadlines stand still"
    )
    skip_unknown_rules: bool = Field(
        default=False, description="check the lines of --rules that can be, and name the others"
    )
    rules: Annotated[RulesFile, PlainValidator(_rules_file)] | None = Field(
        default=None,
        description="a .decl file of rules to check",
        json_schema_extra={"metavar": "FILE"},
    )
    declare: bool = Field(default=False, description="discover Declare rules in the cases that end")
    declare_budget: int = Field(
        default=DeclareAnalysis.budget,
        ge=1,
        le=LARGEST_SETTING,
        description="the most pairs of activities that a partition holds for --declare",
    )
    min_confidence: Share = Field(
        default=DeclareAnalysis.min_confidence,
        description="report a rule only if this share of the cases that activate it fulfil it",
    )
    min_support: Share = Field(
        default=DeclareAnalysis.min_support,
        description="report a rule only if this share of all ended cases fulfil it",
    )

    @model_validator(mode="after")
    def _has_paths_to_read(self) -> Self:
        if self.declare and not self.max_path:
            raise ValueError("--declare reads each case's path, so --max-path cannot be 0")
        return self

    @model_validator(mode="after")
    def _ends_or_reopens(self) -> Self:
        if both := set(self.end_activity) & set(self.reopen_activity):
            raise ValueError(f"{min(both)!r} cannot be both --end-activity and --reopen-activity")
        return self

    @model_validator(mode="after")
    def _has_distinct_attributes(self) -> Self:
        parse_attributes(self.by, self.by_number)
        return self

    def attributes(self) -> list[str]:
        return [each.name for each in parse_attributes(self.by, self.by_number)]

    def checked_rules(self) -> list[Rule]:
        return [*map(parse_deadline, self.deadline), *(self.rules.rules if self.rules else ())]

    def calendar(self) -> CalendarSettings:
        return CalendarSettings(self.timezone or "UTC", self.working_hours, self.holidays)

    def _analyses(
        self, on_violation: OnViolation | None, borders: tuple[int, ...]
    ) -> Iterator[Analysis]:
        if self.case_analysis:
            yield CaseAnalysis(
                self.variant_budget, self.top_variants, self.max_path, self.hide_case_ids
            )
        if self.history_budget:
            yield HistoryAnalysis(LARGEST_SETTING if borders else self.history_budget, borders)
        if self.by or self.by_number:
            budget = LARGEST_SETTING if borders else self.segment_budget
            yield segments.SegmentAnalysis(self.by, self.by_number, budget, borders)
        if self.declare:
            least = (self.min_confidence, self.min_support)
            yield DeclareAnalysis(self.declare_budget, *least, self.policy, self.max_path)
        if rules := self.checked_rules():
            yield RuleChecks(rules, on_violation, self.hide_case_ids, self.pause_activity)

    def new_miner(
        self,
        on_violation: OnViolation | None = None,
        borders: tuple[int, ...] = (),
        more: Iterable[Analysis] = (),
    ) -> Miner:
        """With `borders`, its history is whole between those times, and knows no others."""
        return Miner(
            self.policy,
            self.budget,
            accuracy=self.accuracy,
            max_cases=self.max_cases,
            case_timeout=round(self.case_timeout * 1e6) if self.case_timeout else None,
            end_activities=self.end_activity,
            grace=round(self.grace * 1e6) if self.grace else None,
            nodes=self.nodes,
            skip_repeats=self.skip_repeats,
            name_bytes=self.name_bytes,
            case_bytes=self.case_bytes,
            after_end=self.after_end,
            reopen_activities=self.reopen_activity,
            max_ended_cases=self.max_ended_cases,
            event_id_window=self.event_id_window,
            timezone=self.timezone or "UTC",
            working_hours=self.working_hours,
            holidays=self.holidays,
            analyses=[*self._analyses(on_violation, borders), *more],
        )
