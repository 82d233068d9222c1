"""Find the table in a text file or a workbook: its separator, its header and its rows."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skmontage.messages import OptionError, stating
from skmontage.tables.arff import split_arff
from skmontage.tables.table import Table, heading_key, plain_number
from skmontage.tables.text import MAX_TABLE_BYTES, check_file, read_text, reading

Rows = list[tuple[int, list[str]]]  # (line number, trimmed cells) of each row that is not blank

_HEADER_WITHIN = 50  # rows
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_SPARE = re.compile(r"not used|unused|other", re.IGNORECASE)  # headsets repeat these headings
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x200E, 0x200F])
_NUMBERS = re.compile(r'"?[+-]?[\d.,][\d\s.,;|"eE+-]*')
_AFTER_NUMBER = re.compile(r"[+-]?\d+(?:,\d+)?([\t;|])")
_MEASURED = re.compile(r"[+-]?\d+[.,]\d+([eE][+-]?\d+)?")


class _Rank(NamedTuple):
    """How much a row looks like the header; the greatest wins."""

    has_known_heading: bool = False
    has_words: bool = False
    width: int = 0


class EmptyTable(ValueError):
    """A table has no rows under its `header`, which is no fault in a list of events."""

    header: Sequence[str] = ()


def read_table(
    path: Path, headings: Collection[str], *, encoding: str | None = None, names: Sequence[str] = ()
) -> Table:
    """Read a delimited text file, an ARFF file or an .xlsx workbook.

    ``headings`` are column names that the caller knows. They tell the header from any title
    rows above it, and the separator from a comma in the data. ``names`` serve a table that has no
    header.
    """
    known = set(map(heading_key, headings))
    suffix = path.suffix.lower()
    if suffix in (".xls", ".ods", ".numbers"):
        raise ValueError(f"{path.name}: {suffix} files are not read. Save it as .xlsx or CSV.")
    if suffix in (".xlsx", ".xlsm"):
        return _table(path, _sheet_rows(path, known), known, "", names)
    text = read_text(path, encoding)
    if suffix == ".arff":
        (header, *body), label = split_arff(path, text.translate(_INVISIBLE))
        return replace(_under(path, header[1], body, ","), declared_label=label)
    return parse_table(path, text, known, names)


def parse_table(
    path: Path, text: str, headings: Collection[str], names: Sequence[str] = ()
) -> Table:
    """Read the table in the text of a file."""
    known = set(map(heading_key, headings))
    text = text.translate(_INVISIBLE)
    with reading(path, "a table"):
        separator = _separator(text, known)
        *rows, (line, last) = _split(f"{text}\nend", separator)
        if separator == "\t" and any("\t" in cell and "\n" in cell for cell in _cells(rows)):
            # Quotation marks in two rows have swallowed those between, so they are only text.
            *rows, (line, last) = _split(f"{text}\nend", separator, csv.QUOTE_NONE)
    if last != ["end"]:  # the added line was swallowed
        raise ValueError(f"{path.name}, line {line}: a quotation mark is never closed.")
    return _table(path, rows, known, separator, names)


def _cells(rows: Rows) -> Iterator[str]:
    return chain.from_iterable(cells for _, cells in rows)


def _split(
    text: str, separator: str, quoting: Any = csv.QUOTE_MINIMAL
) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=quoting)
    line = 1
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield line, cells
        line = reader.line_num + 1


def _separator(text: str, known: set[str]) -> str:
    top = "\n".join(islice(filter(str.strip, io.StringIO(text)), _HEADER_WITHIN))

    @cache
    def best_header(separator: str) -> _Rank:
        rows = _split(top, separator)
        return max((_header_rank(cells, known) for _, cells in rows), default=_Rank())

    separator = max("\t;,|", key=best_header)
    best = best_header(separator)
    last = plain_number(top.rstrip().rpartition("\n")[2])
    after_number = _AFTER_NUMBER.match(last)
    if after_number and separator == "," and not best.has_known_heading:
        return after_number[1]  # the commas are decimal ones
    if best.has_words and best.width > 1:
        return separator
    # Spaces come last, or every title would look like a wide header.
    spaced = best_header(" ")
    if _NUMBERS.match(last.strip()) and not (spaced.has_words and _fits(spaced, last)):
        return next((mark for mark in "\t;|," if mark in last), " ")  # there may be no header
    return separator if best.width > 1 else " "


def _fits(header: _Rank, row: str) -> bool:
    return header.width == len(row.split()) and not re.search(r"[\t;|]|, |,.*\.", row)


def _header_rank(cells: Iterable[str], known: set[str]) -> _Rank:
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if not _is_number(cell)]
    is_known = any(heading_key(word) in known for word in words)
    # One NaN or one label does not make a header of a row of measurements.
    n_measured = sum(bool(_MEASURED.fullmatch(plain_number(cell))) for cell in filled)
    has_words = is_known or (len(words) > 0 and n_measured <= len(words))
    return _Rank(is_known, has_words, len(filled))


def _is_number(cell: str) -> bool:
    return bool(_NUMBERS.fullmatch(plain_number(cell)))


def _sheet_rows(path: Path, known: set[str]) -> Rows:
    import openpyxl

    check_file(path, MAX_TABLE_BYTES)
    with reading(path, "a workbook"):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * MAX_TABLE_BYTES:
                raise ValueError(f"it unpacks to over {4 * MAX_TABLE_BYTES // 2**20:,} MiB.")
        with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record a wrong size
                texts = enumerate((list(map(_cell_text, row)) for row in sheet.values), start=1)
                sheets[sheet.title] = [(line, cells) for line, cells in texts if any(cells)]
    tables = [
        title
        for title, rows in sheets.items()
        if any(rank > _Rank(True, True, 1) for rank in _top_ranks(rows, known))
    ]
    if len(tables) > 1:
        raise ValueError(
            f"{path.name} has a table on several sheets ({', '.join(tables)}). "
            "Save the one you want as its own file."
        )
    return sheets[tables[0]] if tables else max(sheets.values(), key=len, default=[])


def _cell_text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def _top_ranks(rows: Rows, known: set[str]) -> list[_Rank]:
    """Numbers and a label are no header if that label comes again, or they follow such a row."""
    top = [tuple(cells) for _, cells in rows[:_HEADER_WITHIN]]
    counts = Counter(chain.from_iterable(map(enumerate, set(top))))
    ranks: list[_Rank] = []
    for cells in top:
        rank = _header_rank(cells, known)
        words = [entry for entry in enumerate(cells) if entry[1] and not _is_number(entry[1])]
        recurs = any(counts[entry] > 1 for entry in words)
        as_data = _Rank(width=rank.width)
        is_data = 2 * len(words) <= rank.width and (recurs or as_data in ranks[-1:])
        ranks.append(as_data if is_data else rank)
    return ranks


def _table(path: Path, rows: Rows, known: set[str], separator: str, names: Sequence[str]) -> Table:
    ranks = _top_ranks(rows, known)
    if not rows:
        return _under(path, [], [], separator)
    start = ranks.index(max(ranks))
    best = ranks[start]
    of_numbers = [row for row, rank in enumerate(ranks) if not rank.has_words and rank.width > 1]
    is_title = best.width == 1 and not best.has_known_heading and of_numbers
    has_header = best.has_words and not is_title
    if not has_header:
        start = min(of_numbers, default=0)
    if has_header or _are_numbered(rows[start][1]):
        header, body = rows[start][1], rows[start + 1 :]
    else:
        header, body = list(names), rows[start:]
        width = max(len(_trimmed(cells)) for _, cells in body[:_HEADER_WITHIN])
        if len(names) != width:
            example = stating("channel_names", [f"ch{column}" for column in range(min(width, 64))])
            raise OptionError(
                f"{path.name} needs a first row that names its columns. For a table of signals, "
                f"name all {width} in order, as in {example}."
            )
    preamble = "\n".join(" ".join(row) for _, row in rows[:start])
    return replace(_under(path, header, body, separator), preamble=preamble)


def _are_numbered(cells: list[str]) -> bool:
    """As pandas heads columns that have no names, perhaps after an empty cell for its index.

    A mere 1, 2, 3 may be data.
    """
    texts = _trimmed(cells if cells[0] else cells[1:])
    try:
        numbers = [float(text.replace(",", ".")) for text in texts]
    except ValueError:
        return False
    count = list(range(len(numbers) + 1))
    if numbers == count[1:]:
        return len(numbers) > 3
    return len(numbers) > 1 and numbers == count[:-1]


def _trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that a separator at the end of a row leaves."""
    return list(dropwhile(lambda cell: not cell, reversed(cells)))[::-1]


