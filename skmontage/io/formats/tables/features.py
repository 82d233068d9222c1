"""Wide and long tables of features, usefulness or epoch quality."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.columns import channel_in, column_labels
from skmontage.channels.names import counted, listing, sites_of
from skmontage.io.channels.by_name import Channels, name_eeg, other_signal
from skmontage.io.channels.picking import Picking
from skmontage.io.files.headings import BOOKKEEPING, ELECTRODE, FILE, SAMPLE, SESSION
from skmontage.io.opened import Reading
from skmontage.messages import Guess, OptionError
from skmontage.study import Study
from skmontage.tables import Table, heading_key

_CONTACT = re.compile(r"(?<![a-z])(CQ|EQ|HSI|impedance|contact|quality)(?![a-z])", re.IGNORECASE)
_RAW = re.compile("RAW_[A-Z]")  # beside its bands, Mind Monitor writes the sample of the moment
_NAMES_A_CODE = re.compile(r"(?i:labels?|class|[ _.-]id)$|[a-z]I[Dd]$")
_FEWEST_COUNTED = 20  # rows
_EACH_A_CHANNEL = (
    "No column is named as an electrode, and each is taken for a channel. If several are features "
    "of one, name them like C3__alpha, in the table or with `rename`."
)


def read_features(
    table: Table, options: Reading, needs_label: bool, targets: Sequence[str]
) -> Study:
    """Read a long table if there is an ``electrode`` column, and otherwise a wide one."""
    headings, picking = options.headings, options.picking
    label = headings.label(table)
    subject = headings.subject(table, options.notes)
    is_long = table.find(ELECTRODE) is not None
    if needs_label and label is None and not (is_long and table.find(["usefulness"])):
        raise OptionError(
            f"{table.path.name} has no 'label' column. Add one, or name it with "
            "`the label_column option`. Label several tables each as a whole with `the "
            f"file_labels option`. It has: {listing(table.headings)}."
        )
    if is_long and targets:
        raise OptionError("`targets` is for a wide table. In a long one, use `label_column`.")
    if is_long:
        study, rows = _read_long(table, label, subject, picking)
    else:
        study = read_wide(table, picking, [label, subject, *targets])
        rows = np.arange(len(table.lines))
        if not (picking.sensor or any(study.feature_names) or name_eeg(study.ch_names)):
            options.note(Guess(_EACH_A_CHANNEL))
    if label and options.targets is None:
        study.y = table.text(label)[rows]
    if subject:
        study.groups = table.text(subject)[rows]
        study.grouped_by = "group" if heading_key(subject).startswith("group") else "subject"
    study.sessions = _grouping(table, [*SESSION, "run", *FILE], rows, study.groups)
    study.trials = _grouping(table, ["trial", "block"], rows, study.groups, study.sessions, study.y)
    if study.trials is not None:
        study.trials = pd.factorize(study.trials)[0]
    return study


def _grouping(table: Table, headings: Sequence[str], rows: np.ndarray, *within: Any) -> Any:
    """What some columns say of each sample, if that puts any two together."""
    present = filter(None, (table.find([name]) for name in headings))
    columns = [table.text(heading, optional=True)[rows] for heading in present]
    if not columns:
        return None
    units = np.array(list(map(" ".join, zip(*columns, strict=True))))
    keys = set(zip(units, *(level for level in within if level is not None), strict=True))
    return units if len(keys) < len(units) and len(set(units)) > 1 else None


def read_wide(
    table: Table, picking: Picking, used: Sequence[str | None] = (), quality: Sequence[str] = ()
) -> Study:
    """Read a row for each sample, with columns named ``C3`` or ``C3__alpha``.

    The columns in `quality` are wanted, although they say how good a signal is.
    """
    owners = _channels_of_columns([heading for heading in table.headings if heading not in used])
    has_features = any(heading != owner for heading, owner in owners.items())
    has_bands = any(
        owner != heading and not _RAW.match(heading) and not _CONTACT.search(heading)
        for heading, owner in owners.items()
    )
    channels: Channels = {}
    for heading, owner in owners.items():
        if heading == owner:
            reason = why_no_channel(table, heading, has_features)
        elif _CONTACT.search(heading) and heading not in quality:
            reason = "contact quality"
        else:
            reason = "a single sample" if has_bands and _RAW.match(heading) else None
        owners[heading] = heading if reason else owner
        channels[owners[heading]] = reason
    wanted = [owners[heading] for heading in quality if not channels[owners[heading]]]
    picking = replace(picking, keep=[*picking.keep, *wanted])
    _, left_out = picking.align([(table.path.name, channels)])
    columns = [heading for heading, owner in owners.items() if owner not in left_out]
    names = [owners[heading] for heading in columns]
    study = Study(X=table.numbers(columns), channels=names, kind="features", left_out=left_out)
    study.feature_names = [
        heading.replace(owners[heading], "", 1).strip(" _.-") for heading in columns
    ]
    return study


def _channels_of_columns(headings: Sequence[str]) -> dict[str, str]:
    """Return the channel of each column: ``C3`` for ``C3__alpha``, ``C3_alpha`` or ``alpha C3``."""
    if any("__" in heading for heading in headings):
        labels = zip(headings, column_labels(pd.Index(headings)) or (), strict=True)
        return {heading: channel.strip() or heading for heading, (channel, _) in labels}
    owners = {heading: channel_in(heading) for heading in headings}
    usable = [
        heading
        for heading in headings
        if heading_key(heading) not in BOOKKEEPING and not other_signal(heading)
    ]
    n_split = sum(heading != owners[heading] for heading in usable)
    is_split = 2 * n_split > len(usable) or not usable
    return owners if is_split else dict(zip(headings, headings, strict=True))


def why_no_channel(table: Table, heading: str, among_features: bool = False) -> str | None:
    """What a column's heading or its cells say against it."""
    if any(sites_of([heading])):
        return None
    if among_features or heading_key(heading) in BOOKKEEPING:
        return other_signal(heading) or "not a channel's column"
    if _NAMES_A_CODE.search(heading):
        return other_signal(heading) or Guess("a label or a code")
    cells = table.text(heading, optional=True)
    if cells.any() and not any(re.match(r"\W*\d[\d\s.,eE+-]*$", cell) for cell in cells):
        return other_signal(heading) or "holds no numbers"
    values = pd.to_numeric(pd.Series(cells[:5000]), errors="coerce")
    is_numbered = re.search(r"\d$", heading)  # as a channel is
    if is_numbered or len(values) <= _FEWEST_COUNTED:
        return None
    if (values.diff().round(6)[1:] > 0).mean() > 0.95:
        return Guess("counter or clock")
    are_codes = (values % 1 == 0).all() and 1 < values.nunique() <= len(values) / 3
    if are_codes and _holds_fractions(table):
        return other_signal(heading) or Guess("a label or a code")
    return None


