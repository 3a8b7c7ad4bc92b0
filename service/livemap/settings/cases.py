"""Which cases to list. Each field is a command-line flag and an API parameter."""

from pydantic import Field

from livemap.settings.base import Duration, Settings


class ListSettings(Settings):
    """Which cases"""

    overdue: bool = Field(default=False, description="only those that are overdue")
    due: Duration | None = Field(
        default=None,
        description="only those with a deadline that falls due within this time, soonest first",
    )
    rule: str | None = Field(
        default=None, description="with --due or --violations: only this one, spelt as it was given"
    )

    def due_microseconds(self) -> int | None:
        return None if self.due is None else round(self.due * 1e6)
