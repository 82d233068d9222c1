"""A place for each channel, on a page that has a button for each."""

from typing import NamedTuple

import numpy as np

from skmontage.channels.montage import Montage, places_of
from skmontage.viz.cap import electrodes_of, is_on_head
from skmontage.viz.geometry import roomy_radius, spread

_LARGEST = 0.105  # head radii
_LEGIBLE = 0.05
# The share of the head that the buttons take up. With more, they are pushed from their places.
_COVER, _MOST_COVER = 0.48, 0.6


class Layout(NamedTuple):
    """`points` are from -1 to 1, with the nose at the top. They are NaN where none is known."""

    points: np.ndarray
    radius: float
    on_head: bool


def lay_out(cap: Montage) -> Layout:
    """Equal discs, as large as will fit. A bipolar channel lies between its two electrodes."""
    placed = np.isfinite(places_of(cap)).all(axis=1)
    points = np.full((len(cap), 2), np.nan)
    if not placed.any():
        return Layout(points, _LARGEST, on_head=False)
    _, electrodes, ends = electrodes_of(cap)
    middles = np.array([electrodes[pair].mean(axis=0) for pair in ends if pair])
    usual, tightest = np.sqrt(np.array([_COVER, _MOST_COVER]) / len(middles))
    radius = min(max(usual, _LEGIBLE), tightest, _LARGEST)
    if is_on_head(cap):
        points[placed] = spread(middles, np.full(len(middles), radius))
        return Layout(points, radius, on_head=True)
    middles -= (middles.min(axis=0) + middles.max(axis=0)) / 2
    points[placed] = middles / (abs(middles).max() + 1)
    distinct = np.unique(points[placed], axis=0)
    return Layout(points, min(roomy_radius(distinct), _LARGEST), on_head=False)