def _holds_fractions(table: Table) -> bool:
    """Whether most cells do. Beside those, a few whole numbers that recur are no measurement."""
    top = table.cells[:3].ravel()
    return sum(bool(re.search(r"\d[.,]\d*[1-9]", cell)) for cell in top) > len(top) / 3


def event_rows(table: Table) -> np.ndarray:
    """Which rows hold an event, such as Mind Monitor's blinks, and nothing for any channel."""
    is_marker = [other_signal(heading) == "marker channel" for heading in table.headings]
    is_channel = [any(sites_of([channel_in(heading)])) for heading in table.headings]
    if not any(is_channel):
        return np.zeros(len(table.lines), dtype=bool)
    has_event = (table.cells[:, is_marker] != "").any(axis=1)
    has_signal = (table.cells[:, is_channel] != "").any(axis=1)
    return has_event & ~has_signal


def without_event_rows(table: Table, notes: list[str]) -> Table:
    events = event_rows(table)
    if not events.any() or events.all():
        return table
    notes.append(f"{table.path.name}: skipped {counted(events.sum(), 'row')} with only an event.")
    return table.take(~events)


def _read_long(
    table: Table, label: str | None, subject: str | None, picking: Picking
) -> tuple[Study, np.ndarray]:
    """Read a row for each sample and electrode. Also return one row of each sample."""
    value_column = table.require(["value", "usefulness", "feature"])
    counters = [table.find([name]) for name in ("session", "run", *SAMPLE)]
    sample_keys = [*filter(None, [subject, *counters])] or [table.require(["subject", *SAMPLE])]
    axes = [sample_keys, [table.require(ELECTRODE)]]
    feature = table.find(["feature", "band"]) if heading_key(value_column) == "value" else None
    if feature:
        axes.append([feature])

    codes, levels = zip(*(_factorize(table, keys) for keys in axes), strict=True)
    if label and len(table.lines) > math.prod(map(len, levels)):
        # A subject may have a whole sample under each label.
        samples, described = _factorize(table, [*sample_keys, label])
        if len(table.lines) == len(described) * math.prod(map(len, levels[1:])):
            codes = (samples, *codes[1:])
            levels = (described, *levels[1:])
    _check_each_cell_once(table, codes, levels)
    X = np.empty([len(level) for level in levels])
    X[codes] = table.numbers([value_column])[:, 0]

    first_rows = np.unique(codes[0], return_index=True)[1]
    if label:
        labels = table.text(label)
        expected = labels[first_rows][codes[0]]
        if (labels != expected).any():
            row = int(np.argmax(labels != expected))
            sample = levels[0][codes[0][row]]
            raise table.error(row, label, f"{sample} was {expected[row]!r} before")

    electrodes = list(dict.fromkeys(table.text(axes[1][0])))
    (kept,), left_out = picking.align([(table.path.name, dict.fromkeys(electrodes))])
    used = {value_column, label, *(heading for keys in axes for heading in keys)}
    left_out |= {
        name: f"the values are in {value_column!r}" for name in table.headings if name not in used
    }
    study = Study(
        X=X[:, np.isin(electrodes, kept)],
        channels=kept,
        kind="usefulness" if heading_key(value_column) == "usefulness" else "features",
        left_out=left_out,
    )
    if X.ndim == 3:
        study.feature_names = list(dict.fromkeys(table.text(axes[2][0]).tolist()))
    return study, first_rows


