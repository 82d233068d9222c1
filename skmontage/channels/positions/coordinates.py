"""Bring coordinates to metres, with x to the right and y to the nose."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skmontage.channels.positions.templates import site_positions

HEAD_RADIUS = 0.095  # metres, as in MNE
NOSE_DIRECTIONS = {  # where a file's nose points -> the rotation of its x and y into ours
    "+y": np.array([[1, 0], [0, 1]]),
    "+x": np.array([[0, -1], [1, 0]]),
    "-y": np.array([[-1, 0], [0, -1]]),
    "-x": np.array([[0, 1], [-1, 0]]),
}


def as_positions(coordinates: Any, n_channels: int, on_head: bool = True) -> np.ndarray:
    """Check (n, 2) or (n, 3) coordinates and return them as (n, 3): on a head, in metres."""
    try:
        positions = np.array(coordinates, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError("positions must be two or three numbers for each channel.") from error
    if positions.shape not in ((n_channels, 2), (n_channels, 3)):
        raise ValueError(
            f"positions must have a row of x, y or x, y, z for each of the {n_channels} "
            f"channels, but their shape is {positions.shape}."
        )
    if np.isinf(positions).any():
        raise ValueError("positions must be finite. Use NaN where a position is unknown.")
    positions = np.pad(positions, [(0, 0), (0, 3 - positions.shape[1])])
    unknown = np.isnan(positions).any(axis=1)
    positions[unknown] = np.nan
    if unknown.all() or not on_head:
        return positions
    return positions * _metres_per_unit(positions[~unknown])


def _metres_per_unit(positions: np.ndarray) -> float:
    """Tell the unit from the size of the head, which is more reliable than a file's word."""
    distances = np.linalg.norm(positions, axis=1)
    radius = float(np.median(distances))
    if radius < 0.3:
        return 1.0
    for unit in (0.01, 0.001):
        if 0.03 <= radius * unit < 0.3:
            return unit
    is_flat = not positions[:, 2].any()
    return HEAD_RADIUS / (distances.max() if is_flat else radius)  # e.g. a unit sphere or disc


def rotation_from_sites(
    sites: Sequence[tuple[str, ...]], positions: np.ndarray, declared: str | None
) -> np.ndarray | None:
    """Return the turn or flip of x and y that puts 10-05 sites where they belong.

    Among equally good ones the ``declared`` nose wins, then a turn. None if names cannot tell.
    """
    if not any(sites):
        return None
    expected = (site_positions(sites) - site_positions([("Cz",)]))[:, :2]
    # Sites around the vertex say nothing of direction.
    telling = (np.linalg.norm(expected, axis=1) > 0.04) & np.isfinite(positions[:, 0])
    expected = expected[telling]
    measured = positions[telling, :2]
    if len(measured) < 2 or not measured.any():
        return None

    turns = [NOSE_DIRECTIONS[nose] for nose in sorted(NOSE_DIRECTIONS, key=lambda n: n != declared)]
    candidates = turns + [turn * [[-1], [1]] for turn in turns]
    cosines = np.array([np.sum(measured @ candidate.T * expected) for candidate in candidates])
    cosines /= np.linalg.norm(measured) * np.linalg.norm(expected)
    if cosines.max() < 0.7:
        return None
    return candidates[np.argmax(cosines > cosines.max() - 0.2)]
