"""Band powers and the other spectral features of each channel."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_scalar

from skmontage.channels.inputs.gateway import epochs_info
from skmontage.features.bands import BANDS, FINE_BANDS, SEIZURE_BANDS
from skmontage.features.base import SignalTransformer, in_chunks
from skmontage.features.spectrum import Range, Spectrum, Welch
from skmontage.messages import warn

_LOG_POWERS = ("log_power", "log_spectrum")
_BAND_SETS = {
    "log_power": Spectrum.log_power,
    "log_spectrum": Spectrum.log_power,
    "relative_power": Spectrum.relative_power,
}
_SHORT_SET = ["delta", "theta", "alpha", "root_power", "out_of_range"]
_LIMITED = ["root_power", "slope", "intercept", "edge"]
_NORMAL_PERCENTILES = [2.5, 97.5]

Measure = Callable[[Spectrum], np.ndarray]


class SpectralFeatures(SignalTransformer):
    """Describe each channel by its power spectrum: (epochs, channels, times) to features.

    The spectrum is Welch's, with half-overlapping Hann segments. A band includes its lower edge
    and not its upper one, and ends at the Nyquist frequency. Logarithms are to base 10.

    Parameters
    ----------
    sfreq : float, optional
        Sampling rate in Hz. Needed unless `X` is ``mne.Epochs``.
    features : str or list of str
        - ``"log_power"``: the log of each band's mean density, named as the band.
        - ``"log_spectrum"``: the same in steps of 1 Hz, named ``1Hz`` to ``40Hz``. It suits
          responses to flicker, and needs epochs of a second or more.
        - ``"relative_power"``: each band's power over that of `total_band`, named likewise.
        - ``"all"``: the 17 of Gelbard-Sagiv et al. They are ``root_power``, each band's relative
          power (``alpha``) and its log (``log_alpha``), ``moment``, ``edge``, ``entropy``,
          ``slope``, ``intercept`` and ``out_of_range``.
        - ``"short"``: ``delta``, ``theta``, ``alpha``, ``root_power`` and ``out_of_range``.
        - A list of names from ``"all"``.
    bands : mapping from name to (low, high) in Hz, optional
        By default ``delta`` to ``gamma``, with edges at 1, 4, 8, 13, 30 and 45 Hz for the two sets
        of powers, and at the paper's 1, 4, 8, 12, 30 and 50 Hz otherwise.
    total_band : (low, high)
        The range in Hz of the total power, and of the features that have no band of their own.
    limits : mapping from name to (low, high), optional
        The normal ranges of ``root_power``, ``slope``, ``intercept`` and ``edge``;
        ``out_of_range`` counts how many are exceeded. For any not given, `fit` learns the
        middle 95% of each channel.
    segment : float
        Length of a Welch segment in seconds. Shorter epochs are padded with zeros.
    channels : list of str, optional
        A name for each entry along axis 1. By default the names that `X` carries.

    Attributes
    ----------
    channel_names_ : list of str
        The channels of the output. Bad and non-data channels of Epochs keep their place.
    channel_features_ : list of str
        The features of each channel, in order.
    sfreq_ : float
    bands_ : dict
        The bands in use.
    limits_ : dict from name to array of shape (2, channels)
        The lower and upper limits. Empty without ``out_of_range``.

    References
    ----------
    Gelbard-Sagiv et al. (2023), Sensors 23(13):5805, section 2.2.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import SpectralFeatures
    >>> X = np.random.default_rng(0).normal(size=(10, 2, 320))
    >>> SpectralFeatures(sfreq=160).fit_transform(X).shape
    (10, 2, 5)
    >>> alpha = SpectralFeatures(
    ...     sfreq=160, features="relative_power", bands={"alpha": (8, 13)}, channels=["C3", "C4"]
    ... )
    >>> list(alpha.set_output(transform="pandas").fit_transform(X))
    ['C3__alpha', 'C4__alpha']
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        features: str | Sequence[str] = "log_power",
        bands: Mapping[str, Range] | None = None,
        total_band: Range = (1.0, 40.0),
        limits: Mapping[str, Range] | None = None,
        segment: float = 1.0,
        channels: Sequence[str] | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.features = features
        self.bands = bands
        self.total_band = total_band
        self.limits = limits
        self.segment = segment
        self.channels = channels

    def _fit(self, signals: np.ndarray, X: Any) -> list[str]:
        self.sfreq_ = sampling_rate(X, self.sfreq)
        self.bands_ = self._choose_bands()
        self._welch = self._design_welch(signals.shape[-1])
        self._measures = self._choose_measures()
        self.limits_: dict[str, np.ndarray] = {}
        if "out_of_range" in self._measures:
            self.limits_ = self._find_limits(signals)
        return list(self._measures)

    def _check_like_fit(self, signals: np.ndarray, X: Any) -> None:
        sampling_rate(X, self.sfreq_)
        if signals.shape[-1] < self._welch.n_samples:
            raise ValueError(
                f"Epochs have {signals.shape[-1]} samples, fewer than the {self._welch.n_samples} "
                "of a segment in fit. Fit on epochs of this length."
            )

    def _extract(self, signals: np.ndarray) -> np.ndarray:
        return self._measure(list(self._measures.values()), signals)

    def _measure(self, measures: Sequence[Measure], signals: np.ndarray) -> np.ndarray:
        spectrum = Spectrum(signals, self._welch, self.bands_, self.total_band, self.limits_)
        return np.stack([measure(spectrum) for measure in measures], axis=-1)

    @property
    def _is_band_set(self) -> bool:
        return isinstance(self.features, str) and self.features in _BAND_SETS

    def _choose_bands(self) -> dict[str, Range]:
        if self.bands is not None:
            if not isinstance(self.bands, Mapping) or not self.bands:
                raise TypeError(f"bands must be like {{'alpha': (8, 13)}}, got {self.bands!r}.")
            return {name: _as_range(band, f"Band {name}") for name, band in self.bands.items()}
        if self._is_band_set and self.features == "log_spectrum":
            return {name: band for name, band in FINE_BANDS.items() if band[1] <= self.sfreq_ / 2}
        bands = BANDS if self._is_band_set else SEIZURE_BANDS
        above = [name for name, (low, _) in bands.items() if low >= self.sfreq_ / 2]
        if above and isinstance(self.features, str) and self.features != "short":
            warn(
                f"Leaving out {above}: signals at {self.sfreq_:g} Hz hold nothing above "
                f"{self.sfreq_ / 2:g} Hz, the Nyquist frequency.",
                python=" Pass bands= to choose your own.",
                stacklevel=4,
            )
        return {name: band for name, band in bands.items() if name not in above}

    def _design_welch(self, n_times: int) -> Welch:
        check_scalar(self.segment, "segment", Real, min_val=2 / self.sfreq_)
        if n_times < 2:
            raise ValueError("X has 1 feature(s), or time samples, an epoch: too few for spectra.")
        if _as_range(self.total_band, "total_band")[0] <= 0:
            raise ValueError(f"total_band must start above 0 Hz, got {self.total_band!r}.")
        ranges = [(f"Band {name}", band, 1) for name, band in self.bands_.items()]
        if self.features not in _LOG_POWERS:
            ranges.append(("total_band", self.total_band, 2))  # a slope needs two points

        n_fft = round(self.segment * self.sfreq_)
        highest = max(high for _, (_, high), _ in ranges)
        welch = Welch(self.sfreq_, min(n_times, n_fft), n_fft, highest)
        for name, band, needed in ranges:
            if len(welch.frequencies[welch.bins(band)]) < needed:
                raise ValueError(
                    f"{name} {band} holds too few of the spectrum's frequencies, which go in steps "
                    f"of {welch.resolution:g} Hz up to the Nyquist frequency, {self.sfreq_ / 2:g} "
                    "Hz. Change the band, or raise segment for finer steps."
                )
        if n_times < n_fft and self.sfreq_ / n_times > min(np.ptp(band) for _, band, _ in ranges):
            warnings.warn(
                f"Epochs of {n_times / self.sfreq_:.3g} s are too short to tell the narrowest "
                "band from its neighbours. Use longer epochs or wider bands.",
                stacklevel=4,
            )
        return welch

    def _choose_measures(self) -> dict[str, Measure]:
        def per_band(method: Callable[..., np.ndarray], prefix: str = "") -> dict[str, Measure]:
            return {f"{prefix}{band}": partial(method, band=band) for band in self.bands_}

        if self._is_band_set:
            return per_band(_BAND_SETS[str(self.features)])
        offered = {
            "root_power": Spectrum.root_power,
            **per_band(Spectrum.relative_power),
            **per_band(Spectrum.log_relative_power, "log_"),
            **{name: getattr(Spectrum, name) for name in Spectrum.SUMMARIES},
        }
        if len(offered) != 2 * len(self.bands_) + len(Spectrum.SUMMARIES):
            raise ValueError(f"One of the bands {list(self.bands_)} has a feature's name.")
        names = self.features
        if isinstance(names, str):
            names = {"all": list(offered), "short": _SHORT_SET}.get(names, [])
        if not len(names) or not set(names) <= set(offered):
            raise ValueError(
                f"features must be one of {[*_BAND_SETS, 'all', 'short']} or a list out of "
                f"{list(offered)}, got {list(names) or self.features!r}."
            )
        return {name: offered[name] for name in names}

    def _find_limits(self, signals: np.ndarray) -> dict[str, np.ndarray]:
        fixed = dict(self.limits or {})
        unknown = sorted(set(fixed) - set(_LIMITED))
        if unknown:
            raise ValueError(f"limits may name {_LIMITED}, but not {unknown}.")
        limits = {
            name: np.outer(_as_range(pair, f"The limits of {name}"), np.ones(signals.shape[1]))
            for name, pair in fixed.items()
        }
        learned = [name for name in _LIMITED if name not in fixed]
        if learned:
            measure = partial(self._measure, [getattr(Spectrum, name) for name in learned])
            bounds = np.percentile(in_chunks(measure, signals, float), _NORMAL_PERCENTILES, axis=0)
            limits.update(zip(learned, np.moveaxis(bounds, -1, 0), strict=True))
        return limits


