"""Run any transformer on channels, and find out which channel each of its outputs comes from."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.gateway import unpack
from skmontage.channels.sensors import sensor_of
from skmontage.features.base import SignalTransformer
from skmontage.features.covariances import BandCovariances

_PROBED_SAMPLES = 32


def transformed(steps: Any, data: ChannelData, y: Any, rows: Any) -> tuple[ChannelData, bool]:
    """Fit a clone of `steps` to `rows`, and transform all of `data`.

    Also says whether the channels stay apart. If not, the dropped ones are still in the kept ones.
    """
    whole = np.array_equal(
        rows, np.arange(len(data.values))
    )  # signals are too large to copy for nothing
    seen = (data if whole else data.take(rows)).as_given(), y if whole or y is None else y[rows]
    folds = {
        key: own._for_rows(rows)
        for key, own in steps.get_params().items()
        if hasattr(own, "_for_rows")
    }
    fitted = clone(steps).set_params(**folds).fit(*seen)
    values, labels = unpack(fitted.transform(data.as_given()), data.names)
    result = replace(data, values=values, labels=None, headings=None)
    if result.are_matrices:
        return result, isinstance(fitted, BandCovariances) or _is_pairwise(fitted, data)
    parts = [step for _, step in getattr(fitted, "steps", [("", fitted)])]
    if labels and len(parts) == 1 and isinstance(parts[0], SignalTransformer):
        effects = np.array(data.names)[:, None] == [sensor_of(channel) for channel, _ in labels]
        if effects.any(axis=0).all():
            return _grouped(result, effects), True

    effects = _effects(fitted, data)
    if (apart := bool((np.count_nonzero(effects, axis=0) <= 1).all())) or np.array_equal(
        effects.argmax(axis=0), data.owners
    ):
        return _grouped(result, effects), apart
    raise ValueError(
        f"The output of {steps!r} mixes the channels, so no part of it stands for one channel. "
        "Put such steps, spatial filters among them, in estimator."
    )


def _is_pairwise(fitted: Any, data: ChannelData) -> bool:
    """Whether each entry of some matrices depends only on its two channels, unlike shrunk ones."""
    sample = data.take(slice(_PROBED_SAMPLES))
    intact, _ = unpack(fitted.transform(sample.as_given()))
    for channel, entries in enumerate(data.entries):
        values, others = sample.values.copy(), np.arange(len(data.names)) != channel
        values[:, entries] = 2 * np.roll(values[:, entries], 1, axis=0)
        moved, _ = unpack(fitted.transform(replace(sample, values=values).as_given()))
        if abs(moved - intact)[:, others][:, :, others].max() > 1e-5 * abs(intact).max():
            return False
    return True


def _effects(fitted: Any, data: ChannelData) -> np.ndarray:
    """How far each entry of the output moves when one channel is taken from other samples."""
    gappy = np.flatnonzero(np.isnan(data.flat).any(axis=1))  # imputing may mix channels there alone
    spread = np.linspace(0, len(data.values) - 1, _PROBED_SAMPLES).astype(int)
    sample = data.take(np.union1d(spread, gappy[:_PROBED_SAMPLES]))

    def output(values: np.ndarray) -> np.ndarray:
        found, _ = unpack(fitted.transform(replace(sample, values=values).as_given()))
        return np.nan_to_num(found).reshape(*found.shape[:2], -1)

    intact, effects = output(sample.values), []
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
