"""Simulated feature rows, for studies too large to simulate as signals."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from sklearn.utils import check_scalar

from skmontage.datasets.design import Design, Seed
from skmontage.datasets.head import Head
from skmontage.study import Study

_CHUNK_ROWS = 4096
_SENSOR_SHARE = 0.4
_PATIENT_SPREAD = 0.25


def make_feature_study(
    *,
    n_subjects: int = 20,
    n_epochs: int = 500,
    channels: int | Sequence[str] = 18,
    n_features: int = 5,
    planted: Sequence[str] | None = None,
    effect: float = 1.0,
    positive_fraction: float = 0.05,
    random_state: Seed = None,
) -> Study:
    """Simulate the features of a seizure study directly, at any size that fits in memory.

    Rows are Gaussian, correlated between nearby channels, and offset by a baseline of each
    patient's own. A seizure shifts the features of the planted channels, most at the patient's
    focus, and leaks a little into their neighbours. ``X`` is filled in small chunks.

    Parameters
    ----------
    n_subjects, n_epochs, channels, effect, positive_fraction, random_state
        As in `make_erp_study`. There are ``n_subjects * n_epochs`` rows.
    n_features : int
        Features for each channel.
    planted : list of str, optional
        The possible foci. By default the channels nearest to F3, T7, T8 and P4.

    Returns
    -------
    Study
        ``X`` (rows, channels, features) as float32, and ``y``, ``groups``, ``focus``,
        ``ch_names`` and ``planted`` as from `make_seizure_study`.

    Examples
    --------
    >>> from skmontage.datasets import make_feature_study
    >>> study = make_feature_study(random_state=0)
    >>> study.X.shape, study.planted
    ((10000, 18, 5), ['F3', 'T7', 'T8', 'P4'])
    """
    check_scalar(n_features, "n_features", Integral, min_val=1)
    head = Head(channels, planted, usual_sites=["F3", "T7", "T8", "P4"])
    design = Design(head, n_subjects, n_epochs, positive_fraction, random_state)
    rng = design.rng
    signature = (-0.7) ** np.arange(n_features)
    signature /= np.linalg.norm(signature)

    X = np.empty((n_subjects, n_epochs, len(head.names), n_features), dtype=np.float32)
    for patient, rows in enumerate(X):
        mixing = head.draw_mixing(rng, _SENSOR_SHARE).astype(np.float32)
        baseline = _PATIENT_SPREAD * mixing @ rng.standard_normal(rows.shape[1:], np.float32)
        strengths = design.draw_strengths(effect) * design.seizure_spread(patient, 0.6)
        # Features follow power, which falls off as the square of the potential.
        shift = 1.15 * np.outer(head.draw_patterns(rng) ** 2 @ strengths, signature)
        for start in range(0, n_epochs, _CHUNK_ROWS):
            chunk = rows[start : start + _CHUNK_ROWS]
            np.add(mixing @ rng.standard_normal(chunk.shape, np.float32), baseline, out=chunk)
            chunk[design.labels[patient, start : start + _CHUNK_ROWS] == 1] += shift

    study = design.as_study(X)
    study.focus = design.seizure_foci()
    return study
