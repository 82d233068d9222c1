"""Errors, warnings and notes that know which options they are about.

Whoever writes one puts each option in backticks, as `tol`, `tol=-1` or `the tol option`. Python
users read it without them. Another front end, such as the command line, puts its own name for each
option in its place, and touches nothing else.
"""

import re
import warnings
from collections.abc import Callable
from typing import Self

_OPTION = re.compile(r"`((?:the )?(\w+(?:=[^`]*)?)(?: option)?)`")


class Message(str):
    """Text with its options marked. `python` is closing advice that only a programmer can use.

    Examples
    --------
    >>> message = Message("`tol=-1` is negative. Raise `tol`.")
    >>> message, message.options
    ('tol=-1 is negative. Raise tol.', ['tol'])
    """

    marked: str

    def __new__(cls, marked: str, python: str = "") -> Self:
        message = super().__new__(cls, _OPTION.sub(r"\1", marked) + python)
        message.marked = marked
        return message

    @property
    def options(self) -> list[str]:
        names = (option.split("=")[0] for _, option in _OPTION.findall(self.marked))
        return list(dict.fromkeys(names))

    def spelled(self, spell: Callable[[str], str]) -> str:
        """The text, with ``spell("name")`` or ``spell("name=value")`` for each option."""
        return _OPTION.sub(lambda option: spell(option[2]), self.marked)


class Caution(Message):
    """A warning or note that a result gives among its cautions, and so not among its notes."""


class Flaw(Caution):
    """A caution that only the reading of a study can find. Evaluations take it from the notes."""


class OptionError(ValueError):
    """A request that cannot be met as it stands. `options` names those that it is about."""

    def __init__(self, text: str, python: str = "") -> None:
        message = text if isinstance(text, Message) else Message(text, python)
        super().__init__(message)
        self.options = message.options


class Guess(Message):
    """A note of something that neither the user nor a file has stated."""


def stating(option: str, value: object) -> str:
    """An option with a value of the user's own, marked to go inside a message.

    Examples
    --------
    >>> Message(f"Give {stating('labels', ['rest', 'task'])}.")
    "Give labels=['rest', 'task']."
    """
    return "`{}={}`".format(option, repr(value).replace("`", r"\x60"))


def warn(
    text: str, category: type[Warning] = UserWarning, *, stacklevel: int, python: str = ""
) -> None:
    """As `warnings.warn`, for text with options in it."""
    message = text if isinstance(text, Caution) else Message(text, python)
    warnings.warn(message, category, stacklevel=stacklevel + 1)


def said_by(source: BaseException | str) -> str:
    """The text of an error or a warning, which is still a `Message` if it was one."""
    first, *_ = getattr(source, "args", None) or [source]
    return first if isinstance(first, Message) else str(source)


def quoted(source: BaseException | str) -> str:
    """The same with its options marked, to go inside another message."""
    return getattr(said_by(source), "marked", str(source))
