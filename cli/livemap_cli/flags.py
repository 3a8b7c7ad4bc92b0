"""From settings models to flags, and from flags and the environment back to settings."""

import argparse
import json
import os
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from livemap.core.quoting import abridged
from livemap.errors import LivemapError
from livemap.settings.base import AS_SECONDS
from livemap_cli.variables import value_of, variable_of

Model = TypeVar("Model", bound=BaseModel)


class UsageError(LivemapError):
    """A flag or an environment variable is wrong."""


def flag_of(name: str, field: FieldInfo) -> str:
    return ("--no-" if field.default is True else "--") + name.replace("_", "-")


def help_of(field: FieldInfo) -> str:
    text = field.description or ""
    if field.default is True:
        return f"do not {text}"
    if get_origin(field.annotation) is tuple:
        return f"{text} (repeatable)"
    if field.default is None or field.default is False:
        return text
    is_duration = field.annotation is float and AS_SECONDS in field.metadata
    default = f"{field.default:g}s" if is_duration else field.default
    return f"{text} (default: {default})"


def choices_of(field: FieldInfo) -> tuple[str, ...]:
    kind = field.annotation
    if get_origin(kind) in (Union, UnionType):
        kind = next(option for option in get_args(kind) if option is not NoneType)
    return get_args(kind) if get_origin(kind) is Literal else ()


def add_flags(
    parser: argparse.ArgumentParser, model: type[BaseModel], title: str = "", variables: bool = True
) -> None:
    """A flag for each field. pydantic checks the values, in `read_settings`.

    The parser's default `variables` gathers the settings that the environment can give too.
    """
    if variables:
        parser.set_defaults(
            variables=[*(parser.get_default("variables") or ()), *model.model_fields]
        )
    group = parser.add_argument_group(title or model.__doc__)
    for name, field in model.model_fields.items():
        if flag_of(name, field) in parser._option_string_actions:  # Two models share it.
            continue
        options: dict[str, Any] = {"dest": name, "help": help_of(field).replace("%", "%%")}
        extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        if field.annotation is bool:
            options |= {"action": "store_const", "const": not field.default}
        else:
            options["action"] = "append" if get_origin(field.annotation) is tuple else "store"
            choices = choices_of(field)
            word = extra.get("metavar", name.rpartition("_")[2].upper())
            options["metavar"] = "|".join(choices) or word
        short = [str(extra["short"])] if "short" in extra else []
        group.add_argument(*short, flag_of(name, field), **options)


def read_settings(
    model: type[Model], args: argparse.Namespace, environment: Mapping[str, str] = os.environ
) -> Model:
    """A model's settings, from the flags and the environment.

    A flag beats its variable, and an empty variable is no variable.
    """
    values: dict[str, object] = {}
    sources: dict[str, str] = {}
    for name, field in model.model_fields.items():
        if (given := getattr(args, name, None)) is not None:
            values[name], sources[name] = given, flag_of(name, field)
        elif text := value_of(name, environment):
            repeatable = get_origin(field.annotation) is tuple
            values[name], sources[name] = _several(text) if repeatable else text, variable_of(name)
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # Values are left out: one may be a password.
        problems = [
            (f"{sources[str(problem['loc'][0])]}: " if problem["loc"] else "")
            + problem["msg"].removeprefix("Value error, ")
            for problem in error.errors()
        ]
        raise UsageError(abridged("; ".join(problems))) from None


def _several(text: str) -> list[object]:
    """A JSON array, or else one value: names may hold commas."""
    try:
        values = json.loads(text)
    except (ValueError, RecursionError):
        return [text]
    return values if isinstance(values, list) else [text]
