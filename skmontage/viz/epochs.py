"""The quality of each epoch, and the run that was kept."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skmontage.epochs import ContiguousEpochSelector
from skmontage.viz.style import BLUE, GREY, RED, count_ticks, dress, get_axes, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_epoch_quality(selector: ContiguousEpochSelector, *, ax: Axes | None = None) -> Figure:
    """Draw the quality of each epoch, with the kept run shaded and any gaps marked.

    Parameters
    ----------
    selector : fitted ContiguousEpochSelector
        Its qualities and its run are drawn.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from skmontage import ContiguousEpochSelector
    >>> from skmontage.viz import plot_epoch_quality
    >>> selector = ContiguousEpochSelector(quality="precomputed").fit([[0], [1], [1], [0]])
    >>> figure = plot_epoch_quality(selector)
    """
    if not isinstance(selector, ContiguousEpochSelector):
        raise TypeError(f"Pass a fitted ContiguousEpochSelector, not {type(selector).__name__}.")
    check_is_fitted(selector)
    quality = selector.quality_
    start, stop = selector.start_, selector.stop_
    epochs = np.arange(len(quality))

    figure, (ax,) = get_axes(ax, 1, (8, 3))
    marker = "o" if len(quality) <= 200 else "none"
    (line,) = ax.plot(epochs, quality, color=GREY, linewidth=0.9, marker=marker, ms=3, mfc="white")
    ax.plot(epochs[start:stop], quality[start:stop], color=BLUE, lw=1.4, marker=marker, ms=3.5)
    span = ax.axvspan(start - 0.5, stop - 0.5, color=BLUE, alpha=0.13, linewidth=0)
    entries: list[tuple[Any, str]] = [
        (span, f"Kept: {stop - start:,} of {len(quality):,} epochs ({start:,} to {stop - 1:,})"),
        (line, "Rejected"),
    ]
    if len(selector.gaps_):
        upright = ax.get_xaxis_transform()
        gaps = ax.vlines(selector.gaps_ - 0.5, 0, 1, RED, ":", linewidth=1.2, transform=upright)
        entries.append((gaps, "Gap"))
    ax.margins(x=0.01, y=0.08)
    dress(ax, "Epoch", "Quality" if selector.aggregate == "mean" else "Quality of the worst signal")
    count_ticks(ax)
    legend_above(ax, entries)
    return figure
