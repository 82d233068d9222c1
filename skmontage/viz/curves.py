"""Held-out score against what it costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.metrics import precision_recall_curve

from skmontage.evaluation.summaries.comparison import summarize_comparison
from skmontage.evaluation.summaries.terms import terms_by, with_terms
from skmontage.metrics import partial_pr_auc
from skmontage.viz.style import (
    BLUE,
    GREY,
    INK,
    PALE,
    add_legend,
    check_frame,
    count_ticks,
    dress,
    get_axes,
    legend_above,
    series_style,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ALPHA, LAMBDA = "\N{GREEK SMALL LETTER ALPHA}", "\N{GREEK SMALL LETTER LAMDA}"


def plot_alpha_path(
    path: pd.DataFrame, *, score_label: str = "Held-out score", ax: Sequence[Axes] | None = None
) -> Figure:
    """Draw cost against alpha, score against size, and score against cost.

    There is a line for each lambda, with bars of one standard error. The last panel traces the
    Pareto front, and all three ring the recommended point. After Haworth (2025). A path without
    scores shows its usefulness instead.

    Parameters
    ----------
    path : DataFrame
        From `skmontage.evaluation.alpha_path`.
    score_label : str, default="Held-out score"
        For the axis of the scores.
    ax : sequence of three Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure
    """
    columns = ["alpha", "lam", "n_channels", "cost", "score", "score_se", "pareto", "recommended"]
    check_frame(path, columns, "alpha_path")
    spread = " \N{PLUS-MINUS SIGN} SE"
    if path["score"].isna().all():
        check_frame(path, ["usefulness"], "alpha_path")
        path = path.assign(score=path["usefulness"], score_se=0.0)
        score_label, spread = "Usefulness kept", ""
    figure, axes = get_axes(ax, 3, (11.5, 3.6))
    by_alpha, by_size, by_cost = axes

    lines = []
    for index, (lam, rows) in enumerate(path.sort_values("alpha").groupby("lam")):
        style = {**series_style(index), "markersize": 4.5, "linewidth": 1.4}
        (line,) = by_alpha.plot(rows["alpha"], rows["cost"], **style)
        by_size.errorbar(
            rows["n_channels"], rows["score"], rows["score_se"], elinewidth=0.7, **style
        )
        by_cost.plot(rows["cost"], rows["score"], linestyle="none", **style)
        lines.append((line, f"{LAMBDA} = {lam:g}"))

    front = path[path["pareto"]].sort_values(["cost", "score"])
    (steps,) = by_cost.step(front["cost"], front["score"], where="post", color=GREY, zorder=1)
    panels = [("alpha", "cost"), ("n_channels", "score"), ("cost", "score")]
    for point in path[path["recommended"]].to_dict("records"):
        for panel, (x, y) in zip(axes, panels, strict=True):
            (ring,) = panel.plot(point[x], point[y], "o", ms=13, mfc="none", mec=INK, mew=1.5)
        setting = f"{ALPHA} = {point['alpha']:g}, {LAMBDA} = {point['lam']:g}"
        legend_above(by_size, [(ring, f"Recommended: {setting}")])

    dress(by_alpha, f"Usefulness to keep, {ALPHA}", "Cost")
    dress(by_size, "Channels", score_label + spread)
    dress(by_cost, "Cost", score_label)
    count_ticks(by_size)
    by_cost.set_ylim(by_size.get_ylim())
    add_legend(by_alpha, lines, loc="upper left")
    legend_above(by_cost, [(steps, "Pareto front")])
    return figure


def plot_comparison(
    results: pd.DataFrame, *, score_label: str = "Held-out score", ax: Axes | None = None
) -> Figure:
    """Draw score against montage size for several selectors, over the band of chance.

    Points are the scores of `summarize_comparison`, with their 95% intervals. The band runs from
    the 5th to the 95th percentile of random montages, taken in each split and then averaged. A
    selector that chose its own size is one point at its mean size, with a bar over the range.

    Parameters
    ----------
    results : DataFrame
        From `skmontage.evaluation.compare_selectors`.
    score_label : str, default="Held-out score"
        For the axis of the scores.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure
    """
    check_frame(results, ["selector", "n_channels", "split", "score"], "compare_selectors")
    if "test_ratio" not in results:  # a table of the user's own is read as one of k folds
        results = results.assign(test_ratio=1 / max(results["split"].nunique() - 1, 1))
    summary = summarize_comparison(results, baseline=results["selector"].iloc[0])
    points = dict(list(summary.groupby("selector", sort=False)))
    whole_cap, chance = points.pop("all", None), points.pop("random", None)
    sizes = np.unique(results.loc[results["selector"] != "all", "n_channels"])
    figure, (ax,) = get_axes(ax, 1, (7.5, 4))

    entries: list[tuple[Any, str]] = []
    for index, (name, rows) in enumerate(points.items()):
        # Side by side, so that the error bars do not hide each other.
        shift = (index - (len(points) - 1) / 2) * min(0.05, 0.3 / len(points))
        places = np.interp(rows["n_channels"], sizes, np.arange(len(sizes))) + shift
        style = series_style(index)
        (line,) = ax.plot(places, rows["score"], markersize=5, linewidth=1.5, zorder=3, **style)
        thin = {"color": style["color"], "linewidth": 0.9, "alpha": 0.6}
        ax.vlines(places, rows["score_low"], rows["score_high"], **thin)
        if len(rows) == 1:
            chosen = results.loc[results["selector"] == name, "n_channels"]
            span = np.searchsorted(sizes, [chosen.min(), chosen.max()]) + shift
            ax.hlines(rows["score"], *span, **thin)
        entries.append((line, str(name)))
    if whole_cap is not None:
        line = ax.axhline(whole_cap["score"].mean(), color=INK, ls="--", linewidth=1.1)
        size = results.loc[results["selector"] == "all", "n_channels"].max()
        entries.append((line, f"All {size:g} channels"))
    if chance is not None:
        draws = with_terms(results[results["selector"] == "random"])
        entries.append((_draw_chance(ax, draws, sizes), "Random (5-95%)"))

    ticks = np.arange(len(sizes))[:: len(sizes) // 20 + 1]
    ax.set_xticks(ticks, [f"{size:g}" for size in sizes[ticks]])
    dress(ax, "Channels", f"{score_label}, 95% interval")
    add_legend(ax, entries, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _draw_chance(ax: Axes, draws: pd.DataFrame, sizes: np.ndarray) -> tuple[Any, Any]:
    means = terms_by(draws, ["n_channels"]).groupby("n_channels")["term"].mean()
    draws = draws[draws["terms"].map(len) > 0]
    by_split = draws["terms"].map(np.mean).groupby([draws["n_channels"], draws["split"]])
    band = pd.DataFrame({"mean": means})
    for end, share in {"low": 0.05, "high": 0.95}.items():
        reach = by_split.quantile(share) - by_split.mean()
        band[end] = means + reach.groupby("n_channels").mean()
    places = np.searchsorted(sizes, band.index)
    if len(band) == 1:  # give a lone size some width
        band = band.iloc[[0, 0]]
        places = places + np.array([-0.5, 0.5])
    area = ax.fill_between(places, band["low"], band["high"], color=PALE, alpha=0.7, linewidth=0)
    (line,) = ax.plot(places, band["mean"], color=GREY, linestyle=":", linewidth=1.3)
    return area, line


def plot_partial_pr(
    y_true: ArrayLike,
    y_score: ArrayLike,
    min_recall: float = 0.7,
    *,
    pos_label: Any = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the precision-recall curve, and shade the area that `partial_pr_auc` measures.

    Parameters
    ----------
    y_true, y_score : array-like of shape (n_samples,)
        Labels of two classes, and scores that are higher for the positive one.
    min_recall : float, default=0.7
        Where the shaded area begins.
    pos_label : label, optional
        The positive class. By default the one that sorts last.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from skmontage.viz import plot_partial_pr
    >>> figure = plot_partial_pr([0, 1, 0, 1], [0.1, 0.3, 0.4, 0.8])
    """
    score = partial_pr_auc(y_true, y_score, min_recall, pos_label=pos_label)
    positive = np.ravel(y_true) == (np.unique(y_true)[1] if pos_label is None else pos_label)
    precision, recall, _ = precision_recall_curve(positive, y_score, drop_intermediate=True)
    # The curve's last point, at no recall, is a convention and belongs to no threshold.
    precision[-1] = precision[-2]

    figure, (ax,) = get_axes(ax, 1, (5, 4))
    ax.step(recall, precision, where="post", color=BLUE, linewidth=1.6, clip_on=False)
    edge = np.maximum(recall, min_recall)
    area = ax.fill_between(edge, precision, step="post", color=BLUE, alpha=0.25, linewidth=0)
    chance = ax.axhline(positive.mean(), color=GREY, linestyle=":", linewidth=1.3)
    ax.axvline(min_recall, color=INK, linestyle="--", linewidth=0.9)
    ax.set(xlim=(0, 1), ylim=(0, 1.04 * precision.max()))
    dress(ax, "Recall", "Precision")
    name = f"AUC-PR-{min_recall:g} = {score:.3g}"
    legend_above(ax, [(area, name), (chance, f"Chance = {positive.mean():.3g}")])
    return figure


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
