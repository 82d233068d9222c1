"""Which side of the head each channel is on, and which channel mirrors it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from skmontage.channels.sites import SITES, side_of

Pairs = list[tuple[int, int]]

_EXACT = 1e-5  # metres: rounding in a file, far below any digitiser's error
_MAX_TOLERANCE = 0.02  # metres


def sides_and_pairs(
    names: Sequence[str], sites: Sequence[tuple[str, ...]], positions: np.ndarray
) -> tuple[np.ndarray, Pairs]:
    """Return each channel's side (-1, 0, 1 or NaN) and the one-to-one (left, right) pairs.

    Positions decide if the layout mirrors exactly. Otherwise 10-05 names decide, since real
    heads are lopsided, and the other channels pair with whichever lies at their mirror image.
    """
    named = np.array([bool(channel) for channel in sites])
    tolerance = _tolerance(positions)
    x = positions[:, 0]
    sides = np.where(2 * np.abs(x) <= tolerance, 0, np.sign(x))
    sides[named] = [side_of(channel) for channel in sites if channel]

    by_name = pairs_by_name(names, sites)
    exact = _exact_pairs(positions, by_name)
    for left, right in exact:
        sides[left], sides[right] = -1, 1
    free = _unpaired(exact, len(names))
    by_name = [(left, right) for left, right in by_name if free[left] and free[right]]
    nearby = _pairs_by_position(positions, free & ~named, tolerance)
    return sides, sorted(exact + by_name + nearby)


def pairs_by_name(names: Sequence[str], sites: Sequence[tuple[str, ...]]) -> Pairs:
    """Pair C3 with C4, and F7-T7 with F8-T8 or, failing that, with T8-F8."""
    left = []
    right = defaultdict(list)
    for index in sorted(range(len(names)), key=names.__getitem__):  # whatever the input order
        if side_of(sites[index]) < 0:
            left.append(index)
        elif side_of(sites[index]) > 0:
            right[sites[index]].append(index)
    partners: dict[int, int] = {}
    for direction in (1, -1):
        for index in left:
            mirror = tuple(SITES[site].mirror for site in sites[index][::direction])
            if index not in partners and right[mirror]:
                partners[index] = right[mirror].pop(0)
    return list(partners.items())


def _exact_pairs(positions: np.ndarray, by_name: Pairs) -> Pairs:
    """Return the exact mirror images, if they account for most of the layout."""
    mirrored = positions * [-1, 1, 1]
    # Names go first, to tell apart two channels at one position.
    pairs = [
        (left, right)
        for left, right in by_name
        if mirrored[left, 0] > _EXACT and np.abs(mirrored[left] - positions[right]).max() <= _EXACT
    ]
    pairs += _pairs_by_position(positions, _unpaired(pairs, len(positions)), _EXACT)
    n_lateral = np.sum(2 * np.abs(positions[:, 0]) > _EXACT)
    return pairs if 2 * len(pairs) > n_lateral / 2 else []


def _pairs_by_position(positions: np.ndarray, eligible: np.ndarray, tolerance: float) -> Pairs:
    left = np.flatnonzero(eligible & (2 * positions[:, 0] < -tolerance))
    right = np.flatnonzero(eligible & (2 * positions[:, 0] > tolerance))
    gaps = cdist(positions[left] * [-1, 1, 1], positions[right])
    # Capped, so that channels without a partner cannot pull true pairs apart.
    matches = zip(*linear_sum_assignment(np.minimum(gaps, 2 * tolerance)), strict=True)
    return [(int(left[i]), int(right[j])) for i, j in matches if gaps[i, j] <= tolerance]


def _tolerance(positions: np.ndarray) -> float:
    """Return half the usual gap between neighbours: further off, a neighbour is as likely."""
    known = positions[~np.isnan(positions[:, 0])]
    if len(known) < 2:
        return _MAX_TOLERANCE
    nearest = np.partition(cdist(known, known), 1, axis=1)[:, 1]
    return min(float(np.median(nearest)) / 2, _MAX_TOLERANCE)


def _unpaired(pairs: Pairs, n_channels: int) -> np.ndarray:
    return ~np.isin(np.arange(n_channels), pairs)
