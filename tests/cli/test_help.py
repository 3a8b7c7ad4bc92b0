"""Each command's help, and where its arguments may stand."""

import re
import shlex

import pytest

from livemap.settings import KafkaSettings, MessageSettings, MiningSettings
from livemap_cli.commands.replay import ReplaySettings
from livemap_cli.flag_hints import flag_hints
from livemap_cli.flags import read_settings
from livemap_cli.main import COMMANDS, build_parser, main

PARSER = build_parser()


@pytest.fixture
def shown(capsys, monkeypatch):
    def shown(*words):
        monkeypatch.setenv("COLUMNS", "80")
        with pytest.raises(SystemExit, match="0"):
            main(words)
        return capsys.readouterr().out

    return shown


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_the_help_leads_with_examples_that_work(shown, command):
    text = shown(*command.split(), "--help")
    examples = re.findall(r"^  (livemap .*)", "\n".join(text.splitlines()[:16]), re.MULTILINE)
    assert len(examples) >= 2
    for example in examples:
        args = PARSER.parse_args(shlex.split(example)[1:])
        assert command in ("", args.command)
        assert not list(flag_hints(args, {}))
        for model in (KafkaSettings, MessageSettings, MiningSettings, ReplaySettings):
            if model.model_fields.keys() <= vars(args).keys():
                read_settings(model, args, {})


@pytest.mark.parametrize("command", COMMANDS)
def test_the_short_help_names_every_flag_and_the_full_one_explains_it(shown, command):
    short, full = shown(command, "--help"), shown(command, "--help-all")
    assert len(short.splitlines()) <= 60
    for action in PARSER._subparsers._group_actions[0].choices[command]._actions:
        assert set(action.option_strings) - {"-h", "--help"} <= set(re.findall(r"[\w-]+", short))
        assert re.sub(r"\s", "", action.help % vars(action)) in re.sub(r"\s", "", full)


@pytest.mark.parametrize(
    "usage", ["map LOG...", "demo [LOG...]", "evaluate [LOG...]", "gather FILE"]
)
def test_the_usage_says_where_several_files_are_taken(shown, usage):
    assert shown(usage.split()[0], "-h").startswith(f"usage: livemap {usage} [options]\n")


@pytest.mark.parametrize("command", ["map", "demo", "replay", "evaluate"])
@pytest.mark.parametrize(
    ("words", "logs"),
    [
        ("a --case id b c --no-end-marks -", "a b c -"),
        ("--case id a --no-end-marks b", "a b"),
        ("a --case id -- -b --c", "a -b --c"),
    ],
)
def test_flags_may_stand_between_files(command, words, logs):
    args = PARSER.parse_args([command, *words.split()])
    assert (args.logs, args.case) == (logs.split(), "id")


def test_the_value_of_a_mistyped_flag_is_no_file(log, capfd):
    assert main(["replay", "log.csv", "--sasl-pasword", "my-s3cret"]) == 2
    assert capfd.readouterr().err.endswith("replay has no --sasl-pasword: see its --help\n")
