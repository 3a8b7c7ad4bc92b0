"""Prints every command's flags, as JSON."""

import json

from livemap_cli.main import build_parser

commands = build_parser()._subparsers._group_actions[0].choices
flags = {
    name: {
        flag: {"takes a value": action.nargs != 0, **dict.fromkeys(action.choices or (), True)}
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }
    for name, command in commands.items()
}
print(json.dumps(flags))
