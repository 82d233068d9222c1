"""The papers' ways to cut a recording: presets for sliding windows and event-locked epochs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

from sklearn.utils import check_scalar

from skmontage.preprocessing.annotations import spans_of, warn_of_near_misses
from skmontage.preprocessing.cutting import Cutting, cut, locate
from skmontage.preprocessing.recording import Band
from skmontage.preprocessing.references import Reference
from skmontage.preprocessing.rejection import NoiseLimits
from skmontage.study import Study

if TYPE_CHECKING:
    from mne.io import BaseRaw

_DEFAULT_LIMITS = NoiseLimits()


def make_windows(
    raw: BaseRaw,
    labels: str | Sequence[str] | Mapping[str, Hashable] = (),
    *,
    background: Hashable | None = 0,
    duration: float = 20.0,
    overlap: float = 0.5,
    channels: Sequence[str] | None = None,
    reference: Reference = None,
    band: Band | None = (1.0, 40.0),
    notch: float | None = None,
    sfreq: float | None = None,
    reject: NoiseLimits | None = _DEFAULT_LIMITS,
    features: Any = None,
) -> Study:
    """Cut a recording into clean, overlapping windows labelled from its annotations.

    The recording is read a few minutes at a time and is not changed. With ``features``, only
    the features of each chunk are kept, so memory hardly grows with the recording's length.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It need not be loaded into memory.
    labels : str, list of str, or mapping
        The annotations that give a window the label 1, or a mapping from annotation to label.
        Any overlap counts. Between two labels, the one that covers more of the window wins.
    background : label or None
        The label of all other windows. None drops them.
    duration : float
        Length of a window in seconds.
    overlap : float
        The fraction of a window that it shares with the next.
    channels : list of str, optional
        The channels to keep, in any spelling; the result has this order and spelling. By
        default every EEG channel that is not marked bad.
    reference : str, list of str, or mapping, optional
        The channel to subtract, or several whose mean is; they leave the result. ``"average"``
        warns, since it leaks dropped electrodes into kept ones. None keeps the recorded one.
        A mapping such as ``{"C3": "M2", "C4": "M1"}`` gives channels their own, and ``"shaft"``
        measures each implanted contact against the next. Channels keep their names.
    band : (low, high) or None
        Edges in Hz of a sixth-order Butterworth filter, run forwards and backwards. Either may
        be None.
    notch : float, optional
        The mains frequency to remove, in Hz.
    sfreq : float, optional
        Resample to this rate.
    reject : NoiseLimits or None
        When to drop a window as noise. Windows with missing samples, or that touch an annotation
        starting with "bad", are always dropped.
    features : transformer or str, optional
        Such as `SpectralFeatures`, or a set that `assess_montage` knows by name. It is given each
        chunk as ``mne.Epochs``. If it is not fitted, a clone is fitted on the first chunk.

    Returns
    -------
    Study
        ``X`` (windows, channels, times) in volts or what ``features`` makes of it, as float32;
        ``y``; ``trials``, the index of each window's annotation;
        ``starts`` in seconds from the start of the data; ``ch_names``; ``sfreq``;
        ``dropped``, a count for each reason; ``drop_log``, a DataFrame of each dropped window's
        ``start``, ``label``, ``reason`` and ``channel``; ``features``, fitted; and ``notes``,
        which count the dropped windows of each class.

    References
    ----------
    Gelbard-Sagiv et al. (2023), Sensors 23(13):5805, with ``reference="Fp2", notch=50``.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from skmontage.preprocessing import make_windows
    >>> signals = np.random.default_rng(0).normal(scale=2e-5, size=(3, 60 * 128))
    >>> info = mne.create_info(["Fp2", "T7", "T8"], 128, "eeg")
    >>> raw = mne.io.RawArray(signals, info, verbose=False)
    >>> raw = raw.set_annotations(mne.Annotations(42, 5, "seizure"))
    >>> windows = make_windows(raw, "seizure", reference="Fp2", notch=50)
    >>> windows.X.shape, windows.y
    ((5, 2, 2560), array([0, 0, 0, 1, 1]))
    """
    check_scalar(duration, "duration", Real, min_val=0, include_boundaries="neither")
    cutting = Cutting(
        window=duration,
        overlap=overlap,
        background=background,
        band=band,
        notch=notch,
        reference=reference,
        sfreq=sfreq,
        reject=reject,
        features=features,
    )
    if not isinstance(labels, Mapping):
        labels = dict.fromkeys([labels] if isinstance(labels, str) else labels, 1)
    spans = spans_of(raw)
    warn_of_near_misses(spans, labels)
    return cut(locate(raw, spans, labels, cutting, channels, slide=True), cutting)


def make_event_epochs(
    raw: BaseRaw,
    labels: Mapping[str, Hashable],
    *,
    tmin: float = 0.1,
    tmax: float = 0.5,
    channels: Sequence[str] | None = None,
    reference: Reference = None,
    band: Band | None = (1.0, 40.0),
    notch: float | None = None,
    sfreq: float | None = None,
    reject: NoiseLimits | None = _DEFAULT_LIMITS,
    features: Any = None,
) -> Study:
    """Cut a clean epoch after each annotated event.

    The defaults are those of Hild et al. for rapid serial visual presentation (RSVP): a
    sixth-order Butterworth filter from 1 to 40 Hz, and 100 to 500 ms after each image.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It need not be loaded into memory.
    labels : mapping
        From annotation to label, such as ``{"target": 1, "distractor": 0}``. Other annotations
        are passed over.
    tmin, tmax : float
        Start and end of an epoch, in seconds after its event. The end is exclusive.
    channels, reference, band, notch, sfreq, reject, features
        As in `make_windows`.

    Returns
    -------
    Study
        As from `make_windows`.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from skmontage.preprocessing import make_event_epochs
    >>> signals = np.random.default_rng(0).normal(scale=2e-5, size=(2, 2500))
    >>> raw = mne.io.RawArray(signals, mne.create_info(["Cz", "Pz"], 250, "eeg"), verbose=False)
    >>> raw = raw.set_annotations(mne.Annotations([2, 2.1, 9.9], 0, ["other", "target", "other"]))
    >>> epochs = make_event_epochs(raw, {"target": 1, "other": 0})
    >>> epochs.X.shape, epochs.y, epochs.dropped
    ((2, 2, 100), array([0, 1]), {'outside': 1})
    """
    if not isinstance(labels, Mapping):
        raise TypeError(f"labels must map annotations to labels, got {labels!r}.")
    spans = spans_of(raw)
    if set(labels).isdisjoint(spans["text"]):
        raise ValueError(
            f"No annotation reads any of {list(labels)}; "
            f"the recording has {sorted(set(spans['text']))}."
        )
    warn_of_near_misses(spans, labels)
    cutting = Cutting(
        tmin=tmin,
        tmax=tmax,
        band=band,
        notch=notch,
        reference=reference,
        sfreq=sfreq,
        reject=reject,
        features=features,
    )
    return cut(locate(raw, spans, labels, cutting, channels, slide=False), cutting)
