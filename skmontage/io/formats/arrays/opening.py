"""Make epochs, features or a continuous recording of the variables that the user names."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skmontage.io.files.limits import check_channel_count, check_value_count
from skmontage.io.files.sources import Source
from skmontage.io.formats.arrays.axes import CHANNELS, EPOCHS, TIMES, order_of_axes, read_axes
from skmontage.io.formats.arrays.contents import describe
from skmontage.io.formats.arrays.npz import check_per_epoch, open_npz
from skmontage.io.formats.arrays.parts import Fields, split
from skmontage.io.formats.arrays.variables import read_variables, what_it_holds
from skmontage.io.formats.tables.samples import labelled_runs
from skmontage.io.formats.units import SAMPLES, seconds_in, split_unit
from skmontage.io.opened import EVENT_TIMES, Opened, Reading
from skmontage.messages import Guess, Message, OptionError, stating
from skmontage.preprocessing.annotations import as_breaks, as_spans
from skmontage.study import Study, take_rows
from skmontage.tables import reading

_FACTS = {"groups": "subject", "sessions": "session"}
_LONG_EPOCH = 10  # seconds


def open_arrays(source: Source, options: Reading) -> list[Opened]:
    variables = dict(options.variables or {})
    if source.events or options.events:  # the times are then columns of a table
        variables = {key: name for key, name in variables.items() if key not in EVENT_TIMES}
    if not variables and source.path.suffix.lower() == ".npz":
        return [open_npz(source, options.notes)]
    with reading(source.path, "arrays"):
        if not variables:
            raise OptionError(f"it needs `variables`. {what_it_holds(source.path)}")
        axes = read_axes(variables.pop("axes", None))
        fields = read_variables(source.path, variables)
    parts = split(fields, axes, options)
    return [file for part, rest in parts for file in _open_part(source, part, rest, options)]


def _open_part(
    source: Source, fields: Fields, axes: list[str] | None, options: Reading
) -> list[Opened]:
    _check_types(fields)
    for key, fact in _FACTS.items():
        if key in fields and not fields[key].ndim:
            (text,) = _texts(fields.pop(key))
            source = source.with_facts("the file itself", **{fact: text})
    sfreq = _rate(fields, options)
    X, y = fields["X"], _labels(fields.get("y"))
    names = _texts(fields["ch_names"]) if "ch_names" in fields else None
    n_channels = len(names or options.channel_names or ()) or None
    n_labels = len(y) if y is not None and y.ndim else None

    if isinstance(X, list):
        trials: Any = _as_trials(X, n_channels, axes, sfreq, options)
    elif X.ndim == 3:
        counts = {EPOCHS: n_labels, CHANNELS: n_channels, TIMES: None}
        trials = X.transpose(order_of_axes(X.shape, counts, axes, sfreq, options))
    elif sfreq and EPOCHS not in (axes or ()):
        counts = {CHANNELS: n_channels, TIMES: None if "onsets" in fields else n_labels}
        signals = X.transpose(order_of_axes(X.shape, counts, axes, sfreq, options))
        recording = _recording(source, signals, names, sfreq)
        return [_with_markers(recording, fields | {"y": y}, options)]
    else:
        sfreq = None
        counts = {EPOCHS: n_labels, CHANNELS: n_channels}
        trials = X.transpose(order_of_axes(X.shape, counts, axes, None, options))

    if any(key in fields for key in EVENT_TIMES):
        raise OptionError("`variables`: onsets are for a continuous X, which needs an sfreq.")
    per_trial = {key: _whole_if_so(fields[key]) for key in _FACTS if key in fields}
    if y is not None:
        per_trial["y"] = y if y.ndim else np.full(len(trials), y)
    for key, values in per_trial.items():
        if len(values) != len(trials):
            raise OptionError(
                f"`variables`: {key} is {describe(values)}, but X has {len(trials)} epochs."
            )
    is_ragged = len({trial.shape for trial in trials}) > 1
    if is_ragged and not sfreq:
        raise OptionError("`variables`: the cells of X differ in length, so they need an sfreq.")
    if sfreq and (is_ragged or options.cuts_windows):
        return _end_to_end(source, trials, per_trial, names, sfreq)
    return [_epochs(source, np.asarray(trials), per_trial, names, sfreq, options)]


def _check_types(fields: Fields) -> None:
    X = fields["X"]
    for array in X if isinstance(X, list) else [X]:
        is_real = isinstance(array, np.ndarray) and array.dtype.kind in "fiu"
        if not (is_real and array.ndim in (2, 3) and array.size):
            raise OptionError(
                f"`variables`: X is {describe(array)}, but must be numbers with 2 or 3 axes. Name "
                "a field of a struct as data.eeg, and more axes as axes='channels times classes "
                "epochs'."
            )
    check_value_count(sum(cell.size for cell in X) if isinstance(X, list) else X.size)
    for key, value in fields.items():
        kinds = "biuf" if key in ("sfreq", *EVENT_TIMES) else "biufU"
        is_plain = isinstance(value, np.ndarray) and value.dtype.kind in kinds
        if key != "X" and not (is_plain and value.ndim <= (2 if key == "y" else 1)):
            raise OptionError(
                f"`variables`: {key} is {describe(value)}, which cannot be used as that. Name a "
                "field of a struct as data.label, and a column as events[:, 0]."
            )


def _rate(fields: Fields, options: Reading) -> float | None:
    if options.sample_rate or "sfreq" not in fields:
        return options.sample_rate
    rates = np.unique(fields["sfreq"])
    if len(rates) != 1 or not 0 < rates[0] < math.inf:
        raise OptionError(f"`variables`: sfreq must be one positive number, not {rates}.")
    return float(rates[0])


def _labels(y: np.ndarray | None) -> np.ndarray | None:
    """Labels that come as a row for each class are numbered from 1."""
    if y is None or y.ndim < 2 or y.dtype.kind == "U":
        return y
    for axis in np.argsort(y.shape):
        if np.isin(y, (0, 1)).all() and (y.sum(axis=axis) == 1).all():
            return y.argmax(axis=axis) + 1
    return y


def _whole_if_so(values: np.ndarray) -> np.ndarray:
    """MATLAB keeps subjects' numbers as floats."""
    are_whole = values.dtype.kind == "f" and all(map(float.is_integer, values.tolist()))
    return values.astype(int) if are_whole else values


