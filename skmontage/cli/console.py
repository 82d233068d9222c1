"""Progress, notes and errors, on standard error and with options named as flags."""

import ast
import logging
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from skmontage.cli.arguments import flag
from skmontage.messages import Message, said_by
from skmontage.report.text import printable
from skmontage.workflows.notes import LOG, NOTE

_EXPECTED = (ValueError, OSError, ImportError, RuntimeError, MemoryError)
# The library's options that are not flags of the same name.
_OTHERWISE = {"X": "the study", "y": "the study", "reject=None": "--no-reject"}
_FLAGS = {"estimator": "classifier", "random_state": "seed"}


class Console(logging.Handler):
    """Shows what the workflows log. A note is shown once, and even with --quiet."""

    def __init__(self, args: Namespace, argv: list[str]) -> None:
        super().__init__(NOTE if args.quiet else logging.INFO)
        self.command_line = shlex.join(["skmontage", *argv])
        self._options = set(vars(args))
        self._noted: set[str] = set()

    @contextmanager
    def listening(self) -> Iterator[None]:
        level, propagate = LOG.level, LOG.propagate
        LOG.addHandler(self)
        LOG.setLevel(logging.INFO)
        LOG.propagate = False
        try:
            with warnings.catch_warnings(action="ignore"):  # they come as notes
                yield
        finally:
            LOG.removeHandler(self)
            LOG.setLevel(level)
            LOG.propagate = propagate

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < NOTE:
            _say(record.msg)
        elif record.exc_info:  # a bug that the designer has outlived
            print(self.format(record), file=sys.stderr)
        elif record.msg not in self._noted:
            self._noted.add(record.msg)
            _say(f"note: {self.spell(record.msg)}")

    def fail(self, error: Exception) -> None:
        if isinstance(error, OSError) and error.filename:
            text = f"{error.filename}: {error.strerror}."
        elif isinstance(error, _EXPECTED):
            cause = self.spell(said_by(error)) or type(error).__name__
            text = " ".join([cause, *getattr(error, "__notes__", ())])
        else:
            text = f"{error!r}. This is a bug in skmontage; --debug shows where."
        _say(f"skmontage: error: {text}")

    def spell(self, text: str) -> str:
        return text.spelled(self.as_flag) if isinstance(text, Message) else text

    def as_flag(self, option: str) -> str:
        if option == "band=None":
            return "--band 0 0"
        name, _, value = option.partition("=")
        if name == "reference" and value and "wiring" in self._options:  # ElectrodeSelector's
            name, value = "wiring", value.replace("None", "recorded")
        name = _FLAGS.get(name, name)
        if name not in self._options:
            return _OTHERWISE.get(option, option)
        if value == "None":
            return f"no {flag(name)}"
        if value in ("", "True"):
            return flag(name)
        return f"{flag(name)} {_as_words(value, parts_at_commas=name != 'variables')}"


def _as_words(value: str, parts_at_commas: bool) -> str:
    """An option's value in Python, as it is typed in a shell."""
    try:
        parsed = ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return value.strip("'")
    if isinstance(parsed, dict):
        parsed = [f"{key}={entry}" for key, entry in parsed.items()]
    if isinstance(parsed, list):
        words = list(map(str, parsed))
        if parts_at_commas:
            words = [f'"{word}"' if "," in word else word for word in words]
        return shlex.join(words)
    return shlex.quote(parsed) if isinstance(parsed, str) else value


def _say(text: str) -> None:
    tqdm.write(printable(text), file=sys.stderr)
