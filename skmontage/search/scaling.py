"""Restate sums of any scale for solvers, which read about eight digits of numbers near 1."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from skmontage.channels.rules import Rule

# Small enough that no solver's tolerance adds up to a whole digit.
BASE = 1024
# Solvers treat smaller coefficients erratically.
_SMALLEST = 1e-6
# A long sum that is met with no room to spare looks broken to a solver, now and then.
_HEADROOM = 0.05


def loosened(rule: Rule) -> Rule:
    """`rule` in numbers near 1. It lets in all that `rule` does, and perhaps some near misses."""
    rows = rule.rows
    bounds = [bound for bound in (rule.lower, rule.upper) if np.isfinite(bound)]
    if not bounds:
        return replace(rule, rows=rows[:0])
    if bounds[-1] in range(rows.shape[1] + 1) and ((rows == 0) | (abs(rows) == 1)).all():
        return rule  # it only counts channels
    if rule.lower == -np.inf:
        unit = rule.upper or rule.slack or 1.0
        rows = np.minimum(rows, 2 * unit) / unit
        return replace(rule, rows=np.where(rows < _SMALLEST, 0, rows), upper=rule.upper / unit)
    if rule.upper == np.inf and rule.lower > 0:
        rows = np.minimum(rows, rule.lower) / rule.lower
        return replace(rule, rows=np.where(rows > 0, np.maximum(rows, _SMALLEST), 0), lower=1.0)
    return rule


def exactly(values: np.ndarray) -> np.ndarray:
    return np.array(list(map(Fraction, values.tolist())), dtype=object)


def narrowed(weights: np.ndarray, most: Any, unit: Fraction) -> tuple[np.ndarray, Fraction]:
    """Smaller fractions that put all choices in the same order, and on the same side of `most`.

    If the large weights are near multiples of one step, and all that is left over is less than a
    step, then any step above what is left over will do: 1e10 beside 1 + 1 might as well be 6.
    """
    largest = abs(weights).max()
    if largest <= BASE * unit:
        return weights, most
    multiples = np.arange(1, BASE + 1)[:, None] * (weights / largest).astype(float)
    fits = abs(multiples - multiples.round()).sum(axis=1) < 0.25
    if not fits.any():
        return weights, most
    step = largest / (int(fits.argmax()) + 1)
    counts = exactly(multiples[fits.argmax()].round())
    allowed = round(most / step)
    rest, spare = narrowed(weights - counts * step, most - allowed * step, unit)
    reach = abs(rest).sum() + unit
    return counts * 2 * reach + rest, allowed * 2 * reach + max(min(spare, reach), -reach)


@dataclass(frozen=True, eq=False)
class LongSum:
    """``weights @ z <= most``, for fractions of one sign, however far apart they are."""

    weights: Any  # an array of Fraction
    most: Fraction
    unit: Fraction

    @classmethod
    def strict(cls, weights: np.ndarray, most: Fraction, slack: Fraction) -> "LongSum":
        """One that a solver cannot miss by more than `slack`."""
        far: Any = 2 * abs(most) + slack
        clipped = np.maximum(np.minimum(weights, far), -far)
        return cls(*narrowed(clipped, most + slack / 2, slack), slack)

    @property
    def most_carried(self) -> int:
        return len(self.weights) + 2

    def digits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The same as long addition, ``rows @ z + carrying @ carries <= limits``.

        There is a row for each digit, the lowest first. That one counts in `unit`, and keeps the
        fractions. The carries are whole numbers, at most `most_carried` from 0. A sum that is over
        by a small part of `unit` may pass.
        """
        most: Any = self.most / self.unit
        # Any weight far past the limit decides the matter alone.
        sizes = np.minimum(abs(self.weights) / self.unit, 2 * abs(most) + 1)
        rest = np.array([*sizes, most], dtype=object)
        table = []
        while max(rest[:-1]) > BASE:
            table.append(rest % BASE)
            rest //= BASE
        digits = np.array([*table, rest], dtype=float)
        if table:
            digits[0, -1] += _HEADROOM
        shape = len(digits), len(table)
        carrying = np.eye(*shape, k=-1) - BASE * np.eye(*shape)
        return digits[:, :-1] * np.where(self.weights < 0, -1, 1), carrying, digits[:, -1]


def missed(rule: Rule, mask: np.ndarray) -> list[LongSum]:
    """The row of `rule` that `mask` breaks most, if any, in a form that admits no near miss."""
    if rule.holds(mask):
        return []
    sums = rule.rows @ mask
    if sums.max() > rule.upper + rule.slack:
        row, most = rule.rows[sums.argmax()], rule.upper
    else:
        row, most = -rule.rows[sums.argmin()], -rule.lower
    return [LongSum.strict(exactly(row), Fraction(float(most)), Fraction(rule.slack))]