def _texts(values: np.ndarray) -> list[str]:
    """Each value as a label, with "" for NaN."""
    if values.dtype.kind == "U":
        return np.atleast_1d(values).tolist()
    numbers = np.atleast_1d(values).astype(float)
    return ["" if math.isnan(number) else f"{number:.15g}" for number in numbers]


def _as_trials(
    cells: list[np.ndarray],
    n_channels: int | None,
    axes: list[str] | None,
    sfreq: float | None,
    options: Reading,
) -> list[np.ndarray]:
    """Each as (channels, times). The axis whose length varies is that of time."""
    lengths = [set(axis) for axis in zip(*(cell.shape for cell in cells), strict=True)]
    if axes is None and max(map(len, lengths)) > 1:
        axes = [CHANNELS, TIMES] if len(lengths[0]) == 1 else [TIMES, CHANNELS]
    counts = {CHANNELS: n_channels, TIMES: None}
    order = order_of_axes(cells[0].shape, counts, axes, sfreq, options)
    if len(lengths[order[0]]) > 1:
        raise OptionError("`variables`: the cells of X have different numbers of channels.")
    return [cell.transpose(order) for cell in cells]


def _numbered(source: Source, count: int) -> list[str]:
    check_channel_count(count, source.name)
    return [f"ch{place}" for place in range(count)]


def _epochs(
    source: Source,
    X: np.ndarray,
    per_trial: Fields,
    names: list[str] | None,
    sfreq: float | None,
    options: Reading,
) -> Opened:
    if not sfreq:
        text = "X has no sfreq, so it is taken as features. If it is signals, give `sample_rate`."
        options.note(Guess(text))
    elif X.shape[-1] > _LONG_EPOCH * sfreq:
        text = f"Each epoch lasts {X.shape[-1] / sfreq:g} s. `window` cuts them into shorter ones."
        options.note(Message(text))
    study = Study(
        X=np.ascontiguousarray(X, dtype=np.promote_types(X.dtype, np.float32)),
        channels=names or _numbered(source, X.shape[1]),
        kind="signals" if sfreq else "features",
        sfreq=sfreq,
        grouped_by="subject" if "groups" in per_trial else None,
        **per_trial,
    )
    if study.y is not None and study.y.ndim == 1 and 0 < pd.isna(study.y).mean() < 1:
        options.note(f"{source.name}: left out {pd.isna(study.y).sum()} epochs that have no label.")
        study = take_rows(study, pd.notna(study.y))
    check_per_epoch(study, source.path)
    return Opened(source, dict.fromkeys(study.channels), epochs=study)


