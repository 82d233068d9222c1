"""Simulated EEG epochs: planted sources over a spatially mixed 1/f background."""

from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np
from sklearn.utils import check_scalar

from skmontage.datasets.design import Design, Seed
from skmontage.datasets.head import Head
from skmontage.study import Study

# From a subject and the times to its signals, (epochs, sources, times).
_Sources = Callable[[np.random.Generator, int, np.ndarray], np.ndarray]

_BACKGROUND_MICROVOLTS = 10.0
_SENSOR_SHARE = 0.2
_LOWEST_SFREQ = 32  # the fastest planted rhythm must stay under the Nyquist frequency


def make_erp_study(
    *,
    n_subjects: int = 6,
    n_epochs: int = 200,
    channels: int | Sequence[str] = 32,
    planted: Sequence[str] | None = None,
    effect: float = 1.0,
    positive_fraction: float = 0.25,
    sfreq: float = 40.0,
    duration: float = 0.8,
    random_state: Seed = None,
) -> Study:
    """Simulate an oddball study, in which targets evoke a potential at the planted channels.

    The sources peak in turn between 30% and 60% of the epoch, with alternating signs. Subjects
    differ in latency, amplitude, source position, background and overall gain.

    Parameters
    ----------
    n_subjects : int
        Number of simulated people.
    n_epochs : int
        Epochs for each subject.
    channels : {18, 19, 32, 64} or list of str
        The size of a standard cap (18 is the 10-20 system without Fp2), or 10-05 names.
    planted : list of str, optional
        Channels with a source beneath them. By default those nearest to Fz, Pz and O1.
    effect : float
        Scales the difference between the classes; 0 leaves none.
    positive_fraction : float
        Share of each subject's epochs with ``y == 1``. Both classes always occur.
    sfreq : float
        Sampling rate in Hz, at least 32.
    duration : float
        Length of an epoch in seconds.
    random_state : int, RandomState or Generator, optional
        Pass an int to get the same study every time.

    Returns
    -------
    Study
        ``X`` (epochs, channels, times) in microvolts, ``y`` (1 for a target), ``groups``
        (the subject of each epoch), ``ch_names``, ``sfreq``, and ``planted`` (names, in the
        order of ``ch_names``).

    Examples
    --------
    >>> from skmontage.datasets import make_erp_study
    >>> study = make_erp_study(n_subjects=2, random_state=0)
    >>> study.X.shape, study.planted
    ((400, 32, 32), ['Fz', 'Pz', 'O1'])
    """
    head = Head(channels, planted, usual_sites=["Fz", "Pz", "O1"])
    design = Design(head, n_subjects, n_epochs, positive_fraction, random_state)
    n_sources = len(head.planted)

    def evoked(rng: np.random.Generator, subject: int, times: np.ndarray) -> np.ndarray:
        shape = (n_epochs, n_sources, 1)
        peaks = np.linspace(0.3, 0.6, n_sources)[:, None] + rng.normal(scale=0.02)
        latencies = peaks + rng.normal(scale=0.02, size=shape)
        waves = np.exp(-0.5 * ((times / duration - latencies) / 0.07) ** 2)
        heights = design.draw_strengths(effect) * -((-1) ** np.arange(n_sources))
        responses = np.outer(design.labels[subject], heights)[..., None]
        return 0.9 * responses * rng.lognormal(sigma=0.3, size=shape) * waves

    return _record(design, evoked, sfreq, duration)


def make_band_power_study(
    *,
    n_subjects: int = 6,
    n_epochs: int = 100,
    channels: int | Sequence[str] = 32,
    planted: Sequence[str] | None = None,
    effect: float = 1.0,
    positive_fraction: float = 0.5,
    sfreq: float = 160.0,
    duration: float = 2.0,
    random_state: Seed = None,
) -> Study:
    """Simulate a study in which the alpha rhythm at the planted channels is stronger in class 1.

    Each subject has an alpha frequency between 9 and 11 Hz. Phases are random, so the classes
    differ in power and not in their average waveform.

    Parameters
    ----------
    n_subjects, n_epochs, channels, effect, positive_fraction, sfreq, duration, random_state
        As in `make_erp_study`.
    planted : list of str, optional
        Channels with a source beneath them. By default those nearest to C3, C4 and O2.

    Returns
    -------
    Study
        As from `make_erp_study`.

    Examples
    --------
    >>> from skmontage.datasets import make_band_power_study
    >>> study = make_band_power_study(n_subjects=2, channels=19, random_state=0)
    >>> study.X.shape, study.planted
    ((200, 19, 320), ['C3', 'C4', 'O2'])
    """
    head = Head(channels, planted, usual_sites=["C3", "C4", "O2"])
    design = Design(head, n_subjects, n_epochs, positive_fraction, random_state)

    def alpha(rng: np.random.Generator, subject: int, times: np.ndarray) -> np.ndarray:
        shifts = 0.4 * np.outer(design.labels[subject], design.draw_strengths(effect))
        amplitudes = 0.45 * rng.lognormal(mean=shifts, sigma=0.3)
        frequencies = rng.normal(rng.uniform(9, 11), 0.3, size=amplitudes.shape)
        return amplitudes[..., None] * np.sin(_phases(rng, frequencies, times))

    return _record(design, alpha, sfreq, duration)


