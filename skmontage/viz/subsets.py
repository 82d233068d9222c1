"""How subsets of channels score: by size, and layout by layout."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils import check_scalar
from sklearn.utils.validation import check_is_fitted

from skmontage.viz.head import plot_montages
from skmontage.viz.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    PLAIN,
    RED,
    SKY,
    check_frame,
    count_ticks,
    dress,
    get_axes,
    legend_above,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PERCENT = "Score, % of all channels"


def plot_size_sweep(
    sweep: pd.DataFrame, *, recommended: int | None = None, ax: Axes | None = None
) -> Figure:
    """Draw the scores of random subsets at each size, with their median and their best.

    After Figure 3 of Gelbard-Sagiv et al. (Sensors 23(13):5805, 2023).

    Parameters
    ----------
    sweep : DataFrame
        From `skmontage.evaluation.size_sweep`.
    recommended : int, optional
        A size to mark.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure
    """
    check_frame(sweep, ["n_channels", "percent_of_full"], "size_sweep")
    figure, (ax,) = get_axes(ax, 1, (7.5, 4))
    by_size = sweep.groupby("n_channels")["percent_of_full"]
    summary = by_size.agg(["median", "max"])

    step = np.diff(summary.index).min() if len(summary) > 1 else 1
    counts = by_size.transform("size").to_numpy()
    jitter = np.random.default_rng(0).uniform(-0.28, 0.28, len(sweep)) * step * (counts > 1)
    dots = ax.scatter(
        sweep["n_channels"] + jitter,
        sweep["percent_of_full"],
        s=7,
        color=SKY,
        alpha=np.clip(6 / np.sqrt(counts), 0.15, 0.9),
        linewidth=0,
        rasterized=True,
    )
    (median,) = ax.plot(summary["median"], "o-", color=BLUE, markersize=4, linewidth=1.6)
    (best,) = ax.plot(summary["max"], "^-", color=ORANGE, markersize=4, linewidth=1.1)
    entries = [(dots, "Subset"), (median, "Median"), (best, "Best")]
    entries.append((ax.axhline(100, color=INK, linestyle="--", linewidth=1), "All channels"))
    if recommended is not None:
        line = ax.axvline(recommended, color=RED, linestyle=":", linewidth=1.5)
        entries.append((line, f"Recommended: {recommended}"))
    dress(ax, "Channels", _PERCENT)
    count_ticks(ax)
    legend_above(ax, entries)
    return figure


def plot_ranked_layouts(
    results: Any, *, n_top: int = 15, ax: Sequence[Axes] | None = None
) -> Figure:
    """Draw the channels and the scores of the best layouts, beside the ranking of them all.

    Scores are medians over the splits, with bars between the quartiles. Those that racing only
    estimated are hollow, or pale in the ranking.

    Parameters
    ----------
    results : DataFrame or fitted ExhaustiveChannelSelector
        Its `results_`, drawn in the order of the rows.
    n_top : int, default=15
        How many layouts to spell out.
    ax : sequence of three Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure
    """
    if hasattr(results, "fit"):
        check_is_fitted(results)
        results = getattr(results, "results_", results)
    columns = ["channels", "percent_of_full", "percent_q1", "percent_q3", "estimated"]
    check_frame(results, columns, "ExhaustiveChannelSelector.results_")
    top = results.head(check_scalar(n_top, "n_top", Integral, min_val=1))
    uses = Counter(name for layout in top["channels"] for name in layout)
    names = [name for name, _ in uses.most_common()]

    widths = [max(0.19 * len(names), 1.8), 2.4, 3.2]
    size = (sum(widths) + 1.6, max(0.2 * len(top) + 1.2, 3))
    figure, (members, scores, ranking) = get_axes(ax, 3, size, width_ratios=widths)
    _draw_members(members, top["channels"], names)
    _draw_scores(scores, top)
    for panel in (members, scores):
        panel.set_yticks(range(1, len(top) + 1))
        panel.set_ylim(len(top) + 0.6, 0.4)
        panel.tick_params(axis="y", length=0, labelleft=panel is members)
        panel.spines["left"].set_visible(False)
    _draw_ranking(ranking, results, len(top))
    return figure


def plot_layout_range(search: Any, *, ax: Sequence[Axes] | None = None) -> Figure:
    """Draw the best, the median and the worst layout of a search, each on a head.

    After Figure 5 of Gelbard-Sagiv et al. (Sensors 23(13):5805, 2023). A race tries mostly good
    layouts, so its median and worst are only those of the layouts that it tried.

    Parameters
    ----------
    search : ExhaustiveChannelSelector
        Fitted.
    ax : sequence of three Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure
    """
    check_is_fitted(search)
    columns = ["channels", "percent_of_full", "estimated"]
    results = getattr(search, "results_", search)
    check_frame(results, columns, "ExhaustiveChannelSelector")
    ranked = results.sort_values("percent_of_full", ascending=False, kind="stable")
    tried = " tried" if results["estimated"].any() else ""
    rows = {
        "Best": results.iloc[0],
        "Median": ranked.iloc[len(ranked) // 2],
        "Worst": ranked.iloc[-1],
    }
    layouts = {
        f"{name}{tried}: {row['percent_of_full']:.1f}% of all": row["channels"]
        for name, row in rows.items()
    }
    return plot_montages(layouts, montage=search.montage_, ax=ax)


def _draw_members(ax: Axes, layouts: pd.Series, names: list[str]) -> None:
    cells = [(names.index(name), rank) for rank, layout in enumerate(layouts, 1) for name in layout]
    columns, ranks = np.transpose(cells)
    ax.scatter(columns, ranks, s=45, color=BLUE, linewidth=0)
    dress(ax, "", "Rank")
    ax.grid(axis="x", color=PALE, linewidth=0.6)
    ax.set_xticks(range(len(names)), names, rotation=90, **PLAIN)
    ax.set_xlim(-0.6, len(names) - 0.4)


def _draw_scores(ax: Axes, top: pd.DataFrame) -> None:
    ranks = np.arange(1, len(top) + 1)
    ax.hlines(ranks, top["percent_q1"], top["percent_q3"], color=BLUE, linewidth=1.3)
    faces = np.where(top["estimated"], "white", BLUE).tolist()
    ax.scatter(top["percent_of_full"], ranks, s=28, c=faces, edgecolors=BLUE, zorder=3)
    ax.axvline(100, color=INK, linestyle="--", linewidth=1)
    dress(ax, _PERCENT, "")


def _draw_ranking(ax: Axes, results: pd.DataFrame, n_top: int) -> None:
    ranks = np.arange(1, len(results) + 1)
    percent = results["percent_of_full"].to_numpy()
    estimated = results["estimated"].to_numpy(dtype=bool)
    entries = []
    for rows, label, colour, marker in (
        (estimated, "Estimated", "#B5B5B5", "x"),
        (~estimated, "Scored in full", BLUE, "o"),
    ):
        if rows.any():
            (dots,) = ax.plot(ranks[rows], percent[rows], marker, c=colour, ms=3, rasterized=True)
            entries.append((dots, label))
    ax.axvspan(0.8, n_top + 0.5, color=GREY, alpha=0.1, linewidth=0)
    ax.axhline(100, color=INK, linestyle="--", linewidth=1)
    ax.set_xscale("log")
    ax.set_xlim(left=0.8)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    dress(ax, f"Rank among {len(results):,} layouts", _PERCENT)
    if estimated.any():
        legend_above(ax, entries)
