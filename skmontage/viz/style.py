"""Colours, axes and text that all the pictures share."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
RED, PINK, SKY = "#D55E00", "#CC79A7", "#56B4E9"
INK, GREY, PALE = "#222222", "#767676", "#DDDDDD"
_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, INK)
_MARKERS = "osD^vPXh"

# Users' names are text, even with a $ in them.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def series_style(index: int) -> dict[str, Any]:
    """A colour and a marker, so that no series is told apart by colour alone."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def get_axes(
    ax: Any, count: int, size: tuple[float, float], **grid: Any
) -> tuple[Figure, list[Axes]]:
    """The figure and the `count` axes to draw on: those in `ax`, or new ones in a row."""
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        # pyplot's figures have windows, which only the main thread may open.
        is_main = threading.current_thread() is threading.main_thread()
        figure = (plt.figure if is_main else plt.Figure)(figsize=size, layout="constrained")
        grid.setdefault("ncols", count)
        made = figure.subplots(squeeze=False, **grid)
        for spare in made.flat[count:]:
            spare.remove()
        return figure, list(made.flat[:count])
    axes = list(np.ravel(ax))
    if not all(isinstance(panel, Axes) for panel in axes):
        raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}.")
    if len(axes) != count:
        raise ValueError(f"This picture needs {count} axes, but ax has {len(axes)}.")
    return axes[0].figure.figure, axes  # twice, to get out of a subfigure


def dress(ax: Axes, xlabel: str, ylabel: str) -> None:
    """Label the axes, and give them a light frame and grid."""
    ax.set_xlabel(xlabel, **PLAIN)
    ax.set_ylabel(ylabel, **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize="small")
    ax.grid(axis="y", color=PALE, linewidth=0.6)
    ax.set_axisbelow(True)


def add_legend(ax: Axes, entries: Sequence[tuple[Any, str]], **placing: Any) -> None:
    """Add a legend of (artist, label) entries, with the labels exactly as given."""
    # Matplotlib would drop labels that start with an underscore.
    handles = [handle for handle, _ in entries]
    legend = ax.legend(handles, ["."] * len(handles), frameon=False, fontsize="small", **placing)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **PLAIN)


def legend_above(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """Put the legend in a row over the axes, where it can hide no data."""
    add_legend(
        ax,
        entries,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(entries),
        borderaxespad=0.2,
        columnspacing=1.2,
        handletextpad=0.5,
    )


def count_ticks(ax: Axes) -> None:
    """Put the x ticks at whole numbers."""
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5], min_n_ticks=1))


def check_frame(frame: Any, columns: Sequence[str], source: str) -> None:
    """Refuse anything but a filled DataFrame with these columns."""
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"Pass the DataFrame from {source}, not {type(frame).__name__}.")
    missing = [column for column in columns if column not in frame]
    if missing:
        raise ValueError(f"The table lacks {', '.join(missing)}. Pass the one from {source}.")
    if frame.empty:
        raise ValueError(f"The table from {source} has no rows, so there is nothing to draw.")
