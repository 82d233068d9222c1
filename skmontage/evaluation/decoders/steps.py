"""The steps of a decoder that is handed over. Saved decoders name them, so they stay here."""

from collections.abc import Mapping, Sequence
from typing import Any, Self
from warnings import catch_warnings

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.columns import Label
from skmontage.channels.inputs.data import group_entries
from skmontage.channels.inputs.gateway import epochs_info, is_raw, sensors_of, unpack
from skmontage.channels.layout import match_labels
from skmontage.channels.named_array import Sensors, named
from skmontage.channels.names import NameIndex, listing
from skmontage.channels.sensors import sensor_of
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.data.dataset import COVARIANCES, SIGNALS
from skmontage.messages import warn
from skmontage.preprocessing.references import SHAFT
from skmontage.study import Study

FORMAT_VERSION = 1
_OTHER_UNIT = 100  # times larger or smaller than in fit; no wearer differs so much


class Electrodes(BaseEstimator):
    """A decoder's first step, which checks the input, keeps the montage and re-references it.

    It takes Epochs, a Study or a table that has the electrodes, in any order. An array without
    names must have the whole cap, or just the `electrodes`, in their order.

    Parameters
    ----------
    cap : list of (channel, feature or None)
        Each entry along axis 1 of the study's `X`.
    wiring : Wiring
        By the places of the distinct channels in `cap`.
    shape : tuple of int
        The further axes of the study's `X`.
    kind : {"signals", "features", "covariances"}
    sfreq : float, optional
    cutting : Cutting, optional
        How the study was filtered and cut. With it, `io.load_study` reads new files alike.
    unit : str, optional
    features : transformer, optional
        What the study's signals became as they were read. New signals get the same.
    n_times : int, optional
        How many samples those signals had.
    """

    def __init__(
        self,
        cap: list[Label],
        wiring: Wiring,
        shape: tuple[int, ...],
        kind: str,
        sfreq: float | None = None,
        cutting: Any = None,
        unit: str | None = None,
        features: Any = None,
        n_times: int | None = None,
    ) -> None:
        self.cap = cap
        self.wiring = wiring
        self.shape = shape
        self.kind = kind
        self.sfreq = sfreq
        self.cutting = cutting
        self.unit = unit
        self.features = features
        self.n_times = n_times

    @property
    def electrodes(self) -> list[str]:
        """The recorded channels that it needs."""
        names = list(self._entries)
        return [names[electrode] for electrode in self.wiring.electrodes]

    @property
    def requirements(self) -> dict[str, str]:
        """What a device must do to its signal before the decoder gets it, in words."""
        needs = {"electrodes": ", ".join(self.electrodes)}
        if self.n_times is None:
            return needs | {"input": f"{self.kind}, computed as those of the study were"}
        unknown = "as in the study, which does not say"
        needs["rate"] = f"{self.sfreq:g} Hz" if self.sfreq else unknown
        needs["band"] = unknown if self.cutting is None else _filters(self.cutting)
        needs["window"] = f"{self.n_times} samples"
        if self.cutting is not None and self.cutting.tmax is not None:
            needs["window"] += f", from {self.cutting.tmin or 0:g} s after the event"
        needs["unit"] = self.unit or unknown
        if getattr(self, "amplitude_", None):
            needs["unit"] += f" (a channel's standard deviation is about {self.amplitude_:.2g})"
        reference = getattr(self.cutting, "reference", None)
        if reference is not None and self.wiring.reference is None:
            needs["reference"] = _references(reference, self.electrodes)
        return needs

    def fit(self, X: Any, y: Any = None) -> Self:
        self.amplitude_ = self._amplitude(self._signals(X))
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        return self.fit(X).transform(X)

    def transform(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        values = self._signals(X)
        amplitude = self._amplitude(values)
        ratio = amplitude / self.amplitude_ if amplitude and self.amplitude_ else 1
        if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
            warn(
                f"These signals are {ratio:.2g} times the size of those that the decoder was "
                f"trained on. Check their unit, which should be {self.requirements['unit']}.",
                stacklevel=3,
            )
        labels = [self.cap[entry] for entry in self._wanted]
        if self.wiring.reference is not None:
            labels = [(name, None) for name in self.wiring.names(list(self._entries))]
        return named(values, labels, Sensors())

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        needs = ", ".join(f"{name}={need!r}" for name, need in self.requirements.items())
        return f"Electrodes({needs})"

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.pop("format_version")
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This decoder has format version {version}, and this skmontage reads up to "
                f"{FORMAT_VERSION}. Upgrade skmontage."
            )
        super().__setstate__(state)

    @property
    def _entries(self) -> dict[str, np.ndarray]:
        return group_entries(sensor_of(channel) for channel, _ in self.cap)

    @property
    def _wanted(self) -> np.ndarray:
        entries = list(self._entries.values())
        return np.sort(np.concatenate([entries[place] for place in self.wiring.electrodes]))

    def _signals(self, X: Any) -> np.ndarray:
        """The device's channels."""
        values, labels, sfreq = self._read(X)
        if sfreq and self.sfreq and not np.isclose(sfreq, self.sfreq):
            raise ValueError(
                f"The epochs are sampled at {sfreq:g} Hz, but the decoder needs {self.sfreq:g} Hz. "
                "Resample them."
            )
        if self.kind == COVARIANCES and values.shape[1:] == (values.shape[1],) * 2:
            places = self._places(values.shape[1], labels)
            return values[:, places][:, :, places]
        is_undescribed = self.features is not None and values.shape[2:] != self.shape
        self._check_shape(values, (self.n_times,) if is_undescribed else self.shape)
        values = values[:, self._places(values.shape[1], labels)]
        if is_undescribed:
            values = np.asarray(clone(self.features).fit_transform(values))
        if self.wiring.reference is None:
            return values
        order = {electrode: place for place, electrode in enumerate(self.wiring.electrodes)}
        return self.wiring.renumbered(order).signals(values)

    def _read(self, X: Any) -> tuple[np.ndarray, list[Label] | None, float | None]:
        """Its values, its names and its rate."""
        if is_raw(X):
            raise TypeError(
                "The decoder takes epochs, and X is continuous. Filter and cut it as the study "
                f"was: {self.requirements}."
            )
        if isinstance(X, Study):
            features = X.get("feature_names") if X.X.ndim == 2 else None
            parts = features or [None] * len(X.channels)
            return unpack(X.X)[0], list(zip(X.channels, parts, strict=True)), X.sfreq
        bad = [name for name in self.electrodes if name in sensors_of(X).bads]
        if bad:
            warn(f"{listing(bad)} is marked bad in X, but the decoder needs it.", stacklevel=5)
        info = epochs_info(X)
        return *unpack(X, list(self._entries)), None if info is None else info["sfreq"]

    def _places(self, n_entries: int, labels: list[Label] | None) -> np.ndarray:
        """Where the montage's entries are along axis 1."""
        wanted = self._wanted
        if labels is not None:
            return match_labels([self.cap[entry] for entry in wanted], labels)
        if n_entries == len(self.cap):
            return wanted
        if n_entries == len(wanted):
            return np.arange(n_entries)
        raise ValueError(
            f"X has {n_entries} entries along axis 1, and no names. Give the study's "
            f"{len(self.cap)}, or just the {len(wanted)} of {listing(self.electrodes, 30)}, in "
            "that order; or give Epochs."
        )

    def _check_shape(self, values: np.ndarray, shape: Sequence[Any]) -> None:
        if values.shape[2:] == tuple(shape):
            return
        if self.n_times and values.ndim == 3 and len(shape) == 1:
            raise ValueError(
                f"The epochs have {values.shape[2]} samples, but the decoder needs a length of "
                f"{self.requirements['window']}. Crop or resample them."
            )
        raise ValueError(
            f"X has shape {values.shape}, but the decoder needs "
            f"({', '.join(map(str, ['samples', 'channels', *shape]))})."
        )

    def _amplitude(self, values: np.ndarray) -> float | None:
        if self.kind != SIGNALS or values.ndim < 3:
            return None
        with catch_warnings(action="ignore"):  # of NaN, which the estimator may impute
            spreads = values[:: len(values) // 256 + 1].std(axis=-1)
            return float(np.nan_to_num(np.nanmedian(spreads)))


def _references(reference: Any, electrodes: list[str]) -> str:
    if isinstance(reference, str):
        return "the next contact along each shaft" if reference == SHAFT else reference
    if not isinstance(reference, Mapping):
        return listing(reference)
    index = NameIndex(electrodes)
    against = dict.fromkeys(electrodes, "the recording's own")
    for name, others in reference.items():
        for place in index.matches(name):
            against[electrodes[place]] = others if isinstance(others, str) else " and ".join(others)
    return ", ".join(f"{name} against {others}" for name, others in against.items())


def _filters(cutting: Any) -> str:
    low, high = cutting.band or (None, None)
    text = "no filter is on record"
    if low and high:
        text = f"{low:g} to {high:g} Hz"
    elif low or high:
        text = f"above {low:g} Hz" if low else f"below {high:g} Hz"
    return f"{text}, with a notch at {cutting.notch:g} Hz" if cutting.notch else text


class Calibration(BaseEstimator):
    """Standardise one wearer's features by their own data, without a look at the labels.

    Signals and covariances are only scaled, channel by channel, so that no channel enters another.
    Given `groups`, `fit_transform` standardises each person by themselves.
    """

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def fit(self, X: Any, y: Any = None, groups: Any = None, sample_weight: Any = None) -> Self:
        values, weights = np.array(X, dtype=np.float64), sample_weight
        self.is_one_wearers_ = groups is None or len(np.unique(groups)) == 1
        self.centre_: Any = 0.0
        with catch_warnings(action="ignore"):  # of bad channels that are NaN throughout
            if self.kind == COVARIANCES:
                amplitudes = np.sqrt(abs(_mean(np.einsum("nii->ni", values), weights)))
                spread = np.outer(amplitudes, amplitudes)
            elif self.kind == SIGNALS:
                spread = np.sqrt(_mean(np.nanvar(values, axis=-1), weights))[..., None]
            else:
                first = np.nan_to_num(values[0])
                values -= first  # exactly 0 where constant
                mean = _mean(values, weights)
                self.centre_ = first + mean
                spread = np.sqrt(_mean((values - mean) ** 2, weights))
        self.spread_ = np.where(spread > 0, spread, 1)
        return self

    def transform(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        if not self.is_one_wearers_:
            warn(
                "The decoder is not calibrated for a wearer yet, so it may score lower. Fit its "
                "step 'calibration' to their unlabelled data.",
                stacklevel=3,
            )
        X = np.asarray(X)
        return ((X - self.centre_) / self.spread_).astype(X.dtype)

    def fit_transform(
        self, X: Any, y: Any = None, groups: Any = None, sample_weight: Any = None
    ) -> np.ndarray:
        self.fit(X, y, groups, sample_weight)
        if groups is None:
            return self.transform(X)
        return each_standardised(np.asarray(X), self.kind, np.asarray(groups), sample_weight)


def each_standardised(
    values: np.ndarray, kind: str, people: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """Each person's rows, as their own `Calibration` leaves them."""
    standardised = np.empty_like(values)
    for person in np.unique(people):
        rows = people == person
        theirs = None if weights is None else weights[rows]
        standardised[rows] = Calibration(kind).fit_transform(values[rows], sample_weight=theirs)
    return standardised


def _mean(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Over the rows, leaving out NaN."""
    if weights is None or not weights.any():
        return np.nanmean(values, axis=0)
    means = np.ma.average(np.ma.masked_invalid(values), axis=0, weights=weights)
    return np.ma.filled(means, np.nan)


def as_model_input(X: Any, flatten: bool, dtype: str | None) -> np.ndarray:
    """A plain array, as the model got it when it was scored."""
    values = np.asarray(X, dtype=dtype)
    return values.reshape(len(values), -1) if flatten else values
