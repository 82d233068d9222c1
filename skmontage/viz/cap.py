"""A head with a disc for each electrode, and names as large as will fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skmontage.channels.montage import Montage, places_of, resolve_montage
from skmontage.channels.names import bare, listing, sites_of
from skmontage.channels.positions.templates import template
from skmontage.channels.sensors import EEG, ON_THE_HEAD
from skmontage.viz.geometry import fill_head, flatten, project, roomy_radius, spread
from skmontage.viz.style import INK, PLAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Circle

SMALLEST_FONT, LARGEST_FONT = 6.0, 11.0  # points
_LARGEST_DISC = 0.115  # head radii
_MOST_COVER = 0.62  # the share of the head that discs can take up and still be parted
_LIMITS = {"xlim": (-1.12, 1.12), "ylim": (-1.06, 1.18)}


def cap_of(source: Any, names: Sequence[str], montage: Any) -> Montage:
    """The montage of `names`: from `montage`, else from a selector, else from the names."""
    for attribute in ("montage_", "montage"):
        montage = getattr(source, attribute, None) if montage is None else montage
    return resolve_montage(montage, names)


def names_in(montage: Any) -> list[str] | None:
    """The channels that a `montage` argument itself names, if it does."""
    if isinstance(montage, str):
        return list(template(montage))
    if hasattr(montage, "ch_names"):
        return list(montage.ch_names)
    if isinstance(montage, Mapping):
        return list(montage)
    return montage.names if isinstance(montage, Montage) else None


def is_on_head(cap: Montage) -> bool:
    return cap.sensor in ON_THE_HEAD


def can_draw(cap: Montage) -> bool:
    return bool(np.isfinite(places_of(cap)).all())


def require_positions(unplaced: Sequence[str]) -> None:
    if unplaced:
        raise ValueError(
            f"No position is known for {listing(unplaced)}. Use 10-05 names such as Cz, or pass "
            "montage=: a Montage (see Montage.read), the name of an MNE template, or a mapping "
            "of names to coordinates."
        )


def electrodes_of(cap: Montage) -> tuple[list[str], np.ndarray, list[list[int]]]:
    """The electrodes' labels and flat positions, and each channel's own: none if unplaced."""
    sites = sites_of(cap.names) if cap.sensor == EEG else [()] * len(cap)
    placed = np.isfinite(places_of(cap)).all(axis=1)
    require_positions([] if placed.any() else cap.names)
    if not is_on_head(cap):
        discs = [[int(placed[:i].sum())] if placed[i] else [] for i in range(len(cap))]
        return np.array(cap.names)[placed].tolist(), flatten(places_of(cap)[placed]), discs
    single = [i for i in np.flatnonzero(placed) if len(sites[i]) < 2]
    index = {sites[i][0]: place for place, i in enumerate(single) if sites[i]}
    labels = np.array(short_labels(cap.names))[single].tolist()
    points = [project(places_of(cap)[single])] if single else []

    # A bipolar channel knows only its midpoint, so its ends come from the template.
    pairs = {i: sites[i] for i in np.flatnonzero(placed) if len(sites[i]) == 2}
    ends = sorted({site for pair in pairs.values() for site in pair} - set(index))
    if ends:
        index |= {site: len(labels) + place for place, site in enumerate(ends)}
        labels += ends
        points.append(project(Montage.from_names(ends).positions))

    wiring = {i: [place] for place, i in enumerate(single)}
    wiring |= {i: [index[site] for site in pair] for i, pair in pairs.items()}
    return labels, fill_head(np.vstack(points)), [wiring.get(i, []) for i in np.arange(len(cap))]


def short_labels(names: Sequence[str]) -> list[str]:
    """Names without the recorder's padding, and on two lines if they are bipolar."""
    return [
        "\n".join(sites) if len(sites) == 2 else bare(name) or name
        for name, sites in zip(names, sites_of(names), strict=True)
    ]


def head_inches(n_labels: float) -> float:
    """The size of a head on which so many names can be read."""
    return float(np.clip(0.6 * np.sqrt(n_labels), 3.6, 11))


