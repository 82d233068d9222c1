"""The montages that no other beats on cost, asymmetry and score."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from skmontage.viz.style import add_legend, check_frame, dress, get_axes, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_pareto_front(
    front: pd.DataFrame, *, score_label: str = "Held-out score", ax: Axes | None = None
) -> Figure:
    """Draw score against cost, with a series for each number of one-sided pairs.

    Bars are one standard error. A front without scores shows its usefulness instead.

    Parameters
    ----------
    front : DataFrame
        From `skmontage.evaluation.pareto_front`.
    score_label : str, default="Held-out score"
        For the vertical axis.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure
    """
    check_frame(front, ["cost", "asymmetry", "usefulness"], "pareto_front")
    label = f"{score_label} \N{PLUS-MINUS SIGN} SE"
    if "score" not in front:
        front = front.assign(score=front["usefulness"], score_se=0.0)
        label = "Usefulness kept"
    figure, (ax,) = get_axes(ax, 1, (7, 4))
    entries = []
    for index, (count, rows) in enumerate(front.sort_values("cost").groupby("asymmetry")):
        style = {**series_style(index), "markersize": 6, "linewidth": 1.2, "elinewidth": 0.7}
        bars = ax.errorbar(rows["cost"], rows["score"], rows["score_se"], **style)
        entries.append((bars.lines[0], f"{count:g} unpaired" if count else "Symmetric"))
    dress(ax, "Cost", label)
    add_legend(ax, entries, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