def make_seizure_study(
    *,
    n_subjects: int = 12,
    n_epochs: int = 100,
    channels: int | Sequence[str] = 19,
    planted: Sequence[str] | None = None,
    effect: float = 1.0,
    positive_fraction: float = 0.1,
    sfreq: float = 128.0,
    duration: float = 4.0,
    random_state: Seed = None,
) -> Study:
    """Simulate patients with focal seizures, which few of their windows contain.

    A seizure is a sharp 4.5 to 7 Hz rhythm, strongest at the patient's focus and weaker at the
    other planted channels. Patients take the planted channels as their focus in turn.

    Parameters
    ----------
    n_subjects, n_epochs, channels, effect, positive_fraction, sfreq, duration, random_state
        As in `make_erp_study`.
    planted : list of str, optional
        The possible foci. By default the channels nearest to F3, T7 and T8.

    Returns
    -------
    Study
        As from `make_erp_study`, with ``y`` 1 for an ictal window, and ``focus``: a
        ``pandas.Categorical`` that names, for each row, the focus of its patient.

    Examples
    --------
    >>> from skmontage.datasets import make_seizure_study
    >>> study = make_seizure_study(n_subjects=3, random_state=0)
    >>> study.X.shape, int(study.y.sum()), list(study.focus[::100])
    ((300, 19, 512), 30, ['F3', 'T7', 'T8'])
    """
    head = Head(channels, planted, usual_sites=["F3", "T7", "T8"])
    design = Design(head, n_subjects, n_epochs, positive_fraction, random_state)

    def discharge(rng: np.random.Generator, patient: int, times: np.ndarray) -> np.ndarray:
        strengths = design.draw_strengths(effect) * design.seizure_spread(patient, 0.5)
        amplitudes = 0.6 * np.outer(design.labels[patient], strengths)
        amplitudes *= rng.lognormal(sigma=0.4, size=amplitudes.shape)
        frequencies = rng.normal(rng.uniform(4.5, 7), 0.3, size=amplitudes.shape)
        phases = _phases(rng, frequencies, times)
        return amplitudes[..., None] * (np.cos(phases) + 0.3 * np.cos(2 * phases))

    study = _record(design, discharge, sfreq, duration)
    study.focus = design.seizure_foci()
    study.windowed = True
    return study


def _record(design: Design, sources: _Sources, sfreq: float, duration: float) -> Study:
    """Add the `sources` to a unit-variance background."""
    check_scalar(sfreq, "sfreq", Real, min_val=_LOWEST_SFREQ)
    check_scalar(duration, "duration", Real, min_val=2 / sfreq)
    times = np.arange(round(duration * sfreq)) / sfreq
    rng, head = design.rng, design.head
    X = np.empty((*design.labels.shape, len(head.names), len(times)))
    for subject, epochs in enumerate(X):
        noise = _pink_noise(rng, epochs.shape, sfreq, exponent=rng.uniform(1.0, 1.3))
        epochs[:] = head.draw_mixing(rng, _SENSOR_SHARE) @ noise
        epochs += head.draw_patterns(rng) @ sources(rng, subject, times)
        epochs *= _BACKGROUND_MICROVOLTS * rng.lognormal(sigma=0.1)
    return design.as_study(X, float(sfreq))


def _pink_noise(
    rng: np.random.Generator, shape: tuple[int, ...], sfreq: float, exponent: float
) -> np.ndarray:
    """Unit-variance noise whose power falls as 1 / f**exponent above 1 Hz."""
    n_times = shape[-1]
    gains = np.maximum(np.fft.rfftfreq(n_times, 1 / sfreq), 1) ** (-exponent / 2)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(shape)) * gains, n_times)
    return noise / noise.std()


def _phases(rng: np.random.Generator, frequencies: np.ndarray, times: np.ndarray) -> np.ndarray:
    starts = rng.uniform(size=(*frequencies.shape, 1))
    return 2 * np.pi * (frequencies[..., None] * times + starts)
