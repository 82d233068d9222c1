"""The gist of a report, for a terminal."""

import textwrap

from skmontage.report.page import Interval, Page, Table
from skmontage.report.wording import score, span

_WIDTH = 100


def as_text(page: Page) -> str:
    """The verdict, the summary, the headline figures, the essential tables and the cautions."""
    parts = [_wrapped(page.verdict), _wrapped(page.summary)]
    if page.facts:
        parts.append(_table(Table([], page.facts)))
    for section in page.sections:
        if section.essential:
            parts += [_table(block) for block in section.blocks if isinstance(block, Table)]
    parts += [_wrapped(page.definition), *map(_wrapped, page.cautions)]
    return "\n\n".join(filter(None, parts))


def printable(text: str) -> str:
    """Keep control characters in a name from acting on the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, break_on_hyphens=False)


def _table(table: Table) -> str:
    headings = [table.headings] if table.headings else []
    rows = [list(map(_cell, row)) for row in [*headings, *table.rows]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        ("* " if place == table.marked else "  ") + "  ".join(map(str.ljust, row, widths)).rstrip()
        for place, row in enumerate(rows, start=-len(headings))
    )


def _cell(cell: str | Interval) -> str:
    if isinstance(cell, Interval):
        return score(cell.score) + (f" ({span(cell)})" if span(cell) else "")
    return printable(cell)
