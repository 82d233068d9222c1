"""Kept electrodes on the head."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.montage import Montage
from skmontage.channels.names import counted, find_channels, sites_of
from skmontage.channels.sensors import EEG
from skmontage.electrodes.selector import wiring_of
from skmontage.electrodes.wiring import AVERAGE, BIPOLAR, Wiring
from skmontage.viz.cap import (
    Discs,
    cap_of,
    draw_head,
    electrodes_of,
    head_inches,
    is_on_head,
    names_in,
    require_positions,
)
from skmontage.viz.grid import GridDiscs, draw_plate, grid_inches
from skmontage.viz.style import BLUE, GREY, INK, ORANGE, PALE, PLAIN, get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_montage(
    kept: Any, *, channels: Sequence[str] | None = None, montage: Any = None, ax: Axes | None = None
) -> Figure:
    """Draw the kept electrodes on the head, filled, among the dropped ones, hollow.

    A bipolar channel is a line between its two electrodes. An `ElectrodeSelector`'s reference is
    orange. Crowded electrodes are nudged apart.
    Sensors that are not on a head, such as an EMG grid, are drawn flat and in their places.
    On small axes only the kept ones are named, or none, so that no name is under 6 points.

    Parameters
    ----------
    kept : list of str or fitted channel selector
        The channels to fill in.
    channels : list of str, optional
        The whole cap. By default the selector's channels, else those of `montage`, else `kept`.
    montage : Montage, DigMontage, str, mapping or array, optional
        The positions, as for the selectors. By default the selector's, else from the names.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from skmontage.viz import plot_montage
    >>> figure = plot_montage(["C3", "C4"], montage="biosemi32")
    >>> figure.axes[0].get_title()
    '2 of 32 channels'
    """
    head = _Head.of(kept, channels, montage)
    width, height = head.inches(len(head.labels))
    figure, (ax,) = get_axes(ax, 1, (width, height + 0.3))
    head.draw_outline(ax)
    head.draw_electrodes(ax)
    return figure


def plot_montages(
    kept: Mapping[Any, Any],
    *,
    channels: Sequence[str] | None = None,
    montage: Any = None,
    ax: Sequence[Axes] | None = None,
) -> Figure:
    """Draw several montages side by side, each as in `plot_montage`.

    Parameters
    ----------
    kept : mapping
        From each panel's title to its list of names or its fitted selector.
    channels, montage : optional
        As for `plot_montage`, shared by the panels.
    ax : sequence of Axes, optional
        One for each montage.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from skmontage.viz import plot_montages
    >>> figure = plot_montages({"motor": ["C3", "C4"], "visual": ["Oz"]}, montage="biosemi16")
    >>> len(figure.axes)
    2
    """
    if not isinstance(kept, Mapping):
        raise TypeError("kept must map titles to montages. To draw one, use plot_montage.")
    if not kept:
        raise ValueError("kept is empty. Give at least one montage to draw.")
    heads = [_Head.of(choice, channels, montage) for choice in kept.values()]
    sizes = [head.inches(1.5 * head.active.sum() + 0.1 * len(head.labels)) for head in heads]
    width, height = np.max(sizes, axis=0)
    nrows = math.ceil(len(heads) / 4)
    ncols = math.ceil(len(heads) / nrows)
    grid_size = (ncols * width, nrows * (height + 0.5))
    figure, axes = get_axes(ax, len(heads), grid_size, nrows=nrows, ncols=ncols)
    for title, head, panel in zip(kept, heads, axes, strict=True):
        head.draw_outline(panel, f"{title}\n")
    for head, panel in zip(heads, axes, strict=True):
        head.draw_electrodes(panel)
    return figure


@dataclass(frozen=True)
class _Head:
    """A cap as physical electrodes. Each channel has the indices of its one or two."""

    labels: list[str]
    points: np.ndarray
    kept: list[list[int]]
    dropped: list[list[int]]
    on_head: bool
    reference: int | None = None
    title: str = ""

    @classmethod
    def of(cls, source: Any, channels: Sequence[str] | None, montage: Any) -> _Head:
        if isinstance(source, Mapping):
            raise TypeError("To draw several montages, use plot_montages.")
        if isinstance(source, Wiring):
            return cls._of_wiring(source, montage.names, montage)
        if hasattr(source, "electrodes_"):
            names = source.channel_names_
            cap = cap_of(source, names if channels is None else channels, montage)
            return cls._of_wiring(wiring_of(source), names, cap)
        if hasattr(source, "fit"):
            check_is_fitted(source)
            if not hasattr(source, "selected_channels_"):
                raise TypeError(
                    f"{type(source).__name__} is not a channel selector. Pass the selector "
                    "itself, such as pipeline['select'], or a list of names."
                )
            kept, whole = source.selected_channels_, source.channel_names_
        else:
            kept = [source] if isinstance(source, str) else list(source)
            if not all(isinstance(name, str) for name in kept):
                raise TypeError("kept must be channel names or a fitted selector, not a mask.")
            whole = names_in(montage) or kept
        cap = cap_of(source, whole if channels is None else channels, montage)
        if cap.sensor == EEG and all(len(ends) < 2 for ends in sites_of(cap.names)):
            # Bipolar channels can be formed from a cap of single electrodes.
            pairs = [name for name in kept if len(sites_of([name])[0]) == 2]
            cap = cap.pick(cap.names + pairs)
        chosen = set(find_channels(kept, cap.names, what="kept"))
        labels, points, wiring = electrodes_of(cap)
        require_positions([cap.names[i] for i in sorted(chosen) if not wiring[i]])
        return cls(
            labels,
            points,
            kept=[wiring[i] for i in sorted(chosen)],
            dropped=[ends for i, ends in enumerate(wiring) if i not in chosen],
            on_head=is_on_head(cap),
        )

    @classmethod
    def _of_wiring(cls, wiring: Wiring, names: Sequence[str], cap: Montage) -> _Head:
        """`names` are those of the channels that `wiring` numbers."""
        worn = [names[electrode] for electrode in wiring.electrodes]
        places = find_channels(worn, cap.names, what="kept")
        head = cls.of(worn, cap.names, cap)
        ends = electrodes_of(cap)[2]
        discs: dict[Any, int] = {
            electrode: ends[place][0]
            for electrode, place in zip(wiring.electrodes, places, strict=True)
        }
        head = replace(head, reference=discs.get(wiring.reference))
        count = f"{len(wiring) + 1} electrodes,"
        if wiring.reference == BIPOLAR:
            kept = [[discs[first], discs[second]] for first, second in wiring.pairs]
            return replace(head, kept=kept, title=f"{count} in pairs")
        if wiring.reference is None:
            return replace(head, title=f"{count}\nagainst the recording's own reference")
        reference = "their average" if wiring.reference == AVERAGE else wiring.reference_in(names)
        return replace(head, title=f"{count} against {reference}")

    @property
    def active(self) -> np.ndarray:
        return np.isin(np.arange(len(self.labels)), [end for ends in self.kept for end in ends])

    def inches(self, n_labels: float) -> np.ndarray:
        return np.full(2, head_inches(n_labels)) if self.on_head else grid_inches(self.points)

    def draw_outline(self, ax: Axes, heading: str = "") -> None:
        if self.on_head:
            draw_head(ax)
        else:
            draw_plate(ax, self.points)
        count = len(self.kept)
        title = counted(count, "channel")
        if any(len(ends) == 2 for ends in self.kept):
            title += f" on {self.active.sum()} of {len(self.labels)} electrodes"
        elif self.dropped:
            title = f"{count} of {count + len(self.dropped)} channels"
        ax.set_title(heading + (self.title or title), size="medium", **PLAIN)
        hidden = self.dropped.count([])
        if hidden:
            note = f"Not drawn: {hidden} dropped, with no position"
            place = {"transform": ax.transAxes, "ha": "center", "va": "top"}
            ax.text(0.5, 0.01, note, size="x-small", color=GREY, **place)  # type: ignore[arg-type]

    def draw_electrodes(self, ax: Axes) -> None:
        active = self.active
        discs = (Discs if self.on_head else GridDiscs)(ax, self.points, self.labels, active)
        for channels, colour, width in ((self.dropped, PALE, 1.2), (self.kept, BLUE, 3)):
            for ends in channels:
                if len(ends) == 2:
                    ax.plot(*discs.points[ends].T, color=colour, linewidth=width)
        faces = [BLUE if is_kept else "white" for is_kept in active]
        edges = [INK if is_kept else "#AAAAAA" for is_kept in active]
        inks = ["white" if is_kept else GREY for is_kept in active]
        if self.reference is not None:
            faces[self.reference] = ORANGE
            inks[self.reference] = INK
        discs.draw(faces, edges, inks)
