"""Join a study to test on to the study to choose from, channel by channel."""

from dataclasses import replace

import numpy as np

from skmontage.channels.columns import Label
from skmontage.channels.inputs.data import ChannelData, entry_labels
from skmontage.channels.inputs.gateway import read_input
from skmontage.channels.inputs.targets import REGRESSION, read_target
from skmontage.channels.layout import match_labels
from skmontage.channels.names import NameIndex, listing
from skmontage.evaluation.data.task import Task
from skmontage.features.sets import set_of
from skmontage.messages import OptionError, warn
from skmontage.study import Study

# Two studies whose amplitudes differ by this factor are in different units.
_OTHER_UNIT = 300


def with_test_rows(study: Study, data: ChannelData, test: Study, allow_nan: bool) -> ChannelData:
    """`data` with the samples of `test` after its own. Channels that those lack are not usable."""
    tested = read_input(test.X, test.channels, allow_nan=True)
    for what, first, second in [
        ("the shape of a channel's values", data.values.shape[2:], tested.values.shape[2:]),
        ("the sampling rate", study.sfreq or test.sfreq, test.sfreq or study.sfreq),
        ("their features", set_of(study.features), set_of(test.features)),
    ]:
        if first != second:
            raise OptionError(
                f"`X` and `test` differ in {what}: {first} and {second}. Read and cut them alike."
            )
    index = NameIndex(tested.names)
    usable = data.usable & [tested.usable[index.matches(name)].any() for name in data.names]
    if not usable.any():
        raise OptionError(f"`test` has none of the channels of `X`, but {listing(tested.names)}.")

    shared = data.entries_of(np.flatnonzero(usable))
    labels = _entry_labels(study, data)
    places = match_labels([labels[entry] for entry in shared], _entry_labels(test, tested))
    values = np.zeros((len(tested.values), *data.values.shape[1:]), dtype=data.values.dtype)
    values[:, shared] = tested.values[:, places]
    if values.ndim == 3 and "feature_names" in study and "feature_names" in test:
        values = values[:, :, match_labels(_feature_labels(study), _feature_labels(test))]
    replace(data, values=values).check_finite(usable, allow_nan=allow_nan)

    absent = data.names_of(np.flatnonzero(data.usable & ~usable))
    if absent:
        warn(f"`test` lacks {listing(absent)}, so those are left out.", stacklevel=5)
    _check_unit(data.values[:100, shared], values[:100, shared])
    return replace(data, values=np.concatenate([data.values, values]), usable=usable)


def read_test_target(y: np.ndarray, test: Study, task: Task) -> np.ndarray:
    """The target of `test`, which must be of the same kind as `y`."""
    if task.has_classes:
        classes, tested = (sorted(set(np.asarray(labels).tolist())) for labels in (y, test.y))
        if classes != tested:
            raise OptionError(
                f"`X` has the classes {listing(classes)}, but `test` has {listing(tested)}. "
                "Label them alike."
            )
        return np.asarray(test.y)
    numbers, *_ = read_target(test.y, len(test.X), REGRESSION, needed_by="a held-out score")
    if numbers.shape[1:] != y.shape[1:]:
        raise OptionError("`X` and `test` differ in their number of outputs. Give both the same.")
    return numbers


def _check_unit(*studies: np.ndarray) -> None:
    smaller, larger = sorted(np.nanmedian(np.nanstd(values, axis=0)) for values in studies)
    if larger > _OTHER_UNIT * smaller > 0:
        raise OptionError(
            f"The values of `X` and `test` differ in size by a factor of {larger / smaller:.2g}. "
            "Give both in one unit, such as volts."
        )


def _entry_labels(study: Study, data: ChannelData) -> list[Label]:
    labels = entry_labels(data.names, data.entries, data.labels)
    if data.values.ndim >= 3 or "feature_names" not in study:
        return labels
    channels = [channel for channel, _ in labels]
    return list(zip(channels, study["feature_names"], strict=True))


def _feature_labels(study: Study) -> list[Label]:
    return [("", name) for name in study["feature_names"]]
