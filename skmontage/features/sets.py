"""The feature sets that can be asked for by name, wherever signals become features."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from sklearn.base import clone

from skmontage.checks import check_choice
from skmontage.features.bands import BANDS, SEIZURE_BANDS, bands_within, steps_within
from skmontage.features.covariances import BandCovariances, covariance_band
from skmontage.features.spectral import SpectralFeatures
from skmontage.features.spectrum import Range
from skmontage.features.time_bins import TimeBins
from skmontage.features.time_domain import TimeFeatures

AUTO = "auto"  # not a set: an evaluation picks one
LONGEST_RESPONSE = 1.5  # seconds; longer epochs are taken to hold rhythms, not evoked responses
_FASTEST_RESPONSE = 8  # Hz; time bins average away what is faster
_SUMMARIES = ["root_power", "moment", "edge", "entropy", "slope", "intercept"]


class FeatureSet(NamedTuple):
    description: str
    transformer: Any


def _features_by_set(bands: Iterable[str]) -> dict[str, list[str]]:
    """Of the sets that list their bands by name."""
    names = list(bands)
    return {
        "spectral": [*names, *(f"log_{name}" for name in names), *_SUMMARIES],
        "short": [*names[:3], "root_power"],
    }


# Each describes an epoch by that epoch alone, so none can carry test data into training.
# That rules out the out-of-range count, whose limits are learned.
FEATURE_SETS = {
    "bins": FeatureSet("the mean amplitude in equal time bins", TimeBins()),
    "log-power": FeatureSet("log band power", SpectralFeatures(features="log_power")),
    "relative-power": FeatureSet(
        "relative band power", SpectralFeatures(features="relative_power")
    ),
    "spectral": FeatureSet(
        "band powers and the shape of the spectrum",
        SpectralFeatures(features=_features_by_set(BANDS)["spectral"]),
    ),
    "short": FeatureSet(
        "relative delta, theta and alpha power, and root total power",
        SpectralFeatures(features=_features_by_set(BANDS)["short"]),
    ),
    "spectrum": FeatureSet(
        "the log spectrum in steps of 1 Hz", SpectralFeatures(features="log_spectrum")
    ),
    "covariances": FeatureSet(
        "covariances from 8 to 30 Hz, in their tangent space", BandCovariances()
    ),
    "time": FeatureSet("Hjorth's parameters, line length and entropy", TimeFeatures()),
    "raw": FeatureSet("the samples themselves", None),
}
SETS_BY_SENSOR = {"emg": "time", "ecg": "time", "fnirs": "bins"}


def as_transformer(features: Any, span: Range | None = None) -> Any:
    """The transformer of a named set, or None for "raw". Anything else comes back as it is.

    With `span`, a set covers those frequencies and not its usual ones.
    """
    if not isinstance(features, str):
        return features
    check_choice(features, "features", FEATURE_SETS)
    transformer = clone(FEATURE_SETS[features].transformer, safe=False)
    if isinstance(transformer, BandCovariances):
        return transformer.set_params(band=covariance_band(span))
    if span is None or not isinstance(transformer, SpectralFeatures):
        return transformer
    if features == "spectrum":
        return transformer.set_params(bands=steps_within(span))
    if features in ("spectral", "short"):
        bands = bands_within(span, SEIZURE_BANDS)
        names = _features_by_set(bands)[features]
        return transformer.set_params(bands=bands, total_band=span, features=names)
    return transformer.set_params(bands=bands_within(span), total_band=span)


def describe_set(name: str, span: Range | None = None) -> str:
    """What a named set holds, if it covers `span`."""
    description, transformer = FEATURE_SETS[name]
    if span is None or not isinstance(transformer, SpectralFeatures | BandCovariances):
        return description
    if name == "covariances":
        low, high = covariance_band(span)
        return f"covariances from {low:g} to {high:g} Hz, in their tangent space"
    shorter = {"spectrum": "the log spectrum", "short": "the lowest bands' share of the power"}
    return f"{shorter.get(name, description)} from {span[0]:g} to {span[1]:g} Hz"


def with_rate(steps: Any, sfreq: float | None) -> Any:
    """A clone that knows the sampling rate, which an array does not tell it."""
    unset = [key for key, setting in steps.get_params().items() if setting is None]
    return clone(steps).set_params(
        **{key: sfreq for key in unset if key.split("__")[-1] == "sfreq"}
    )


def without_names(steps: Any) -> Any:
    """A clone that takes any channels."""
    names = [key for key in steps.get_params() if key.split("__")[-1] == "channels"]
    return clone(steps).set_params(**dict.fromkeys(names))


def set_of(features: Any) -> str | None:
    """The name of the set that a transformer computes, if it is one of them."""
    chosen = str(getattr(features, "features", ""))
    for name, (_, transformer) in FEATURE_SETS.items():
        is_same_kind = transformer is not None and type(transformer) is type(features)
        if is_same_kind and str(getattr(transformer, "features", "")) == chosen:
            return name
    if type(features) is SpectralFeatures and isinstance(features.bands, dict):
        for name, names in _features_by_set(features.bands).items():
            if str(names) == chosen:
                return name
    return features if isinstance(features, str) else None


def usual_set(
    seconds: float | None, sensor: str | None = None, span: Range | None = None
) -> tuple[str, str]:
    """The set for event-locked epochs of this length, or with None for windows; and why."""
    name = "bins" if seconds and seconds <= LONGEST_RESPONSE else "log-power"
    suits = f"epochs of {seconds:.2g} s" if seconds else "windows of ongoing EEG"
    if name == "bins" and span is not None and span[0] >= _FASTEST_RESPONSE:
        name = "log-power"
        suits = "signals with no slow waves"
    if sensor in SETS_BY_SENSOR:
        name = SETS_BY_SENSOR[sensor]
        suits = "these sensors"
    why = f"The features are {describe_set(name, span)}, as suits {suits}."
    # Worded for both front ends, whose results are then the same.
    return name, f"{why} To change that, name a set in the features option."
