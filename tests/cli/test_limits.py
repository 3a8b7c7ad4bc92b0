"""A setting past its limit gets a short refusal that names the cause."""

import argparse

import pytest

from livemap.analyses.rules.parsing import MAX_LINES, MAX_RULES
from livemap.settings import KafkaSettings, MessageSettings, MiningSettings
from livemap_cli.flags import UsageError, read_settings

LONG = 100_000


def refusal(model, **flags):
    with pytest.raises(UsageError) as caught:
        read_settings(model, argparse.Namespace(**flags), {})
    assert len(str(caught.value)) < 1000
    return str(caught.value)


def brief(value):
    return str(value)[:20]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"Response[{',' * 3000}]", "line 1: a rule's names may have up to 100 commas"),
        (f"Existence[{'a' * 1025}]", "line 1: an activity may have up to 1,024 characters"),
        ("\n" + "x" * 2**18, "line 2: a line may have up to 131,072 characters"),
        ("x" * LONG, "line 1: expected a rule"),
        (f"{'x' * LONG}[a]", "line 1: livemap has no template"),
        (f"Response[a, b] | | |0,{'9' * 400},d", "a duration may have up to 100 characters"),
        ("\n" * MAX_LINES + "Init[a]", "up to 200,000 lines"),
        (f"a -> {'b|' * 9999}c within 1h\n" * 20, "line 20: a file's rules may name activities"),
        ("Init[a]\n" * (MAX_RULES + 1), "line 50001: a file may have up to 50,000 rules"),
    ],
    ids=brief,
)
def test_a_file_of_rules(tmp_path, text, cause):
    (tmp_path / "my.decl").write_text(text)
    assert cause in refusal(MiningSettings, rules=tmp_path / "my.decl")


def test_a_large_file_is_no_file_of_rules(tmp_path):
    with (tmp_path / "my.decl").open("wb") as file:
        file.truncate(20 * 2**20)
    assert "may have up to 8 MiB" in refusal(MiningSettings, rules=tmp_path / "my.decl")


@pytest.mark.parametrize(
    ("model", "name", "value", "cause"),
    [
        (MiningSettings, "deadline", ["x" * 2**18], "a rule may have up to 131,072 characters"),
        (MiningSettings, "deadline", [f"a -> b within{' ' * LONG}x"], "expected a deadline"),
        (MiningSettings, "deadline", [f"a -> b {'within ' * 15_000}"], "expected a deadline"),
        (MiningSettings, "deadline", [f"a -> {'b|' * 10_000}c within 1h"], "10,000 alternatives"),
        (MiningSettings, "deadline", ["a"] * 1000, "expected a deadline"),
        (MiningSettings, "grace", "1" * 1000 + "!", "a duration may have up to 100 characters"),
        (MiningSettings, "policy", "x" * LONG, "expected one of"),
        (MiningSettings, "rules", "x" * LONG, "File name too long"),
        (MiningSettings, "end_activity", ["x" * 1000] * 2000, "up to 1,048,576 characters"),
        (MessageSettings, "case", "a" * 5000, "a path may have up to 4,096 characters"),
        (MessageSettings, "where", ["a." * 100 + "b=1"], "a path may have up to 100 steps"),
        (MessageSettings, "timezone", "x" * LONG, "is not a time zone"),
        (KafkaSettings, "sasl_password", "x" * 2**21, "characters, not 2,097,152"),
    ],
    ids=brief,
)
def test_a_flag(model, name, value, cause):
    message = refusal(model, **{name: value})
    assert message.startswith(f"--{name.replace('_', '-')}: ")
    assert cause in message


def test_what_is_large_but_within_the_limits(tmp_path):
    a, b = ("a, " * 40).ljust(1024, "a"), "b" * 1024
    (tmp_path / "my.decl").write_text(f"activity {a}\nactivity {b}\nResponse[{a}, {b}]\n")
    deadline = f"a -> {' | '.join(f'Step {n}' for n in range(5000))} within 1h"
    wide, long = MiningSettings(deadline=[deadline], rules=tmp_path / "my.decl").checked_rules()
    assert (len(wide.activities), long.activities) == (5001, (a, b))
