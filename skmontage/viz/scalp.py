"""A value for each channel, as a map on the scalp."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.montage import Montage, places_of
from skmontage.channels.names import sites_of
from skmontage.channels.sites import recording_sites
from skmontage.viz.cap import (
    Discs,
    cap_of,
    draw_head,
    electrodes_of,
    head_inches,
    is_on_head,
    require_positions,
    short_labels,
)
from skmontage.viz.grid import GridDiscs, draw_plate, grid_inches
from skmontage.viz.style import GREY, PLAIN, get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

_N_NAMED_WHEN_CROWDED = 5


def plot_scalp_map(
    values: Any,
    *,
    montage: Any = None,
    label: str | None = None,
    limits: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw importance, vote frequency or any other value per channel on the scalp.

    Each disc has the colour of its own value, and the scalp between is interpolated. A bipolar
    channel sits midway between its electrodes. A channel without a finite value is hollow.
    On small axes only the five highest channels are named. A grid is drawn as one, with no
    interpolation.

    Parameters
    ----------
    values : Series, mapping or fitted channel selector
        By channel name. A selector shows its `frequencies_`, else its `scores_`.
    montage : Montage, DigMontage, str, mapping or array, optional
        The positions, as for the selectors. By default the selector's, else from the names.
    label : str, optional
        For the colour bar. By default the name of the Series, or of the selector's evidence.
    limits : (float, float), optional
        The ends of the colour scale. By default 0 and 1 for votes, else the range of the values.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from skmontage.viz import plot_scalp_map
    >>> votes = {"Fz": 0.2, "C3": 0.4, "Cz": 0.8, "C4": 0.4, "Pz": 1.0}
    >>> figure = plot_scalp_map(votes, label="Share of votes", limits=(0, 1))
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    series, usual_limits = _evidence(values)
    cap = cap_of(values, list(series.index), montage)
    placed = np.isfinite(places_of(cap)).all(axis=1)
    require_positions(list(series.index[~placed & np.isfinite(series)]))
    shown = series[placed].to_numpy()
    known = np.isfinite(shown)
    if not known.any():
        raise ValueError("No channel has a finite value, so there is nothing to draw.")
    limits = usual_limits if limits is None else limits
    if limits is not None and not limits[0] < limits[1]:
        raise ValueError(f"limits must be (low, high), not {limits}.")
    low, high = (shown[known].min(), shown[known].max()) if limits is None else limits

    labels = np.array(short_labels(cap.names))[placed].tolist()
    on_head = is_on_head(cap)
    points = _channel_points(cap)
    width, height = (np.full(2, head_inches(len(labels))) if on_head else grid_inches(points)) + 0.3
    figure, (ax,) = get_axes(ax, 1, (width + 0.9, height))
    if on_head:
        outline = draw_head(ax)
    else:
        draw_plate(ax, points)
    colours = ScalarMappable(Normalize(low, high), "viridis")
    bar = ax.figure.colorbar(colours, ax=ax, shrink=0.6, fraction=0.04, pad=0.02)
    bar.set_label(str(series.name or "") if label is None else label, **PLAIN)
    bar.ax.tick_params(labelsize="small")
    bar.ax.spines[:].set_visible(False)

    ranks = pd.Series(shown).where(known).rank(ascending=False, method="first").to_numpy()
    discs = (Discs if on_head else GridDiscs)(ax, points, labels, ranks <= _N_NAMED_WHEN_CROWDED)
    if on_head:
        _interpolate(ax, discs.points[known], shown[known], colours, outline)
    faces = np.where(known[:, None], colours.to_rgba(shown), 1.0)
    light = faces[:, :3] @ [0.299, 0.587, 0.114] > 0.47
    discs.draw(
        faces=list(faces),
        edges=["white" if has_value else GREY for has_value in known],
        inks=["black" if is_light else "white" for is_light in light],
    )
    return figure


def _evidence(source: Any) -> tuple[pd.Series, tuple[float, float] | None]:
    if isinstance(source, pd.Series | Mapping):
        return pd.Series(source, dtype=float), None
    if hasattr(source, "fit"):
        check_is_fitted(source)
    if hasattr(source, "frequencies_"):
        return pd.Series(source.frequencies_, source.channel_names_, name="Share of votes"), (0, 1)
    if hasattr(source, "scores_"):
        return pd.Series(source.scores_, source.channel_names_, name="Importance"), None
    raise TypeError(
        f"{type(source).__name__} has no value for each named channel. Pass a Series or a mapping "
        "by channel name, or a selector that has frequencies_ or scores_."
    )


def _channel_points(cap: Montage) -> np.ndarray:
    """Where each placed channel goes. One referred to an ear, like C3-M2, stays at C3."""
    _, electrodes, wiring = electrodes_of(cap)
    points = []
    for ends, sites in zip(wiring, sites_of(cap.names), strict=True):
        if len(ends) == 2:
            ends = [ends[sites.index(site)] for site in recording_sites(sites)]
        if ends:
            points.append(electrodes[ends].mean(axis=0))
    return np.array(points)


def _interpolate(
    ax: Axes, points: np.ndarray, values: np.ndarray, colours: ScalarMappable, outline: Circle
) -> None:
    from scipy.interpolate import RBFInterpolator

    side = np.linspace(-1, 1, 160)
    grid = np.dstack(np.meshgrid(side, side)).reshape(-1, 2)
    # A linear kernel, because cubic patches overshoot and streak between close electrodes.
    pixels = colours.to_rgba(RBFInterpolator(points, values, kernel="linear")(grid))
    # Fade where no electrode is near, so that a partial cap claims nothing about the rest.
    pixels[:, 3] = np.clip((0.6 - KDTree(points).query(grid)[0]) / 0.2, 0, 1)
    view = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    image = pixels.reshape(len(side), len(side), 4)
    shading = ax.imshow(image, extent=(-1, 1, -1, 1), origin="lower", interpolation="bilinear")
    shading.set(clip_path=outline, zorder=1)
    ax.set(**view)