def draw_head(ax: Axes) -> Circle:
    """Draw the outline, nose and ears, and return the outline."""
    from matplotlib.patches import Circle, Ellipse, Polygon

    line: dict[str, Any] = {"edgecolor": INK, "linewidth": 1.1, "facecolor": "white", "zorder": 0}
    ax.add_patch(Polygon([(-0.13, 0.98), (0, 1.13), (0.13, 0.98)], joinstyle="round", **line))
    for side in (-1, 1):
        ax.add_patch(Ellipse((side * 1.015, 0), 0.14, 0.34, **line))
    ax.add_patch(Circle((0, 0), 1, **line))
    outline = Circle((0, 0), 1, **{**line, "facecolor": "none", "zorder": 3})
    ax.add_patch(outline)
    ax.set(aspect="equal", **_LIMITS)
    ax.set_axis_off()
    return outline


class Discs:
    """Where the electrodes go on one head, how large they are, and which are named.

    All are named if there is room at a legible size, else the `wanted` ones, else none. Make
    this after `draw_head`, titles and colour bars, since they settle how much room there is.
    """

    def __init__(
        self, ax: Axes, points: np.ndarray, labels: Sequence[str], wanted: np.ndarray
    ) -> None:
        self._ax = ax
        self._labels = labels
        self._scale = points_per_unit(ax)
        self._reach = np.array([label_reach(label) for label in labels])
        self._arrange(points, wanted)

    def _arrange(self, points: np.ndarray, wanted: np.ndarray) -> None:
        roomy = min(roomy_radius(points), _LARGEST_DISC)
        dot = np.clip(0.6 * roomy, 0.014, 0.04)

        self.named = np.zeros(len(points), dtype=bool)
        self.radii = np.where(wanted, max(roomy, 1.5 * dot), dot)
        for named in (np.ones_like(wanted), wanted):
            # A rare long name may stick out of its disc, instead of inflating them all.
            reach = min(self._reach[named].max(initial=0), 1.6 * np.median(self._reach))
            legible = reach * SMALLEST_FONT / self._scale
            comfortable = min(1.2 * legible, np.sqrt(0.3 / max(named.sum(), 1)))
            radii = np.where(named, max(legible, comfortable, roomy, 1.5 * dot), dot)
            if legible <= 1.5 * _LARGEST_DISC and (radii**2).sum() <= _MOST_COVER:
                self.named, self.radii = named, radii
                break
        self.points = spread(points, self.radii)

    def draw(self, faces: Sequence[Any], edges: Sequence[Any], inks: Sequence[Any]) -> None:
        from matplotlib.patches import Circle

        sizes = np.clip(self.radii * self._scale / self._reach, SMALLEST_FONT, LARGEST_FONT)
        usual = np.quantile(sizes[self.named], 0.3) if self.named.any() else 0
        for i, (x, y) in enumerate(self.points):
            disc = Circle((x, y), self.radii[i], fc=faces[i], ec=edges[i], lw=0.7, zorder=4)
            disc.set_label(self._labels[i])
            self._ax.add_artist(disc)
            if self.named[i]:
                font = {"size": min(sizes[i], usual), "color": inks[i], "linespacing": 0.95}
                text = self._ax.text(x, y, self._labels[i], zorder=5, **font, **PLAIN)
                text.set(ha="center", va="center", in_layout=False)


def label_reach(label: str) -> float:
    """The radius of the disc that holds a label, in units of the font size."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    lines = label.split("\n")
    font = FontProperties(size=10)
    width = max(text_to_path.get_text_width_height_descent(t, font, False)[0] for t in lines) / 10
    return float(np.hypot(width, 0.85 * len(lines)) / 2 + 0.06)


def points_per_unit(ax: Axes) -> float:
    figure = ax.figure.figure
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
    ax.apply_aspect()
    return float(ax.bbox.width * 72 / figure.dpi / np.ptp(ax.get_xlim()))
