"""Open a user's file: check its size, decode it, and explain what went wrong."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from skmontage.messages import OptionError, quoted, warn

MAX_TABLE_BYTES = 256 * 2**20

_MARKS = {  # UTF-32 first: its mark begins with UTF-16's
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}


def check_file(path: Path, limit: int) -> None:
    """Refuse a path that is not a file, is empty, or holds more than ``limit`` bytes."""
    if not path.is_file():
        raise ValueError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
    size = path.stat().st_size
    if size == 0:
        raise ValueError(f"{path.name} is empty. Export it again.")
    if size > limit:
        raise ValueError(
            f"{path.name} is {size / 2**20:,.0f} MiB, and the limit for such a file is "
            f"{limit / 2**20:,.0f} MiB."
        )


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever another library's parser raises into a ValueError that names the file."""
    try:
        yield
    except Exception as error:
        cause = quoted(error) or type(error).__name__
        category = type(error) if isinstance(error, OptionError) else OptionError
        raise category(f"{path.name} cannot be read as {kind}: {cause}") from error


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return a file's text, with every kind of line end as a newline.

    A byte-order mark decides the encoding, then ``encoding``. Without either, text that is
    not UTF-8 is read as Windows-1252, with a warning since the code page cannot be known.
    """
    check_file(path, MAX_TABLE_BYTES)
    with reading(path, "text"):
        content = path.read_bytes()
    marked = next((name for name, marks in _MARKS.items() if content.startswith(marks)), None)
    stated = marked or encoding
    try:
        text = content.decode(stated or _unmarked_encoding(content))
    except LookupError:
        raise OptionError(f"`encoding` {encoding!r} is unknown. Try 'cp1252' or 'utf-8'.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        problem = f"{path.name}, line {line}: the text is not {error.encoding}"
        fix = "Save it as UTF-8, or name its code page with `the encoding option`."
        text = content.decode("cp1252", errors="replace")
        is_partly_utf8 = not content.decode(errors="ignore").isascii()
        if stated or is_partly_utf8 or "\ufffd" in text or "\0" in text:
            raise OptionError(f"{problem}. {fix}") from None
        warn(f"{problem}, so it was read as Windows-1252. {fix}", stacklevel=2)
    if "\0" in text:
        raise ValueError(f"{path.name} is not a text file. Save it as CSV or .xlsx.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_encoding(content: bytes) -> str:
    """Recognise UTF-16 without a mark by the zero byte beside each Latin letter."""
    for encoding, high_bytes in [("utf-16-le", content[1:200:2]), ("utf-16-be", content[:200:2])]:
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return "utf-8"
