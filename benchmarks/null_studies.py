"""With nothing to find, do held-out scores stay at chance, and do their intervals cover it?

Each design is simulated many times with no effect of the class, and again with a planted one.
Usage: python benchmarks/null_studies.py [--studies 200] [--permutations 0] [part of a name]
"""

import argparse
import warnings
from functools import partial

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter
from sklearn.model_selection import LeaveOneGroupOut

from skmontage import ElectrodeSelector, SeparabilitySelector, Study, assess_montage
from skmontage.evaluation import PatientSplit
from skmontage.preprocessing import make_event_epochs, make_windows

NAMES, SFREQ = ["Fp1", "Fp2", "T7", "C3", "C4", "T8", "O1", "O2"], 100


def background(rng, seconds, drift):
    """Noise whose channels' gains wander by `drift`, forgetting their past in about 20 s."""
    keep = np.exp(-1 / 20)
    steps = rng.normal(size=(len(NAMES), seconds + 100)) * np.sqrt(1 - keep**2)
    gains = np.exp(drift * lfilter([1], [1, -keep], steps)[:, 100:]).repeat(SFREQ, axis=1)
    return rng.normal(size=gains.shape) * gains


def as_raw(signals, onsets, duration, labels):
    raw = mne.io.RawArray(1e-5 * signals, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, duration, labels))


def louder(signals, onsets, duration, gain):
    for onset in onsets:
        signals[3, onset * SFREQ : (onset + duration) * SFREQ] *= gain


def event_related(rng, effect):
    """300 stimuli in random order, two a second, so that epochs of 0.8 s overlap."""
    signals, onsets = background(rng, 155, 0.2), 2 + np.arange(300) / 2
    labels = rng.choice(["target", "other"], 300, p=[0.25, 0.75])
    for start in (onsets[labels == "target"] * SFREQ).astype(int):
        signals[3, start + 25 : start + 45] += 0.5 * effect * np.hanning(20)
    raw = as_raw(signals, onsets, 0, labels)
    return make_event_epochs(raw, {"target": 1, "other": 0}, tmin=0, tmax=0.8), None