def _under(path: Path, header: list[str], body: Rows, separator: str) -> Table:
    if not body:
        error = EmptyTable(f"{path.name} has no rows of data under a header.")
        error.header = header
        raise error
    cells = np.full((len(body), len(header)), "", dtype=object)
    for target, (line, row) in zip(cells, body, strict=True):
        if any(row[len(header) :]):
            raise ValueError(
                f"{path.name}, line {line}: {len(row)} cells, but the header has {len(header)}. "
                "Put quotes around any cell that holds the separator."
            )
        target[: len(row)] = row[: len(header)]
    line, last = body[-1]
    word, *figures = [cell for cell in last if cell] or [""]
    is_summary = _SUMMARY.fullmatch(word) and all(map(_is_number, figures))
    if is_summary and (cells == word).sum() == 1:
        raise ValueError(f"{path.name}, line {line}: {word!r} is a summary, not data. Remove it.")

    kept = [index for index, heading in enumerate(header) if heading]
    # pandas and R write row names under an empty first heading.
    unnamed = [i for i in range(kept[0], len(header)) if not header[i] and any(cells[:, i])]
    if unnamed:
        raise ValueError(f"{path.name}: column {unnamed[0] + 1} has values but no heading.")
    headings = [
        f"{header[index]} {index + 1}"
        if _SPARE.fullmatch(header[index]) and header.count(header[index]) > 1
        else header[index]
        for index in kept
    ]
    repeated = [name for name, count in Counter(headings).items() if count > 1]
    if repeated:
        raise ValueError(f"{path.name} has more than one column {repeated[0]!r}. Keep one.")
    return Table(path, headings, cells[:, kept], [line for line, _ in body], separator)
