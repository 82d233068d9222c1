"""Run any transformer on channels, and find out which channel each of its outputs comes from."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.gateway import unpack
from skmontage.channels.sensors import sensor_of
from skmontage.criteria.splits import splitter_for_rows
from skmontage.criteria.tailoring import steps_of
from skmontage.evaluation.splits.block_split import BlockSplit
from skmontage.features.base import SignalTransformer

_PROBED_SAMPLES = 32


class Traced(NamedTuple):
    """Unless the channels are kept apart, the dropped ones are still in the kept ones."""

    data: ChannelData
    keeps_apart: bool


def transformed(steps: Any, data: ChannelData, y: Any, rows: np.ndarray) -> Traced:
    """Fit a clone of `steps` to `rows`, and transform all of `data`."""
    training = data
    if not np.array_equal(rows, np.arange(len(data.values))):  # signals are too large to copy
        training = data.take(rows)
        y = None if y is None else y[rows]
    splitters = {
        key: splitter_for_rows(cv, rows)
        for key, cv in steps.get_params().items()
        if isinstance(cv, BlockSplit)
    }
    fitted = clone(steps).set_params(**splitters)
    *before, last = steps_of(fitted) or [None]
    is_ours = not before and isinstance(last, SignalTransformer)
    if is_ours and _takes_as_read(last, data):
        output = last.fit(training).transform(data)
    else:
        output = fitted.fit(training.as_given(), y).transform(data.as_given())
    values, labels = unpack(output, data.names)
    result = replace(data, values=values, labels=None, headings=None)

    if is_ours and values.ndim == 3:
        return Traced(result, keeps_apart=True)
    if result.are_matrices:
        return Traced(result, _is_pairwise(fitted, data))
    if is_ours and labels:
        effects = np.array(data.names)[:, None] == [sensor_of(channel) for channel, _ in labels]
        if effects.any(axis=0).all():
            return Traced(_grouped(result, effects), keeps_apart=True)
    effects = _effects(fitted, data)
    keeps_apart = bool((np.count_nonzero(effects, axis=0) <= 1).all())
    if keeps_apart or np.array_equal(effects.argmax(axis=0), data.owners):
        return Traced(_grouped(result, effects), keeps_apart)
    raise ValueError(
        f"The output of {steps!r} mixes the channels, so no part of it stands for one channel. "
        "Put such steps, spatial filters among them, in estimator."
    )


def _takes_as_read(transformer: SignalTransformer, data: ChannelData) -> bool:
    """Whether it would read the signals just as they have been read already."""
    is_plain = data.values.ndim >= 3 and data.values.shape[1] == len(data.names)
    is_subclassed = not type(transformer).__module__.startswith("skmontage.")
    return is_plain and transformer.channels is None and not is_subclassed


def _is_pairwise(fitted: Any, data: ChannelData) -> bool:
    """Whether each entry of some matrices depends only on its two channels, unlike shrunk ones."""
    sample = data.take(slice(_PROBED_SAMPLES))
    intact, _ = unpack(fitted.transform(sample.as_given()))
    for channel, entries in enumerate(data.entries):
        values = sample.values.copy()
        values[:, entries] = 2 * np.roll(values[:, entries], 1, axis=0)
        moved, _ = unpack(fitted.transform(replace(sample, values=values).as_given()))
        others = np.arange(len(data.names)) != channel
        if abs(moved - intact)[:, others][:, :, others].max() > 1e-5 * abs(intact).max():
            return False
    return True


def _effects(fitted: Any, data: ChannelData) -> np.ndarray:
    """How far each entry of the output moves when one channel is taken from other samples."""
    gappy = np.flatnonzero(np.isnan(data.flat).any(axis=1))  # imputing may mix channels there alone
    spread = np.linspace(0, len(data.values) - 1, _PROBED_SAMPLES).astype(int)
    sample = data.take(np.union1d(spread, gappy[:_PROBED_SAMPLES]))

    def output(values: np.ndarray) -> np.ndarray:
        features, _ = unpack(fitted.transform(replace(sample, values=values).as_given()))
        return np.nan_to_num(features).reshape(*features.shape[:2], -1)

    intact = output(sample.values)
    effects = []
    for entries in data.entries:
        values = sample.values.copy()
        values[:, entries] = np.roll(values[:, entries], 1, axis=0)
        effects.append(abs(output(values) - intact).sum(axis=(0, 2)))
    rounding = 100 * np.finfo(intact.dtype).eps * abs(intact).sum(axis=(0, 2))
    return np.where(effects > rounding, effects, 0)


def _grouped(result: ChannelData, effects: np.ndarray) -> ChannelData:
    """Give each entry to the channel that moves it most. One that none moves says nothing."""
    moved = effects.any(axis=0)
    owners = effects.argmax(axis=0)[moved]
    entries = [np.flatnonzero(owners == channel) for channel in range(len(effects))]
    usable = result.usable & effects.any(axis=1)
    return replace(result, values=result.values[:, moved], entries=entries, usable=usable)
