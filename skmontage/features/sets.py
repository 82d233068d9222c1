"""The feature sets that can be asked for by name, wherever signals become features."""

from typing import Any, NamedTuple

from sklearn.base import clone

from skmontage.checks import check_choice
from skmontage.features.covariances import BandCovariances
from skmontage.features.spectral import SpectralFeatures
from skmontage.features.time_bins import TimeBins
from skmontage.features.time_domain import TimeFeatures

AUTO = "auto"  # not a set: an evaluation picks one
LONGEST_RESPONSE = 1.5  # seconds; longer epochs are taken to hold rhythms, not evoked responses
_BANDS = ["delta", "theta", "alpha", "beta", "gamma"]
_SUMMARIES = ["root_power", "moment", "edge", "entropy", "slope", "intercept"]


class FeatureSet(NamedTuple):
    description: str
    transformer: Any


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
        SpectralFeatures(features=[*_BANDS, *(f"log_{band}" for band in _BANDS), *_SUMMARIES]),
    ),
    "short": FeatureSet(
        "relative delta, theta and alpha power, and root total power",
        SpectralFeatures(features=[*_BANDS[:3], "root_power"]),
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


def as_transformer(features: Any) -> Any:
    """The transformer of a named set, or None for "raw". Anything else comes back as it is."""
    if not isinstance(features, str):
        return features
    check_choice(features, "features", FEATURE_SETS)
    return clone(FEATURE_SETS[features].transformer, safe=False)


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
    return features if isinstance(features, str) else None


def usual_set(seconds: float | None, sensor: str | None = None) -> tuple[str, str]:
    """The set for event-locked epochs of this length, or with None for windows; and why."""
    name = "bins" if seconds and seconds <= LONGEST_RESPONSE else "log-power"
    suits = f"epochs of {seconds:.2g} s" if seconds else "windows of ongoing EEG"
    if sensor in SETS_BY_SENSOR:
        name = SETS_BY_SENSOR[sensor]
        suits = "these sensors"
    why = f"The features are {FEATURE_SETS[name].description}, as suits {suits}."
    # Worded for both front ends, whose results are then the same.
    return name, f"{why} To change that, name a set in the features option."