def sampling_rate(X: Any, expected: float | None) -> float:
    """The rate of Epochs, which must be the `expected` one if there is one, or else `expected`."""
    info = epochs_info(X)
    rate = expected if info is None else info["sfreq"]
    if rate is None:
        raise ValueError(
            "sfreq is needed unless X is mne.Epochs. Give the sampling rate in Hz, as in "
            "SpectralFeatures(sfreq=250)."
        )
    if not isinstance(rate, Real) or not 0 < float(rate) < np.inf:
        raise ValueError(f"sfreq must be a positive number, got {rate!r}.")
    if expected is not None and not np.isclose(float(rate), expected):
        raise ValueError(
            f"The Epochs are sampled at {rate:g} Hz, but sfreq is {expected:g}. Resample them."
        )
    return float(rate)


def _as_range(pair: Any, what: str) -> Range:
    if np.shape(pair) != (2,) or not pair[0] < pair[1]:
        raise ValueError(f"{what} must be (low, high) with low < high, got {pair!r}.")
    return float(pair[0]), float(pair[1])


def band_roots(features: Any, signals: np.ndarray) -> list[np.ndarray] | None:
    """As `Welch.roots`, if the features are the logarithms of band powers; or else None."""
    if type(features) is not SpectralFeatures or features.features not in _LOG_POWERS:
        return None
    fitted = clone(features).fit(np.zeros_like(signals[:1, :1]))
    return fitted._welch.roots(signals, fitted.bands_.values())
