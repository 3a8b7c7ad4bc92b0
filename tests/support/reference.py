"""Writes docs/settings.md from the settings' own declarations."""

from livemap.settings import KafkaSettings, MessageSettings, MiningSettings, ServiceSettings
from livemap.settings.http import HttpSettings
from livemap_cli.commands.replay import ReplaySettings
from livemap_cli.flags import choices_of, flag_of, help_of
from livemap_cli.logs import LoggingSettings
from livemap_producer.gather.settings import GatherSettings

INTRODUCTION = """\
# Settings

Each flag is also an environment variable: `--max-cases` is `LIVEMAP_MAX_CASES`. A flag beats its
variable, and an empty variable counts as unset. The variable of a repeatable flag holds one value,
or a JSON array of several. Durations are written `500ms`, `30s`, `5m`, `1h30m` or `7d`; a bare
number is seconds. The variable of a `--no-` flag has no `NO_`: `--no-case-analysis` is
`LIVEMAP_CASE_ANALYSIS=false`.

A setting may have 1,048,576 characters, counting all values of a repeatable one. A duration may
have 100, and a path into a message 4,096, in up to 100 steps. [Rules](rules.md#checking) have
limits of their own.

These likely mistakes get a warning that says what to change, and the command goes on:

- a `LIVEMAP_` variable that no command reads, or whose value begins with `tcp://`, which is ignored
- a flag given twice, where the last counts, or one that the other flags leave without effect
- a mining setting that does not fit the events, such as an `--end-activity` that never occurs

The flags for reading files are in [Log files](logs.md), and those for output in
[Viewing the map](viewing.md). `livemap COMMAND --help-all` explains all that a command takes.
"""
COMMANDS = {
    MiningSettings: "`serve`, `demo` and `map`",
    ServiceSettings: "`serve` and `demo`",
    HttpSettings: "`serve`, `demo`, `gather` and `cases`",
    MessageSettings: "`serve`, and as the keys of a [source](gather.md)",
    GatherSettings: "`gather`",
    KafkaSettings: "`serve`, `gather`, `replay`, `watch`, `demo` and `reset`",
    ReplaySettings: "`replay`; `demo` takes the first four",
    LoggingSettings: "every command",
}


def settings_page():
    lines = [INTRODUCTION]
    for model, commands in COMMANDS.items():
        lines += [f"## {model.__doc__}\n", f"For {commands}.\n", "| Flag | Meaning |", "|---|---|"]
        for name, field in model.model_fields.items():
            short = (
                f"`{letter}`, " if (letter := (field.json_schema_extra or {}).get("short")) else ""
            )
            usage = " ".join([flag_of(name, field), "|".join(choices_of(field))]).strip()
            cells = (f"{short}`{usage}`", help_of(field))
            lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(settings_page(), end="")
