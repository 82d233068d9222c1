"""Every answer of the integer program with total coverage, from one pass and with no solver.

With no other rules than which channels may and must be kept, the program is a multiple-choice
knapsack: of a mirror pair one takes neither side, the left, the right or both.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skmontage.channels.rules import SLACK, Rules
from skmontage.remembering import remembered

_WAYS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], dtype=bool)
_PRICE, _SHARE, _RANK, _ONE_SIDED = range(4)
_WIDEST_PRICES = 1024  # beyond this ratio, rounding in a sum could pass for the cheapest price
_LONGEST_FRONT = 20_000  # prices that follow the usefulness leave nearly every montage unbeaten


@dataclass(frozen=True, eq=False)
class Front:
    """The `shares` of the montages that no other beats on both counts, from the cheapest up.

    `steps` has, for each group of `members`, the way that each montage so far takes it, and the
    place of the montage that it extends.
    """

    shares: np.ndarray
    members: np.ndarray
    steps: list[tuple[np.ndarray, np.ndarray]]

    def reaching(self, alpha: float) -> np.ndarray | None:
        """The cheapest with a share of `alpha` or more, and of those the most useful; or None."""
        place = np.searchsorted(self.shares, alpha * (1 - SLACK))
        if place == len(self.shares):
            return None
        taken = []
        for ways, parents in reversed(self.steps):
            taken.append(ways[place])
            place = parents[place]
        return _mask(self.members, taken[::-1])


class Knapsack:
    """`shares` are each channel's part of all usefulness, and `pairs` has shape (n_pairs, 2).

    Of montages that tie on price and usefulness, the one with the least sum of `ranks` is kept.
    """

    def __init__(
        self,
        shares: np.ndarray,
        costs: np.ndarray,
        pairs: np.ndarray,
        lam: float,
        rules: Rules,
        ranks: np.ndarray,
    ) -> None:
        singles = np.setdiff1d(np.arange(len(shares)), pairs)
        self.members = np.vstack([pairs, np.c_[singles, singles]]).astype(int)
        is_pair = np.arange(len(self.members)) < len(pairs)
        # Of shape (n_groups, n_ways, 2). A single channel has no second side.
        taken = _WAYS & np.c_[np.ones_like(is_pair), is_pair][:, None]
        sides = self.members[:, None]
        obeys = (rules.allowed[sides] >= _WAYS) & (rules.required[sides] <= _WAYS)
        is_one_sided = _WAYS[:, 0] != _WAYS[:, 1]
        self.is_open = obeys.all(axis=2) & (is_pair[:, None] | ~is_one_sided)

        prices = np.r_[costs, lam]
        unit = min(prices[prices > 0], default=1.0)
        self.is_exact = prices.max() <= _WIDEST_PRICES * unit
        price, share, rank = ((taken * of[sides]).sum(axis=2) for of in (costs, shares, ranks))
        one_sided = is_pair[:, None] & is_one_sided
        self.sums = np.stack([(price + lam * one_sided) / unit, share, rank, one_sided])

    def front(self, max_asymmetry: int | None = None) -> Front | None:
        """None if it cannot be found exactly and quickly."""
        if not self.is_exact:
            return None
        return _front(self.sums, self.is_open, self.members, max_asymmetry)

    def ways_of(self, mask: np.ndarray) -> np.ndarray:
        """The way in which a montage takes each group."""
        return mask[self.members] @ [1, 2]

    def mask_of(self, ways: np.ndarray) -> np.ndarray:
        return _mask(self.members, ways)

    def asymmetry(self, ways: np.ndarray) -> int:
        return int(self.sums[_ONE_SIDED, np.arange(len(ways)), ways].sum())

    def in_doubt(self, ways: np.ndarray) -> np.ndarray:
        """What a montage as cheap and as useful as this one might take, in groups with a choice.

        At any rate of exchange between price and usefulness, it can fall no further short of a
        group's best way than this one does in all groups together. The closest call is always in.
        """
        prices, shares = self.sums[_PRICE], self.sums[_SHARE]
        is_priced = self.is_open & (prices > 0)
        rates = np.r_[0, shares[is_priced] / prices[is_priced]]
        values = np.where(self.is_open, shares, -np.inf).T - rates[:, None, None] * prices.T
        shortfalls = values.max(axis=1, keepdims=True) - values
        is_taken = np.eye(len(_WAYS), dtype=bool)[ways]
        gaps = shortfalls[:, is_taken.T].sum(axis=1)
        rivals = np.where(is_taken, np.inf, shortfalls[gaps.argmin()].T)
        is_rival = self.is_open & (rivals <= max(gaps.min() + SLACK, rivals.min()))
        return is_rival | (is_taken & is_rival.any(axis=1, keepdims=True))


@remembered  # it serves every alpha of a grid
def _front(
    terms: np.ndarray, are_open: np.ndarray, members: np.ndarray, max_asymmetry: int | None
) -> Front | None:
    sums = np.zeros((4, 1))
    steps = []
    for group, is_open in enumerate(are_open):
        ways, n_before = np.flatnonzero(is_open), sums.shape[1]
        sums = (terms[:, group, ways, None] + sums[:, None]).reshape(4, -1)
        kept = _unbeaten(sums, max_asymmetry)
        if group == len(are_open) - 1:  # no more is added, so room under the cap is no gain
            kept = kept[_unbeaten(sums[:, kept], None)]
        if len(kept) > _LONGEST_FRONT:
            return None
        steps.append((ways[kept // n_before].astype(np.uint8), (kept % n_before).astype(np.uint16)))
        sums = sums[:, kept]
    return Front(sums[_SHARE].copy(), members, steps)


def _mask(members: np.ndarray, ways: Any) -> np.ndarray:
    return np.isin(np.arange(members.max() + 1), members[_WAYS[ways]])


def _unbeaten(sums: np.ndarray, max_asymmetry: int | None) -> np.ndarray:
    """In order of price, the places of those that are more useful than all before them.

    Under a cap, each number of one-sided pairs has a front of its own.
    """
    shares, prices = sums[_SHARE].round(12), sums[_PRICE].round(9)
    if max_asymmetry is None:
        order = np.lexsort([sums[_RANK], -shares, prices])
    else:
        order = np.lexsort([sums[_RANK], -shares, prices, sums[_ONE_SIDED]])
        order = order[sums[_ONE_SIDED, order] <= max_asymmetry]
        shares += 2 * sums[_ONE_SIDED]  # above all with fewer
    shares = shares[order]
    is_unbeaten = np.ones(len(order), dtype=bool)
    is_unbeaten[1:] = shares[1:] > np.maximum.accumulate(shares)[:-1]
    return order[is_unbeaten]
