"""Lay electrodes out in the unit disc: the head from above, nose up."""

import numpy as np
from scipy.spatial import KDTree

_TYPICAL_CENTRE = np.array([0.0, 0.017, 0.035])  # metres, in MNE's head frame
_GAP = 1.06  # between the centres of two discs that touch, in diameters


def project(positions: np.ndarray) -> np.ndarray:
    """Flatten (n, 3) positions to (n, 2), with the head's widest circle at radius 1.

    Distance from the middle is the angle from the vertex. A layout without heights is only
    scaled.
    """
    if not positions[:, 2].any():
        return positions[:, :2] / (np.hypot(*positions[:, :2].T).max() or 1)
    x, y, z = (positions - _sphere_centre(positions)).T
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
    angle = np.arctan2(y, x)
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def fill_head(points: np.ndarray) -> np.ndarray:
    """Fit projected points inside the outline, stretching a cap that goes all round to fill it."""
    low, high = points.min(axis=0), points.max(axis=0)
    if (low < -0.5).all() and (high > 0.5).all() and high[1] - low[1] > 1.5:
        middle = np.array([0, (low[1] + high[1]) / 2])
        points = (points - middle) / np.abs(points - middle).max(axis=0)
        radius = np.hypot(*points.T)
        if np.median(radius) > 0.85 and len(points) > 32:
            # A dense cap seen straight from above piles up at the rim. Unroll it.
            points *= (np.arcsin(0.96 * radius / radius.max()) / np.maximum(radius, 1e-9))[:, None]
    return 0.88 * points / max(1, np.hypot(*points.T).max())


def flatten(places: np.ndarray) -> np.ndarray:
    """From (n, 3) to (n, 2), seen square on, with neighbours about 1 apart."""
    places = places - places.mean(axis=0)
    if places[:, 2].any():
        places = places @ np.linalg.svd(places)[2].T
    distinct = np.unique(places[:, :2], axis=0)
    return places[:, :2] / (2 * _GAP * roomy_radius(distinct) if len(distinct) > 1 else 1)


def roomy_radius(points: np.ndarray) -> float:
    """The radius at which most discs around these points would not touch."""
    if len(points) < 2:
        return np.inf
    distances, _ = KDTree(points).query(points, k=2)
    return float(np.quantile(distances[:, 1], 0.25)) / (2 * _GAP)


def spread(points: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Nudge discs apart until none overlaps another or the rim of the unit circle."""
    turns = np.arange(len(points))
    # The tiny offsets give coincident points a direction to part in.
    points = points + 1e-6 * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(500):
        points /= np.maximum(np.hypot(*points.T) / (0.985 - radii), 1)[:, None]
        a, b = KDTree(points).query_pairs(2 * _GAP * radii.max(), output_type="ndarray").T
        apart = points[a] - points[b]
        distance = np.maximum(np.hypot(*apart.T), 1e-12)
        overlap = np.maximum(_GAP * (radii[a] + radii[b]) - distance, 0)
        if not (overlap > 0.02 * (radii[a] + radii[b])).any():
            break
        push = apart * (0.4 * overlap / distance)[:, None]
        np.add.at(points, a, push)
        np.subtract.at(points, b, push)
    return points


def _sphere_centre(positions: np.ndarray) -> np.ndarray:
    """Fit a sphere, leaning on a typical head where the electrodes are too few to tell."""
    offsets = positions - _TYPICAL_CENTRE
    squares = (offsets**2).sum(axis=1)
    design = 2 * (offsets - offsets.mean(axis=0))
    shift = np.linalg.solve(design.T @ design + 0.004 * np.eye(3), design.T @ squares)
    return _TYPICAL_CENTRE + shift
