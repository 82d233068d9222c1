"""The one way in which a recording is cut: chunk by chunk, keeping count of what is dropped."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.inputs.blinks import find_blinks
from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.leaks import AVERAGE, MIXING, is_mixed, leaks_in
from skmontage.features.bands import BANDS, unusual_range
from skmontage.features.sets import as_transformer
from skmontage.messages import Caution, OptionError, warn
from skmontage.preprocessing.annotations import (
    Labels,
    Places,
    are_breaks,
    at_events,
    marked_bad,
    offsets_within,
    throughout,
)
from skmontage.preprocessing.losses import as_record, beside_kept, count_losses, describe_losses
from skmontage.preprocessing.recording import Recording
from skmontage.preprocessing.references import Reference
from skmontage.preprocessing.rejection import NOISE, NoiseLimits, find_noise
from skmontage.study import Study

_CHUNK_VALUES = 4_000_000  # about 14 minutes of 19 channels at 256 Hz


@dataclass(frozen=True, kw_only=True)
class Cutting:
    """How to filter continuous recordings and cut them into epochs.

    With neither ``window`` nor ``tmax``, annotations that last a second or more are cut into
    windows of up to 2 s, and shorter ones each give an epoch of 0.8 s.

    Parameters
    ----------
    window : float, optional
        Cut windows of this many seconds from each labelled file or stretch.
    overlap : float
        The fraction of a window that it shares with the next.
    tmin, tmax : float, optional
        Instead, cut one epoch between these times, in seconds after each annotation's onset.
    background : label, optional
        The label of everything that is not annotated, as in seizure detection. A window that
        touches an annotation at all then takes its label.
    band, notch, reference, reject, features
        As in `skmontage.preprocessing.make_windows`. With ``features``, signals are never all
        in memory, and the study's ``kind`` is ``"features"``.
    sfreq : float, optional
        Resample to this rate. By default, to the lowest among the files.
    """

    window: float | None = None
    overlap: float = 0.0
    tmin: float | None = None
    tmax: float | None = None
    background: Hashable | None = None
    band: tuple[float | None, float | None] | None = (1.0, 40.0)
    notch: float | None = None
    reference: Reference = None
    sfreq: float | None = None
    reject: NoiseLimits | None = NoiseLimits()  # noqa: RUF009 (it is frozen)
    features: Any = None

    def __post_init__(self) -> None:
        for name, number in [("window", self.window), ("sfreq", self.sfreq)]:
            if number is not None and not 0 < number < float("inf"):
                raise OptionError(f"`{name}` must be a positive number, not {number!r}.")
        if not 0 <= self.overlap < 1:
            raise OptionError(
                f"`overlap` must be a fraction from 0 to below 1, not {self.overlap!r}."
            )
        if self.tmin is None and self.tmax is None:
            return
        if self.tmax is None or not (self.tmin or 0) < self.tmax < float("inf"):
            raise OptionError(
                f"`tmax` must be later than `tmin` ({self.tmin or 0}), not {self.tmax}."
            )
        if self.window or self.overlap or self.background is not None:
            raise OptionError(
                "`tmin` and `tmax` cut an epoch at each event, so they cannot go with `window`, "
                "`overlap` or `background`."
            )


class NothingLeft(OptionError):
    """A recording lost all of its epochs, for the reasons in `drop_log`."""

    drop_log: pd.DataFrame


class Cuts(NamedTuple):
    """Where the epochs lie, their length in samples, and why each is dropped unread, or ""."""

    recording: Recording
    places: Places
    length: int
    reasons: np.ndarray


def locate(
    raw: Any,
    spans: pd.DataFrame,
    labels: Labels,
    cutting: Cutting,
    channels: Sequence[str] | None,
    *,
    slide: bool,
    gains: Mapping[str, float] | None = None,
) -> Cuts:
    """Place epochs at the `spans` that `labels` names. `cutting` has a `window` or a `tmax`.

    If windows `slide`, they cover the whole recording, and not only the labelled stretches.
    """
    if not isinstance(cutting.reject, NoiseLimits | None):
        raise TypeError(f"reject must be a NoiseLimits or None, got {cutting.reject!r}.")
    is_event = spans["text"].isin(list(labels))
    events, marks = spans[is_event], spans[~is_event]
    filtering = cutting.reference, cutting.band, cutting.notch, cutting.sfreq
    breaks = marks.loc[are_breaks(marks), "onset"].to_numpy(float)
    recording = Recording(raw, channels, *filtering, breaks, gains or {})
    tmin = cutting.tmin or 0.0
    window = cutting.window
    seconds = window or (cutting.tmax or 0.0) - tmin
    length = round(seconds * recording.sfreq)
    step = seconds * (1 - cutting.overlap)
    if not 1 <= seconds * recording.sfreq <= recording.n_times:
        raise ValueError(
            f"An epoch's duration is {seconds:g} s, but must be between one sample and the "
            f"recording's {recording.n_times / recording.sfreq:g} s."
        )
    if step * recording.sfreq < 1:
        raise OptionError(f"`overlap={cutting.overlap}` puts windows less than a sample apart.")

    if slide:
        places = throughout(recording, events, labels, cutting.background, length, step)
    else:
        offsets = [offsets_within(span, window, cutting.overlap) for span in events["duration"]]
        places = at_events(recording, events, labels, offsets)
        places.starts[:] += recording.to_samples(tmin)

    starts = places.starts
    unfit = {
        "unlabelled": pd.isna(places.labels),
        "outside": (starts < 0) | (starts + length > recording.n_times),
        "annotated": marked_bad(recording, marks, starts, length),
        "break": recording.stretch_of(starts) != recording.stretch_of(starts + length - 1),
    }
    reasons = np.select(list(unfit.values()), list(unfit), default="").astype(object)
    return Cuts(recording, places, length, reasons)


def cut(cuts: Cuts, cutting: Cutting) -> Study:
    """Read, filter and check the epochs that were located."""
    recording, (starts, labels, trials), length, reasons = cuts
    reasons = reasons.copy()
    features = as_transformer(cutting.features, unusual_range(cutting.band, recording.sfreq))
    culprits = np.full(len(starts), "", dtype=object)
    leaks = _stated_leaks(recording, cutting)
    blinks = []

    X = None
    n_kept = 0
    for rows in _chunks(recording, starts, length, np.flatnonzero(reasons == "")):
        recorded, cleaned = recording.read(starts[rows], length)
        for reason, noisy in find_noise(recorded, cleaned, recording.sfreq, cutting.reject):
            new = noisy.any(axis=1) & (reasons[rows] == "")
            reasons[rows[new]] = reason
            culprits[rows[new]] = np.take(recording.ch_names, noisy[new].argmax(axis=1))
        block = cleaned[reasons[rows] == ""]
        if not len(block):
            continue
        if features is not None:
            if X is None:
                leaks += _leaks_in_signals(block, recording.ch_names, cutting)
            blinks.append(find_blinks(block, recording.ch_names, recording.sfreq))
            block, features = _extract(features, block, recording)
        if X is None:
            X = np.empty((np.sum(reasons == ""), *block.shape[1:]), dtype=np.float32)
        X[n_kept : n_kept + len(block)] = block
        n_kept += len(block)

    kept = reasons == ""
    seconds = recording.to_seconds(starts)
    log = pd.DataFrame({"start": seconds, "label": labels, "reason": reasons, "channel": culprits})
    drop_log = log[~kept].reset_index(drop=True)
    dropped = drop_log["reason"].value_counts().to_dict()
    if X is None:
        error = NothingLeft(f"Every window was dropped: {explain_drops(drop_log)}")
        error.drop_log = drop_log
        raise error
    study = Study(
        X=X[:n_kept],
        channels=recording.ch_names,
        kind="signals" if features is None else "features",
        y=np.array(labels[kept].tolist()),
        trials=trials[kept],
        sfreq=recording.sfreq,
        windowed=cutting.window is not None,
        starts=seconds[kept],
        duration=length / recording.sfreq,
        blinks=np.concatenate(blinks) if blinks else None,
        leaks=list(dict.fromkeys(leaks)) or None,
        band=cutting.band,
        cutting=cutting,
    )
    study.update(dropped=dropped, drop_log=drop_log, features=features)
    if set(dropped) - {"unlabelled"}:
        losses = beside_kept(drop_log[drop_log["reason"] != "unlabelled"], seconds[kept])
        study.rejected = as_record([losses], study)
        study.notes += describe_losses(losses["reason"], count_losses(study))
    return study


def history_of(epochs: Any) -> dict[str, Any]:
    """A study's `band` and `cutting`, as far as MNE's Epochs tell them.

    Their pass band is often just the amplifier's, so it moves the features only if it leaves
    little of the usual ones.
    """
    low, high, sfreq = (float(epochs.info[key]) for key in ("highpass", "lowpass", "sfreq"))
    band = low or None, high if high < sfreq / 2 else None
    tmin = float(epochs.tmin)
    cutting = Cutting(band=band, tmin=tmin, tmax=tmin + len(epochs.times) / sfreq, reject=None)
    return {"band": band if low >= BANDS["gamma"][0] else None, "cutting": cutting}


def explain_drops(log: pd.DataFrame) -> str:
    """The reasons in some rows of a drop log, and what would have kept those epochs."""
    counts = log["reason"].value_counts().to_dict()
    advice = [f"{counts}."]
    culprits = sorted(map(str, set(log["channel"]) - {""}))
    if culprits:
        advice.append(f"Channels at fault: {culprits}. Leave bad channels out.")
    if set(NOISE) & set(counts):
        advice.append(
            "They were rejected as noise: check that the data are in volts, or keep them with "
            "`reject=None`."
        )
    if "tone" in counts:
        advice.append("A response to flicker above 20 Hz looks like a machine's tone.")
    if {"outside", "break"} & set(counts):
        advice.append("Shorter epochs may fit between the recording's breaks and ends.")
    return " ".join(advice)


def _chunks(
    recording: Recording, starts: np.ndarray, length: int, rows: np.ndarray
) -> Iterator[np.ndarray]:
    """Runs of ``rows`` such that the stretch read and the windows cut from it are both small."""
    values_per_second = len(recording.ch_names) * max(recording.sfreq, recording.raw.info["sfreq"])
    span = max(int(recording.to_samples(_CHUNK_VALUES / values_per_second)), length)
    while len(rows):
        candidates = starts[rows[: 2 * span // length]]
        stretches = recording.stretch_of(candidates)
        size = np.sum((candidates < candidates[0] + span) & (stretches == stretches[0]))
        yield rows[:size]
        rows = rows[size:]


def _stated_leaks(recording: Recording, cutting: Cutting) -> list[str]:
    span = None if cutting.tmax is None else (cutting.tmin or 0.0, cutting.tmax)
    leaks = leaks_in(recording.raw.info, recording.recorded_names, span, cutting.band)
    is_average = isinstance(cutting.reference, str) and cutting.reference == AVERAGE
    return [*leaks, AVERAGE] if is_average else leaks


def _leaks_in_signals(windows: np.ndarray, names: list[str], cutting: Cutting) -> list[str]:
    """What an evaluation would see in signals, but cannot in their features."""
    leaks = [MIXING] if is_mixed(windows, names) else []
    if cutting.reference is None and ChannelData.of_channels(windows, names).is_average_referenced:
        text = (
            "The signals are average-referenced, so the dropped electrodes are still in the kept "
            "ones, and a device with only these may score lower. Give a `reference`."
        )
        warn(Caution(text), stacklevel=4)
        leaks.append(AVERAGE)
    return leaks


def _extract(features: Any, windows: np.ndarray, recording: Recording) -> tuple[np.ndarray, Any]:
    """The windows' features, and the transformer, which is fitted here if it has not been."""
    import mne

    info = mne.create_info(recording.ch_names, recording.sfreq, "eeg")
    epochs = mne.EpochsArray(windows, info, verbose="error")
    try:
        check_is_fitted(features)
    except NotFittedError:
        features = clone(features).fit(epochs)
    values = np.asarray(features.transform(epochs))
    epochs.crop(tmax=0, verbose="error")  # older MNE keeps the signals until garbage is collected
    return values, features
