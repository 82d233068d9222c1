"""A table of text cells that turns them into names and numbers, or says which cell is wrong."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

_MISSING = {"", "n/a", "na", "nan", "#n/a"}
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_FULL_WIDTH = {ord(mark) + 0xFEE0: mark for mark in "0123456789.+-eE"}
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")


@lru_cache(maxsize=4096)
def heading_key(heading: str) -> str:
    """Reduce a heading to what it means.

    Examples
    --------
    >>> heading_key("Subject ID"), heading_key("X (mm)")
    ('subject_id', 'x')
    """
    return re.sub(r"[\s-]+", "_", _UNIT.sub("", heading).casefold())


def plain_number(cell: str) -> str:
    """With ASCII for a typographic minus, and for the full-width forms of East Asian keyboards."""
    if cell.isascii():
        return cell
    return cell.translate(_FULL_WIDTH).replace("\N{MINUS SIGN}", "-")


def as_text_cell(text: str) -> str:
    """Mark text that a spreadsheet would run as a formula. ``Table.text`` undoes it.

    Examples
    --------
    >>> as_text_cell("=1+1"), as_text_cell("Cz")
    ("'=1+1", 'Cz')
    """
    return f"'{text}" if _FORMULA.match(text) else text


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed text ``cells`` of shape (rows, headings), and the file's line for each row.

    The ``preamble`` is what stands above the headings. ARFF may declare a column of labels.
    """

    path: Path
    headings: list[str]
    cells: np.ndarray
    lines: list[int]
    separator: str
    preamble: str = ""
    declared_label: str | None = None

    def take(self, rows: np.ndarray) -> "Table":
        return replace(self, cells=self.cells[rows], lines=np.array(self.lines)[rows].tolist())

    def find(self, spellings: Sequence[str]) -> str | None:
        """Return the heading of the first of ``spellings`` that the table has, in any case."""
        for spelling in spellings:
            matches = [name for name in self.headings if heading_key(name) == heading_key(spelling)]
            if len(matches) > 1:
                raise ValueError(f"{self.path.name} has both {matches[0]!r} and {matches[1]!r}.")
            if matches:
                return matches[0]
        return None

    def require(self, spellings: Sequence[str]) -> str:
        """Return what ``find`` does, or raise an error that lists the table's columns."""
        heading = self.find(spellings)
        if heading is None:
            shown = ", ".join(self.headings[:10]) + (", ..." if len(self.headings) > 10 else "")
            raise ValueError(
                f"{self.path.name} needs a column named {' or '.join(map(repr, spellings))}. "
                f"It has: {shown}."
            )
        return heading

    def text(self, heading: str, *, optional: bool = False) -> np.ndarray:
        """Return a column as strings. An empty or n/a cell is an error, or "" if optional."""
        column = self._columns([heading])[:, 0]
        cleaned = {cell: _plain_text(cell) for cell in set(column)}
        text = np.array([cleaned[cell] for cell in column], dtype=object)
        if not optional:
            self.refuse(text == "", heading, "the cell has no value")
        return text

    def classes(self, heading: str) -> np.ndarray:
        """Return a column of names, with "" for none. NA may be a class; n/a is not."""
        column = self._columns([heading])[:, 0]
        is_name = (column == "NA") | (column == "Na") | (column == "na")
        return np.where(is_name, column, self.text(heading, optional=True))

    def numbers(self, headings: Sequence[str], *, optional: bool = False) -> np.ndarray:
        """Return columns as finite floats. An empty or n/a cell is an error, or NaN if optional."""
        cells = self._columns(headings)
        try:
            values = cells.astype(float)
        except ValueError:
            comma = self._has_decimal_commas(cells, headings)
            values = np.array([_number(cell, comma) for cell in cells.flat]).reshape(cells.shape)
        for row, column in np.argwhere(~np.isfinite(values) & ~(optional & (cells == ""))):
            cell = cells[row, column]
            if cell.casefold() not in _MISSING:
                raise self.error(row, headings[column], f"{cell!r} is not a plain, finite number")
            if not optional:
                raise self.error(row, headings[column], "the number is missing")
        return values

    def error(self, row: int, heading: str, problem: str) -> ValueError:
        """Return an error that points at one cell."""
        place = f"{self.path.name}, line {self.lines[row]}, column {heading!r}"
        return ValueError(f"{place}: {problem}.")

    def refuse(self, is_wrong: np.ndarray, heading: str, problem: str) -> None:
        """Raise the `error` of the first row that is wrong, if any is."""
        if is_wrong.any():
            raise self.error(int(is_wrong.argmax()), heading, problem)

    def _columns(self, headings: Sequence[str]) -> np.ndarray:
        index = {heading: column for column, heading in enumerate(self.headings)}
        return self.cells[:, [index[heading] for heading in headings]]

    def _has_decimal_commas(self, cells: np.ndarray, headings: Sequence[str]) -> bool:
        commas = {place: cell for place, cell in np.ndenumerate(cells) if "," in cell}
        if not commas:
            return False
        row, column = max(commas, key=lambda place: "." in commas[place])
        cell = commas[row, column]
        could_be_thousands = all(map(_THOUSANDS.fullmatch, commas.values()))
        has_points = any("." in plain_number(text) for text in cells.flat)
        if (could_be_thousands and self.separator != ";") or has_points:
            raise self.error(
                row,
                headings[column],
                f"the comma in {cell!r} may mark decimals or thousands. "
                "Save the numbers with one kind of decimal mark and no thousands marks",
            )
        return True


def _plain_text(cell: str) -> str:
    if cell.casefold() in _MISSING:
        return ""
    cell = unicodedata.normalize("NFC", cell)  # macOS writes an accent as a second character
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _number(cell: str, decimal_comma: bool) -> float:
    cell = plain_number(cell)
    try:
        return float(cell.replace(",", ".") if decimal_comma else cell)
    except ValueError:
        return np.nan
