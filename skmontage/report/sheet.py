"""One page to print, for the person who places the electrodes."""

import io
import math
from collections.abc import Mapping, Sequence
from itertools import chain
from textwrap import fill, shorten
from typing import Any

from skmontage.channels.names import bare, counted, match_key
from skmontage.report.prose import against, study_reference
from skmontage.results import Design
from skmontage.viz import plot_montage
from skmontage.viz.cap import can_draw, is_on_head
from skmontage.viz.style import GREY, INK, PLAIN

_PAPER = (8.27, 11.0)  # inches: it fits both A4 and US letter
_MARGIN, _WIDTH = 0.08, 0.84  # of the paper's width
_LIST_TOP, _LIST_HEIGHT = 0.335, 0.19  # of its height
_MOST_COLUMNS = 10


def placement_sheet(design: Design, remarks: Sequence[str]) -> bytes:
    """A PDF with the head, a box to tick for each electrode, and `remarks` at its foot."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=_PAPER)

    def write(x: float, y: float, text: str, **style: Any) -> None:
        figure.text(x, y, text, **{"color": INK, "size": 10, "va": "top", **PLAIN, **style})

    cap = design.cap
    write(_MARGIN, 0.955, "Placement sheet", size=20, weight="bold")
    write(_MARGIN, 0.92, _summary(design))
    blanks = [f"{label} {'_' * 22}" for label in ("Wearer", "Date", "Placed by")]
    write(_MARGIN, 0.885, "      ".join(blanks), color=GREY)

    placed = [name for name in design.picks if can_draw(cap.pick([name]))]
    is_whole = placed == design.picks
    captions = [] if is_whole else ["Not all of these have a known position."]
    if placed:
        ax = figure.add_axes((_MARGIN, 0.37, _WIDTH, 0.49))
        plot_montage(design.drawn if is_whole else placed, montage=cap, ax=ax)
        ax.set_title("")
        if is_on_head(cap):
            captions.append("From above, nose up. The wearer's left is on the left.")
    write(0.5, 0.365, " ".join(captions), ha="center", color=GREY, size=9)

    electrodes = design.electrodes
    n_columns = min(max(math.ceil(len(electrodes) / 12), 2), _MOST_COLUMNS)
    n_rows = math.ceil(len(electrodes) / n_columns)
    step = _LIST_HEIGHT / max(n_rows, 8)
    for place, name in enumerate(electrodes):
        column, row = divmod(place, n_rows)
        text = _entry(design, name, has_room=n_columns <= 2)
        size = min(11, 0.7 * step * _PAPER[1] * 72, 13 - n_columns * 0.7)
        write(_MARGIN + _WIDTH * column / n_columns, _LIST_TOP - row * step, text, size=size)

    write(_MARGIN, 0.125, "\n".join(fill(remark, 112) for remark in remarks), size=8.5)
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", metadata={"Title": "Placement sheet"})
    return pdf.getvalue()


def _summary(design: Design) -> str:
    text = counted(design.n_electrodes, "electrode")
    if design.reference is not None:
        text += f", with the reference at {_plain(design.reference)}."
    elif design.needs_reference:
        # The channels that a mapping leaves out stay as they were recorded.
        stated = None if isinstance(design.read_against, Mapping) else design.read_against
        text += f", and the study's reference ({study_reference(stated)})."
    elif design.own_references:
        text += ", with their references."
    else:
        text += ", measured in pairs as the lines show."
    if design.setup_minutes is None:
        return text
    return f"{text} Add the ground. About {design.setup_minutes:.0f} minutes."


def _entry(design: Design, name: str, has_room: bool) -> str:
    own = design.own_references
    references = [design.reference] if design.reference else chain(*own.values())
    remarks = ["REFERENCE"] if match_key(name) in map(match_key, references) else []
    if name in own:
        remarks.append(against(own[name]))
    if has_room:
        regions = [region for region, names in design.cap.regions.items() if name in names]
        remarks += sorted(regions, key=lambda region: region not in ("left", "midline", "right"))
    return f"\N{BALLOT BOX}  {_plain(name)}   {shorten(', '.join(remarks), 36)}"


def _plain(name: str) -> str:
    """As on the head, without the recorder's padding."""
    return bare(name) or name
