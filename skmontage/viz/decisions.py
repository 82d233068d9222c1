"""Held-out decisions: the ROC curve, the confusion matrix, and predicted against true values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skmontage.viz.style import BLUE, GREY, INK, ORANGE, PLAIN, SKY, add_legend, dress, get_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The false and the true positive rates.
Curve = tuple[np.ndarray, np.ndarray]
_MOST_POINTS, _MOST_CURVES, _MOST_PANELS, _MOST_LABELLED = 400, 60, 6, 12


def plot_roc(curve: Curve, parts: Sequence[Curve], sensitivities: Mapping[float, float]) -> Figure:
    """`parts` are drawn thin, and `sensitivities`, by specificity, are marked on `curve`."""
    figure, (ax,) = get_axes(None, 1, (4.8, 4.6))
    ax.plot([0, 1], [0, 1], color=GREY, linestyle=":", linewidth=1.2)
    for part in parts[:_MOST_CURVES]:
        ax.plot(*_thinned(part), color=SKY, linewidth=0.7, alpha=0.6)
    ax.plot(*_thinned(curve), color=BLUE, linewidth=2.2, clip_on=False)
    entries = []
    for (specificity, sensitivity), marker in zip(sensitivities.items(), "oD", strict=True):
        (point,) = ax.plot(1 - specificity, sensitivity, marker, color=ORANGE, mec=INK)
        point.set_clip_on(False)
        entries.append((point, f"{sensitivity:.0%} found at {specificity:.0%} specificity"))
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    dress(ax, "1 \N{MINUS SIGN} specificity", "Sensitivity")
    add_legend(ax, entries, loc="lower right")
    return figure


def plot_confusion(counts: pd.DataFrame) -> Figure:
    """Each true class is a row of `counts`, and is drawn as shares."""
    shares = counts.div(counts.sum(axis=1), axis=0).fillna(0).to_numpy()
    side = min(2.6 + 0.45 * len(counts), 8)
    figure, (ax,) = get_axes(None, 1, (side + 0.6, side))
    image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    names, places = list(map(str, counts.index)), range(len(counts))
    ax.set_xticks(places, names, rotation=30, ha="right", fontsize="small", **PLAIN)
    ax.set_yticks(places, names, fontsize="small", **PLAIN)
    ax.set(xlabel="Decided", ylabel="True")
    if len(counts) > _MOST_LABELLED:
        figure.colorbar(image, shrink=0.7)
        return figure
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.6 else INK
        ax.text(column, row, f"{share:.0%}", color=colour, ha="center", va="center")
    return figure


def plot_predicted(outputs: Mapping[str, tuple[Any, Any]]) -> Figure:
    """A panel for each of the first few outputs, from its true and its predicted values."""
    shown = list(outputs.items())[:_MOST_PANELS]
    n_rows, n_columns = -(-len(shown) // 3), min(len(shown), 3)
    size = 3.6 * n_columns + 0.6, 3.8 * n_rows
    figure, axes = get_axes(None, len(shown), size, nrows=n_rows, ncols=n_columns)
    for ax, (name, (true, predicted)) in zip(axes, shown, strict=True):
        alpha = float(np.clip(200 / len(true), 0.08, 0.8))
        ax.scatter(true, predicted, s=10, color=BLUE, alpha=alpha, linewidths=0, rasterized=True)
        ax.axline((np.mean(true),) * 2, slope=1, color=GREY, linestyle=":", linewidth=1.2)
        dress(ax, f"True {name}", f"Predicted {name}")
    return figure


def _thinned(curve: Curve) -> Curve:
    places = np.unique(np.linspace(0, len(curve[0]) - 1, _MOST_POINTS).astype(int))
    return curve[0][places], curve[1][places]