def blocks(rng, effect, count):
    """Blocks of 20 s that alternate, each with gains of its own, in windows of 2 s."""
    signals, onsets = background(rng, 20 * count, 0), 20 * np.arange(count)
    signals *= np.exp(0.15 * rng.normal(size=(len(NAMES), count))).repeat(20 * SFREQ, axis=1)
    louder(signals, onsets[1::2], 20, 1 + effect)
    raw = as_raw(signals, onsets, 20, ["a", "b"] * (count // 2))
    return make_windows(raw, {"a": 0, "b": 1}, duration=2, overlap=0), None


def overlapping_windows(rng, effect):
    """Five seizures of 45 s in 20 minutes, in windows of 20 s that overlap by half."""
    signals, onsets = background(rng, 1200, 0.1), 240 * np.arange(5) + rng.integers(30, 160, 5)
    louder(signals, onsets, 45, 1 + effect / 2)
    return make_windows(as_raw(signals, onsets, 45, "seizure"), "seizure"), None


def one_file(rng, effect):
    """40 trials of 6 s in random order under drift, in windows of 2 s that overlap by 75%."""
    signals, onsets = background(rng, 240, 0.2), 6 * np.arange(40)
    labels = rng.permutation(["a", "b"] * 20)
    louder(signals, onsets[labels == "b"], 6, 1 + effect / 2)
    raw = as_raw(signals, onsets, 6, labels)
    return make_windows(raw, {"a": 0, "b": 1}, duration=2, overlap=0.75), None


def as_study(X, y, subjects):
    return Study(X=X, y=y, groups=subjects, grouped_by="subject", channels=NAMES, kind="features")


def one_label_a_subject(rng, effect):
    """Ten patients and ten controls, each with a baseline of their own."""
    subjects = np.repeat(np.arange(20), 20)
    X = rng.normal(size=(400, len(NAMES))) + rng.normal(size=(20, len(NAMES)))[subjects]
    X[:, 3] += 3 * effect * (subjects % 2)
    return as_study(X, subjects % 2, subjects), None


def patients(rng, effect, count, splitter):
    """The class has an effect in each patient, but those effects average to nothing."""
    subjects, y = np.repeat(np.arange(count), 40), np.arange(40 * count) % 2
    effects = 0.5 * rng.normal(size=(count, len(NAMES)))
    effects[:, 3] += 1.5 * effect
    X = rng.normal(size=(len(y), len(NAMES))) + (y - 0.5)[:, None] * effects[subjects]
    splitters = {
        "folds": None,
        "PatientSplit": PatientSplit(random_state=int(rng.integers(2**31))),
        "leave one out": LeaveOneGroupOut(),
    }
    return as_study(X, y, subjects), splitters[splitter]


def people_with_signals(rng, effect):
    """Six people with three runs of 20 epochs, gains of their own, and a noisy reference."""
    subjects, y = (
        np.repeat(np.arange(6), 60),
        rng.permuted(np.tile([0, 1], (18, 10)), axis=1).ravel(),
    )
    X = rng.normal(size=(360, len(NAMES), 64))
    X[y == 1, 3] *= 1 + 0.25 * effect
    X *= np.exp(0.1 * rng.normal(size=(6, len(NAMES), 1)))[subjects]
    X += 0.5 * rng.normal(size=(360, 1, 64))
    study = as_study(X, y, subjects)
    study.update(kind="signals", sfreq=64.0, windowed=True, sessions=np.arange(360) // 20 % 3)
    return study, None


OPTIONS = {
    "6 people, picked features": {},
    "6 people, covariances": {"features": "covariances"},
    "6 people, unlabelled data": {"features": "log-power", "calibration": "unlabelled"},
    "6 people, own decoders": {"features": "log-power", "calibration": "subject"},
    "6 people, the blend": {"estimator": "blend", "n_random": 2},
    "6 people, 3 electrodes": {
        "features": "log-power",
        "selector": ElectrodeSelector(n_electrodes=3),
    },
}
DESIGNS = {
    "event-related": event_related,
    "6 blocks": partial(blocks, count=6),
    "12 blocks": partial(blocks, count=12),
    "overlapping windows": overlapping_windows,
    "one file": one_file,
    "one label a subject": one_label_a_subject,
    **{
        f"{count} patients, {splitter}": partial(patients, count=count, splitter=splitter)
        for count in (4, 8, 20)
        for splitter in ("folds", "PatientSplit", "leave one out")
    },
    **dict.fromkeys(OPTIONS, people_with_signals),
}


def assess(design, seed, effect, n_permutations):
    warnings.simplefilter("ignore")
    study, cv = DESIGNS[design](np.random.default_rng([seed, effect]), effect)
    usual = "bins" if design == "event-related" else "log-power" if study.sfreq else None
    options = {"selector": SeparabilitySelector(n_channels=2)} | OPTIONS.get(
        design, {"features": usual}
    )
    result = assess_montage(
        X=study, cv=cv, n_permutations=n_permutations, random_state=seed, **options
    )
    return {**result.summary.loc["selected"], "permuted": result.p_value}


def measure(design, n_studies, n_permutations):
    null, planted = (
        pd.DataFrame(
            Parallel(-1)(
                delayed(assess)(design, seed, effect, n_permutations) for seed in range(n_studies)
            )
        )
        for effect in (0, 1)
    )
    row = {
        "mean AUC": f"{null['score'].mean():.3f}",
        "covers 0.5": f"{((null['score_low'] <= 0.5) & (null['score_high'] >= 0.5)).mean():.1%}",
        "p < 0.05": f"{(null['p_value'] < 0.05).mean():.1%}",
        "planted AUC": f"{planted['score'].mean():.2f}",
        "above 0.5": f"{(planted['score_low'] > 0.5).mean():.0%}",
        "planted p < 0.05": f"{(planted['p_value'] < 0.05).mean():.0%}",
    }
    if n_permutations:
        row["permuted p < 0.05"] = f"{(null['permuted'] < 0.05).mean():.1%}"
        row["planted, permuted"] = f"{(planted['permuted'] < 0.05).mean():.0%}"
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design", nargs="?", default="")
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--permutations", type=int, default=0)
    args = parser.parse_args()
    for place, design in enumerate(name for name in DESIGNS if args.design in name):
        row = measure(design, args.studies, args.permutations)
        if place == 0:
            print("| Design |", " | ".join(row), "|\n" + "|---" * (len(row) + 1) + "|")
        print(f"| {design} |", " | ".join(row.values()), "|", flush=True)
