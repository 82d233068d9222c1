"""Constraints as the searches see them: linear inequalities over a 0/1 choice of channels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress

import numpy as np

# Channel indices, ascending.
Subset = tuple[int, ...]

# Sums that differ by less than this share of their unit are equal.
SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Rule:
    """``lower <= rows @ z <= upper`` for the choice `z`, within `slack`. Messages say `label`."""

    label: str
    rows: np.ndarray
    lower: float = -np.inf
    upper: float = np.inf
    slack: float = SLACK

    def holds(self, masks: np.ndarray) -> np.ndarray:
        """Whether each mask of shape (..., n_channels) obeys the rule."""
        sums = masks @ self.rows.T
        return np.all(
            (sums >= self.lower - self.slack) & (sums <= self.upper + self.slack), axis=-1
        )


@dataclass(frozen=True, eq=False)
class Rules:
    """Everything that a choice of channels must obey.

    Attributes
    ----------
    allowed, required : ndarray of bool
        The channels that may be kept, and those that must be.
    linear : tuple of Rule
    couples : tuple of (int, int)
        Channels that `linear` lets in only together, so that a search moves them as one.
    """

    allowed: np.ndarray
    required: np.ndarray
    linear: tuple[Rule, ...] = ()
    couples: tuple[tuple[int, int], ...] = ()

    @property
    def n_channels(self) -> int:
        return len(self.allowed)

    def plus(self, *rules: Rule) -> Rules:
        return replace(self, linear=self.linear + rules)

    def of_size(self, size: int) -> Rules:
        """The same rules, for exactly `size` channels."""
        return self.plus(Rule(f"`n_channels={size}`", np.ones((1, self.n_channels)), size, size))

    def up_to(self, size: int) -> Rules:
        """The same rules, for 1 to `size` channels."""
        label = f"`max_channels={size}`" if size < self.allowed.sum() else "keeping any channel"
        return self.plus(Rule(label, np.ones((1, self.n_channels)), 1, size))

    def moves(self) -> tuple[Subset, list[Subset]]:
        """The channels that every choice holds, and the smallest groups that may join them."""
        coupled = set(chain.from_iterable(self.couples))
        singles = [(channel,) for channel in range(self.n_channels) if channel not in coupled]
        fixed: list[int] = []
        free = []
        for unit in sorted(singles + [tuple(sorted(couple)) for couple in self.couples]):
            if any(self.required[channel] for channel in unit):
                fixed += unit
            elif all(self.allowed[channel] for channel in unit):
                free.append(unit)
        return tuple(sorted(fixed)), free

    def hold(self, masks: np.ndarray) -> np.ndarray:
        """Whether each mask of shape (..., n_channels) obeys every rule."""
        fine = np.all((masks <= self.allowed) & (masks >= self.required), axis=-1)
        for rule in self.linear:
            fine = fine & rule.holds(masks)
        return fine

    def valid(self, subsets: Sequence[Subset]) -> list[Subset]:
        """Those of `subsets` that obey every rule."""
        return list(compress(subsets, self.hold(to_masks(subsets, self.n_channels))))

    def exceeded(self, masks: np.ndarray) -> np.ndarray:
        """Whether each mask is past a limit that adding channels can only make worse."""
        past = np.zeros(masks.shape[:-1], dtype=bool)
        for rule in self.linear:
            if (rule.rows >= 0).all():
                past |= ~replace(rule, lower=-np.inf).holds(masks)
        return past


def to_masks(subsets: Sequence[Subset], n_channels: int) -> np.ndarray:
    """Subsets as a boolean array of shape (n_subsets, n_channels)."""
    masks = np.zeros((len(subsets), n_channels), dtype=bool)
    rows = np.repeat(np.arange(len(subsets)), list(map(len, subsets)))
    masks[rows, np.fromiter(chain.from_iterable(subsets), dtype=np.intp, count=len(rows))] = True
    return masks


def to_subset(mask: np.ndarray) -> Subset:
    return tuple(np.flatnonzero(mask).tolist())


def asymmetry(masks: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """How many of the mirror `pairs`, of shape (n_pairs, 2), each mask keeps one side of."""
    return (masks[..., pairs[:, 0]] != masks[..., pairs[:, 1]]).sum(axis=-1)


def pair_rows(pairs: np.ndarray, n_channels: int, sign: float) -> np.ndarray:
    """A row for each pair, with 1 at its first channel and `sign` at its second."""
    rows = np.zeros((len(pairs), n_channels))
    np.put_along_axis(rows, pairs, np.array([[1.0, sign]]), axis=1)
    return rows
