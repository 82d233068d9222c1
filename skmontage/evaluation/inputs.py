"""Read what an evaluation is given, once: a study to choose from, and perhaps one to test on."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from skmontage.channels.columns import Label
from skmontage.channels.inputs.data import ChannelData, entry_labels
from skmontage.channels.inputs.gateway import (
    epoch_starts,
    epochs_info,
    is_raw,
    read_input,
    warn_of_joined_names,
)
from skmontage.channels.inputs.targets import REGRESSION, read_target
from skmontage.channels.layout import match_labels
from skmontage.channels.names import NameIndex, find_channels, listing
from skmontage.evaluation.entries import Entry
from skmontage.features.sets import set_of
from skmontage.messages import OptionError, warn
from skmontage.study import Study

# Two studies whose amplitudes differ by this factor are in different units.
_OTHER_UNIT = 300
_RAW_WINDOW = 1.0  # seconds
NO_SIGNAL = (
    "Precomputed usefulness is no signal that a classifier could be scored on. It suits the "
    "integer program alone, with no y. For a score, give labelled signals or features."
)


def read_study(
    entries: Sequence[Entry], X: Any, channels: Any, allow_nan: bool, **per_sample: Any
) -> tuple[Study, ChannelData]:
    """`X` as a study, with `y`, `groups` and `sessions` where they are given, and its channels."""
    if isinstance(X, Study):
        study = copy(X)
        data = _read(entries, X.X, X.channels if channels is None else channels, allow_nan)
        if X.montage is not None:
            data = replace(
                data, sensors=data.sensors._replace(positions=X.montage, kind=X.montage.sensor)
            )
    else:
        if is_raw(X):
            import mne

            X = mne.make_fixed_length_epochs(X, _RAW_WINDOW, preload=True, verbose="error")
        data, info = _read(entries, X, channels, allow_nan), epochs_info(X)
        study = Study(
            X=data.values, channels=data.names, kind="features", sfreq=info and info["sfreq"]
        )
        study.starts = epoch_starts(X)
        warn_of_joined_names(data)
    study.update({name: own for name, own in per_sample.items() if own is not None})
    if per_sample["groups"] is not None or (study.groups is not None and not study.grouped_by):
        study.grouped_by = "group"
    return study, data


def read_targets(
    entries: Sequence[Entry], study: Study, test: Study | None, task: str
) -> np.ndarray | None:
    """The labels of `study` and then of `test`. None for precomputed usefulness."""
    precomputed = [not own.reads_signals for own in entries]
    if any(precomputed) or study.kind == "usefulness":
        if all(precomputed) and (study.y is None or study.kind == "usefulness"):
            return None
        raise OptionError(NO_SIGNAL)
    study.y, classes, _ = read_target(study.y, len(study.X), task, needed_by="a held-out score")
    if test is None:
        return study.y
    if not len(classes):
        numbers, *_ = read_target(test.y, len(test.X), REGRESSION, needed_by="a held-out score")
        if numbers.shape[1:] != study["y"].shape[1:]:
            raise OptionError(
                "`X` and `test` differ in their number of outputs. Give both the same."
            )
        return np.concatenate([study.y, numbers])
    if set(classes.tolist()) != (found := set(np.asarray(test.y).tolist())):
        raise OptionError(
            f"`X` has the classes {listing(classes)}, but `test` has {listing(sorted(found))}. "
            "Label them alike."
        )
    return np.concatenate([study.y, test["y"]])


def without_labels(study: Study) -> Study:
    """The study with one label for all, which is how splits take a study that has none."""
    study = copy(study)
    study.y, study.trials = np.zeros(len(study.X), dtype=int), None
    return study


def _read(entries: Sequence[Entry], X: Any, channels: Any, allow_nan: bool) -> ChannelData:
    """Read `X` by the selectors' names. What all of them exclude comes back as not usable."""
    offers = [channels, *(entry.cap.channels for entry in entries if entry.steps is None)]
    given = [offer for offer in offers if offer is not None]
    if any(list(offer) != list(given[0]) for offer in given):
        raise ValueError(
            "channels is given more than once, and the lists differ. All selectors read the same "
            "X, so name its channels in one place."
        )
    if not given and type(X) is np.ndarray:  # a Pipeline's names may be those of X
        steps = [step for entry in entries if entry.steps for step in [*entry.steps, entry.chooser]]
        offers = [getattr(step, "channels", None) for step in steps]
        given = [own for own in offers if own is not None and (len(own),) == X.shape[1:2]]

    names = given[0] if given else None
    data = read_input(
        X, names, exclude=[n for e in entries for n in e.cap.exclude], allow_nan=allow_nan
    )
    barred = [
        set(find_channels(entry.cap.exclude, data.names, what="`exclude`")) for entry in entries
    ]
    if all(own == barred[0] for own in barred):
        return data
    return read_input(
        X, names, exclude=data.names_of(set.intersection(*barred)), allow_nan=allow_nan
    )


def with_test_rows(study: Study, data: ChannelData, test: Study, allow_nan: bool) -> ChannelData:
    """`data` with the samples of `test` after its own. Channels that those lack are not usable."""
    if not isinstance(test, Study) or test.y is None:
        raise TypeError(
            "test must be a labelled Study, as from load_study or Study(X=X, y=y, channels=names, "
            "kind=kind)."
        )
    other = read_input(test.X, test.channels, allow_nan=True)
    for what, first, second in [
        ("the shape of a channel's values", data.values.shape[2:], other.values.shape[2:]),
        ("the sampling rate", study.sfreq or test.sfreq, test.sfreq or study.sfreq),
        ("their features", set_of(study.features), set_of(test.features)),
    ]:
        if first != second:
            raise OptionError(
                f"`X` and `test` differ in {what}: {first} and {second}. Read and cut them alike."
            )

    index = NameIndex(other.names)
    usable = data.usable & [other.usable[index.matches(name)].any() for name in data.names]
    if not usable.any():
        raise OptionError(f"`test` has none of the channels of `X`, but {listing(other.names)}.")
    shared, own = data.entries_of(np.flatnonzero(usable)), _labels(study, data)
    values = np.zeros((len(other.values), *data.values.shape[1:]), dtype=data.values.dtype)
    values[:, shared] = other.values[
        :, match_labels([own[i] for i in shared], _labels(test, other))
    ]
    if values.ndim == 3 and "feature_names" in study and "feature_names" in test:
        own, its = ([("", name) for name in each["feature_names"]] for each in (study, test))
        values = values[:, :, match_labels(own, its)]
    replace(data, values=values).check_finite(usable, allow_nan=allow_nan)
    if absent := data.names_of(np.flatnonzero(data.usable & ~usable)):
        warn(f"`test` lacks {listing(absent)}, so those are left out.", stacklevel=4)
    spreads = sorted(
        np.nanmedian(np.nanstd(own[:100, shared], axis=0)) for own in (data.values, values)
    )
    if spreads[1] > _OTHER_UNIT * spreads[0] > 0:
        raise OptionError(
            "The values of `X` and `test` differ in size by a factor of "
            f"{spreads[1] / spreads[0]:.2g}. Give both in one unit, such as volts."
        )
    return replace(data, values=np.concatenate([data.values, values]), usable=usable)


def _labels(study: Study, data: ChannelData) -> list[Label]:
    labels = entry_labels(data.names, data.entries, data.labels)
    if data.values.ndim >= 3 or "feature_names" not in study:
        return labels
    return [(name, own) for (name, _), own in zip(labels, study["feature_names"], strict=True)]
