"""Sensors that are not on a head: a grid, a strip, or any other flat layout."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skmontage.viz.cap import SMALLEST_FONT, Discs
from skmontage.viz.style import GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RADIUS, _MARGIN = 0.46, 0.8  # in units of the usual gap between neighbours
_INCHES, _MOST_INCHES = 0.48, 11  # for that gap, and for the whole


def grid_inches(points: np.ndarray) -> np.ndarray:
    """The width and height at which names can be read, with room for a title."""
    size = _INCHES * (np.ptp(points, axis=0) + 2 * _MARGIN)
    return np.maximum(size / max(size.max() / _MOST_INCHES, 1), [2.4, 1.2])


def draw_plate(ax: Axes, points: np.ndarray) -> None:
    from matplotlib.patches import FancyBboxPatch

    low, high = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
    corner = tuple(low + 0.4)
    width, height = high - low - 0.8
    ax.add_patch(FancyBboxPatch(corner, width, height, "round,pad=0.3", fc="#F6F6F6", ec=GREY))
    ax.set(aspect="equal", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_axis_off()


class GridDiscs(Discs):
    """Discs that stay exactly in their places. They are named if the names fit."""

    def _arrange(self, points: np.ndarray, wanted: np.ndarray) -> None:
        self.points = points
        self.radii = np.full(len(points), _RADIUS)
        fit = SMALLEST_FONT * np.median(self._reach) <= 1.1 * _RADIUS * self._scale
        self.named = np.full(len(points), fit)
