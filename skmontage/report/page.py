"""The parts of a report. They hold plain text; only `html` knows of markup."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import nan
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fact(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    detail: str = ""


class Interval(NamedTuple):
    """A score. Its ends are NaN if unknown."""

    score: float
    low: float = nan
    high: float = nan

    @classmethod
    def of(cls, estimate: Mapping[str, float]) -> Interval:
        return cls(estimate["score"], estimate["low"], estimate["high"])


Cell = str | Interval


@dataclass(frozen=True)
class Table:
    """Rows of cells under `headings`, if any. The row `marked` stands out."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    marked: int | None = None


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn only if the page is, and its description."""

    draw: Callable[[], Figure]
    caption: str


@dataclass(frozen=True)
class Tags:
    """Names, each with a short remark."""

    remarks: dict[str, str]


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


Block = str | Table | Picture | Tags | Bullets


@dataclass(frozen=True)
class Section:
    """Blocks under a title. The tables of an `essential` one are printed in the terminal too."""

    title: str
    blocks: Sequence[Block]
    essential: bool = False


@dataclass(frozen=True)
class Page:
    """A whole report. It opens with any `verdict`, and `definition` says what its scores mean.

    `cautions` are what a reader must know before trusting any figure.
    """

    title: str
    summary: str
    facts: list[Fact]
    sections: Sequence[Section] = ()
    cautions: Sequence[str] = ()
    verdict: str = ""
    definition: str = ""
