"""Tell a table of samples from one of features or quality, and open it as what it is."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from skmontage.io.files.headings import ELECTRODE
from skmontage.io.files.sources import Source
from skmontage.io.formats.tables.features import read_features, read_wide, without_event_rows
from skmontage.io.formats.tables.samples import open_samples, signal_columns, timing_of
from skmontage.io.opened import Opened, Reading
from skmontage.io.repairs.naming import with_named_columns
from skmontage.messages import Guess, OptionError
from skmontage.study import Study
from skmontage.tables import Table, parse_table, read_table, read_text

_MANY_ROWS, _SURELY_MANY_ROWS = 200, 1000
_LONG_RUN = 50  # rows with one label
_SMOOTH = 0.5  # the correlation of a row with the next


def read_any_table(path: Path, options: Reading) -> Table:
    known, names = options.headings.known, options.channel_names or ()
    if path.suffix.lower() not in (".txt", ".csv"):
        return read_table(path, known, encoding=options.encoding, names=names)
    text = _with_openbci_headings(read_text(path, options.encoding))
    return parse_table(path, text, known, names)


def open_table(source: Source, options: Reading, table: Table | None = None) -> list[Opened]:
    table = with_named_columns(table or read_any_table(source.path, options), options)
    columns = {} if table.find(ELECTRODE) else signal_columns(table, options)
    timing = timing_of(table, columns, options) if columns else None
    if timing:
        return open_samples(source, table, columns, timing, options)
    if options.sample_rate:
        raise OptionError(
            f"`sample_rate` is for a table with a row a sample and a column a channel, but "
            f"{source.name} holds features."
        )

    table = without_event_rows(table, options.notes)
    targets = {name: table.require([name]) for name in options.targets or ()}
    metadata = None
    if targets:
        metadata = pd.DataFrame(table.numbers(list(targets.values())), columns=list(targets))
    if options.is_labelled:
        needs_label = source.label is None and options.targets is None
        study = read_features(table, options, needs_label, list(targets.values()))
    else:
        quality = [heading for heading in table.headings if re.search("quality", heading, re.I)]
        study = read_wide(table, options.picking, quality=quality)
        study.kind = "quality"
    if set(columns) >= set(study.channels):
        _ask_if_samples(source, study, options)
    channels = dict.fromkeys(study.channels) | study.left_out
    return [Opened(source, channels, epochs=study, metadata=metadata)]


def _with_openbci_headings(text: str) -> str:
    """Before version 5, OpenBCI wrote no headings. They take the place of its last comment."""
    top = re.match(r"(%OpenBCI.*\n(?:%.*\n)*)%.*\n(?=(\d.*))", text)
    if not top:
        return text
    stated = re.search(r"channels = (\d+)", top[0])
    width = top[2].count(",") + 1
    fitting = max((n for n in (4, 8, 16) if n < width - 3), default=0)
    count = int(stated[1]) if stated else fitting
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(min(count, width)))]
    names += [f"Other {n}" for n in range(len(names), width)]
    last_comment = top[0].splitlines()[-1]
    kept = f"{last_comment} " if "Rate" in last_comment else ""
    return f"{top[1][:-1]} {kept}\n{','.join(names)}\n{text[top.end() :]}"


def _ask_if_samples(source: Source, study: Study, options: Reading) -> None:
    """Rows that follow one another closely are not independent, and would score too well."""
    n_rows = len(study.X)
    if n_rows < _MANY_ROWS:
        return
    labels = np.zeros(n_rows) if study.y is None else study.y
    runs = np.r_[0, np.cumsum(labels[1:] != labels[:-1])]
    ranks = pd.DataFrame(study.X).rank()
    ranks -= ranks.groupby(runs).transform("mean")
    closeness = ((ranks * ranks.shift()).sum() / (ranks**2).sum()).median()
    in_runs = n_rows / (runs[-1] + 1) >= _LONG_RUN
    if not (in_runs or closeness > _SMOOTH):
        return
    fix = "If they are samples of a signal, give `sample_rate`."
    is_sure = in_runs and closeness > _SMOOTH and n_rows >= _SURELY_MANY_ROWS
    if is_sure and study.kind == "features" and study.groups is None:
        raise OptionError(
            f"The rows of {source.name} run on from one another, and it gives no rate. {fix} "
            f"If they are features, name the columns like {study.channels[0]}__power."
        )
    what = "the quality of epochs" if study.kind == "quality" else "features"
    options.note(Guess(f"The {n_rows:,} rows of {source.name} are taken as {what}. {fix}"))