def _recording(
    source: Source, signals: np.ndarray, names: list[str] | None, sfreq: float
) -> Opened:
    import mne

    info = mne.create_info(names or _numbered(source, len(signals)), sfreq, "eeg", verbose="error")
    raw = mne.io.RawArray(signals, info, verbose="error")
    gains = dict.fromkeys(raw.ch_names, math.nan)
    return replace(Opened.of_raw(source, raw), gains=gains, montage=None)


def _end_to_end(
    source: Source,
    trials: Sequence[np.ndarray],
    per_trial: Fields,
    names: list[str] | None,
    sfreq: float,
) -> list[Opened]:
    """A recording for each subject and session, which breaks between its trials."""
    _check_one_each(per_trial.get("y"))
    table = pd.DataFrame({key: _texts(values) for key, values in per_trial.items()})
    table["all"] = np.zeros(len(trials))
    keys = [key for key in _FACTS if key in per_trial]
    files = []
    for _, rows in table.groupby([*keys, "all"], sort=False):
        facts = {_FACTS[key]: rows[key].iloc[0] for key in keys}
        chosen = [trials[row] for row in rows.index]
        signals = np.concatenate(chosen, axis=1)
        file = _recording(source.with_facts("the file itself", **facts), signals, names, sfreq)
        durations = np.array([trial.shape[1] for trial in chosen]) / sfreq
        onsets = np.cumsum(durations) - durations
        file = replace(file, spans=as_breaks(onsets[1:]))
        if "y" in rows:
            events = as_spans(onsets, durations, rows["y"])
            file = file.with_events(events[events["text"] != ""], "the variable y")
        files.append(file)
    return files


def _check_one_each(y: np.ndarray | None) -> None:
    if y is not None and y.ndim > 1:
        raise OptionError(f"`variables`: y is {describe(y)}. Name one column, as in y[:, 0].")


def _with_markers(file: Opened, fields: Fields, options: Reading) -> Opened:
    """Labels are of the whole recording, of each sample, or of events that have onsets."""
    y = fields["y"]
    _check_one_each(y)
    if any(key in fields for key in _FACTS):
        raise OptionError("`variables`: a continuous X is of one subject and session.")
    if "onsets" in fields:
        events = _events(file, fields, options)
    elif any(key in fields for key in EVENT_TIMES):
        raise OptionError("`variables`: durations and ends need onsets.")
    elif y is None:
        return file
    elif y.ndim:
        distinct, codes = np.unique(y, return_inverse=True)
        texts = np.array(_texts(distinct), dtype=object)[codes]
        events = labelled_runs(texts, np.empty(0, dtype=int), file.raw.info["sfreq"], "y")
    else:
        events = as_spans(np.zeros(1), file.seconds, _texts(y))
    return file.with_events(events[events["text"] != ""], "the variable y")


def _events(file: Opened, fields: Fields, options: Reading) -> pd.DataFrame:
    variables = options.variables or {}
    name, usual_unit = split_unit(str(variables["onsets"]))
    n_events = fields["onsets"].size
    times = {}
    for key in [key for key in (*EVENT_TIMES, "y") if fields.get(key) is not None]:
        if fields[key].size not in (1, n_events):
            raise OptionError(
                f"`variables`: there are {n_events} onsets, but {key} is {describe(fields[key])}."
            )
        if key == "y":
            continue
        unit = split_unit(str(variables[key]))[1] or usual_unit
        counts_from_one = unit == SAMPLES and file.source.path.suffix.lower() == ".mat"
        values = np.resize(fields[key].astype(float), n_events)
        if counts_from_one and key == "onsets":
            values -= 1
        times[key] = values * seconds_in(unit, file.raw.info["sfreq"])
    onsets = times["onsets"]
    durations = times.get("durations", times.get("ends", onsets) - onsets)
    if not ((onsets >= 0) & (onsets < file.seconds) & ~(durations < 0)).all():
        fix = "In a .mat file, samples count from 1. An event cannot end before it starts."
        if not usual_unit:
            in_samples = {**variables, "onsets": f"{name} ({SAMPLES})"}
            fix = f"If they are not seconds, give the unit: {stating('variables', in_samples)}."
        raise OptionError(
            f"The onsets are from {onsets.min():g} to {onsets.max():g} s, and X lasts "
            f"{file.seconds:g} s. {fix}"
        )
    texts = ["event"] if fields["y"] is None else _texts(fields["y"])
    return as_spans(onsets, np.nan_to_num(durations), np.resize(texts, n_events).tolist())
