"""Signs that a sample holds what a device could not record: other electrodes, or later times.

Each has a word, and `Study.leaks` keeps those that would not show in its values.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from skmontage.channels.names import sites_of
from skmontage.channels.sites import recording_sites

AVERAGE, LAPLACIAN, PROJECTION, MIXING = "average", "laplacian", "projection", "mixing"
INTERPOLATION, FILTER = "interpolation", "filter"
LEAKS = (AVERAGE, LAPLACIAN, PROJECTION, INTERPOLATION, MIXING, FILTER)

_EARLIEST_RESPONSE = 0.1  # seconds after an event
_RINGING = 2  # periods of a filter's lowest edge, over which it spreads a response
_NO_VARIANCE = 1e-6  # of a channel's; rounding to 16 bits leaves less, and an amplifier more
_SAMPLES_A_CHANNEL = 50


def are_leaks(words: Any) -> bool:
    return np.ndim(words) == 1 and all(str(word) in LEAKS for word in words)


def leaks_in(
    info: Any,
    names: Collection[str],
    span: tuple[float, float] | None = None,
    band: Sequence[float | None] | None = None,
) -> list[str]:
    """What an MNE Info shows of the channels `names`.

    `span` is an epoch's times from its event, and `band` a zero-phase filter still to be applied.
    """
    from mne.io.constants import FIFF

    leaks = []
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    if any(types[name] == "csd" for name in names):
        leaks.append(LAPLACIAN)
    for projector in info["projs"]:
        is_reference = projector["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF
        is_used = projector["active"] and set(names) & set(projector["data"]["col_names"])
        if is_used and not is_reference:  # which shows in the signals, unless it was undone
            leaks.append(PROJECTION)

    filters = [info["highpass"], info["lowpass"], *(() if band is None else band)]
    edges = [edge for edge in filters if edge and edge < info["sfreq"] / 2]
    if span is not None and edges:
        start, end = span
        if start < 0 and -_RINGING / min(edges) < end <= _EARLIEST_RESPONSE:
            leaks.append(FILTER)
    return list(dict.fromkeys(leaks))


def leaks_in_epochs(epochs: Any, names: Collection[str]) -> list[str]:
    return leaks_in(epochs.info, names, (epochs.tmin, epochs.tmax))


def is_mixed(epochs: np.ndarray, names: Sequence[str], are_matrices: bool = False) -> bool:
    """Whether some channel of a recording is a mixture of others, as after ICA or interpolation.

    Flat channels, copies and bipolar pairs hide no electrode, and a common average is a leak apart.
    """
    channels = np.flatnonzero([len(recording_sites(sites)) < 2 for sites in sites_of(names)])
    if are_matrices:
        return _is_singular(epochs.mean(axis=0, dtype=float)[np.ix_(channels, channels)])
    step = max(epochs[:, 0].size // (_SAMPLES_A_CHANNEL * len(names)), 1)
    sample = epochs[:, channels, ::step].astype(float)
    sample -= sample.mean(axis=0)
    if not _is_singular(_products(sample)):
        return False
    # Too few samples lose rank too, and then still do with each channel's epochs in another order.
    rng = np.random.default_rng(0)
    for channel in range(len(channels)):
        sample[:, channel] = rng.permutation(sample[:, channel])
    return not _is_singular(_products(sample)) and sample[:, 0].size > 4 * len(channels)


def _products(epochs: np.ndarray) -> np.ndarray:
    return np.tensordot(epochs, epochs, axes=([0, 2], [0, 2]))


def _is_singular(covariance: np.ndarray) -> bool:
    varied = np.flatnonzero(np.diag(covariance) > 0)
    sizes = np.sqrt(np.diag(covariance)[varied])
    correlation = covariance[np.ix_(varied, varied)] / np.outer(sizes, sizes)
    distinct = ~np.triu(abs(correlation) > 1 - _NO_VARIANCE, 1).any(axis=0)
    variances, patterns = np.linalg.eigh(correlation[np.ix_(distinct, distinct)])
    nulls = patterns[:, abs(variances) < _NO_VARIANCE] / sizes[distinct, None]
    if nulls.shape[1] != 1:
        return nulls.shape[1] > 1
    # Under an average reference, the channels that it was taken over sum to nothing.
    weights = nulls[:, 0] / nulls[abs(nulls).argmax(), 0]
    return not np.allclose(weights, weights.round().clip(0), atol=0.05)