def _factorize(table: Table, headings: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Number the distinct values of some columns in order of appearance, and describe each."""
    codes, keys = pd.MultiIndex.from_arrays(list(map(table.text, headings))).factorize()
    return codes, [", ".join(map("{} {!r}".format, headings, key)) for key in keys]


def _check_each_cell_once(
    table: Table, codes: Sequence[np.ndarray], levels: Sequence[list[str]]
) -> None:
    shape = [len(level) for level in levels]

    def describe(cell: int) -> str:
        places = np.unravel_index(cell, shape)
        return ", ".join(level[place] for level, place in zip(levels, places, strict=True))

    cells = np.ravel_multi_index(tuple(codes), shape)
    present, counts = np.unique(cells, return_counts=True)
    if (counts > 1).any():
        cell = present[counts > 1][0]
        lines = listing(table.lines[row] for row in np.flatnonzero(cells == cell))
        raise ValueError(
            f"{table.path.name} repeats {describe(cell)} on lines {lines}. Keep one, or add an "
            "'epoch' column if a subject has several samples."
        )
    n_missing = math.prod(shape) - len(present)
    if n_missing:
        first = int(np.sum(present == np.arange(len(present))))
        raise ValueError(
            f"{table.path.name} has no row for {describe(first)} ({n_missing:,} missing in all). "
            "Add the rows, or remove that sample or electrode throughout."
        )
