"""Kinds of argument, and help with reading them."""

import csv
import math
import sys
from argparse import Action, ArgumentError, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from typing import Any


class UsageError(ValueError):
    """Options that make no sense, whatever the data."""


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that were given. The library has defaults for the others."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def refuse(args: Namespace, names: Iterable[str], reason: str) -> None:
    """Raise if any of the named options was given. `reason` has its flag at ``{flag}``."""
    stray = given(args, *names)
    if stray:
        raise UsageError(reason.format(flag=flag(min(stray))))


def shows_bars(args: Namespace) -> bool:
    return not args.quiet and sys.stderr.isatty()


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a number")
    return value


def positive(text: str) -> float:
    value = number(text)
    if value <= 0:
        raise ArgumentTypeError(f"{text!r} is not above 0")
    return value


def whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.removeprefix("-").isdecimal() or int(text) < least:
            raise ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
        return int(text)

    return parse


def one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text not in choices:
            raise ArgumentTypeError(f"{text!r} is not one of {', '.join(choices)}")
        return text

    return parse


def pair(value: Callable[[str], Any], *, optional: bool = False) -> Callable[[str], tuple]:
    """Read NAME=VALUE. If the value is `optional`, a lone name stands for itself."""

    def parse(text: str) -> tuple[str, Any]:
        name, equals, rest = (part.strip() for part in text.rpartition("="))
        if optional and not equals:
            name = rest
        if not (name and rest):
            raise ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
        return name, value(rest)

    return parse


def several(parse: Callable[[str], Any], metavar: str, into: type = list) -> dict[str, Any]:
    """Arguments for `add_argument`: values apart by spaces or commas, in a list or a dict."""

    class Collect(Action):
        def __call__(self, parser: Any, args: Namespace, words: Any, option: Any = None) -> None:
            parts = [part.strip() for row in csv.reader(words) for part in row if part.strip()]
            try:
                values = list(map(parse, parts))
            except ArgumentTypeError as error:
                raise ArgumentError(self, str(error)) from error
            if not values:
                raise ArgumentError(self, "expected at least one value")
            earlier = getattr(args, self.dest) or into()
            values = [*(earlier.items() if into is dict else earlier), *values]
            if into is dict and len(dict(values)) < len(set(values)):
                raise ArgumentError(self, "a name is given two different values")
            setattr(args, self.dest, into(values))

    return {"action": Collect, "nargs": "+", "metavar": metavar}
