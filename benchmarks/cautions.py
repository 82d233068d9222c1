"""How often each caution about the data is given: on sound studies, and with its fault planted."""

import argparse
import warnings
from collections import Counter
from copy import copy

import mne
import numpy as np
import recordings

from skmontage import Study
from skmontage.channels.inputs.blinks import are_over_the_eyes
from skmontage.datasets import make_band_power_study, make_erp_study, make_seizure_study
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.prepare import Defaults, prepare
from skmontage.preprocessing import NoiseLimits, make_event_epochs
from skmontage.study import take_rows

PHRASES = {
    "rejection": "that were kept",
    "shared rows": "also in the training",
    "shared people": "subjects named",
    "average": "average-referenced",
    "mixtures": "mixtures",
    "filter": "zero-phase",
    "blinks": "blinks",
}
SIMULATORS = make_erp_study, make_band_power_study, make_seizure_study
TO_PLANT_BLINKS_IN = "match", "motor"  # in microvolts, and their own classes blink alike


def cautions(study, test=None):
    """The kinds that an evaluation gives before it fits anything."""
    methods, options = {"": study.ch_names[:1]}, Options(test=test)
    experiment, _ = prepare(methods, study, None, options, Defaults.AS_GIVEN, scored=False)
    return [kind for kind, phrase in PHRASES.items() if phrase in " ".join(experiment.doubts)]


def real(name):
    with np.load(recordings.path_of(name)) as file:
        return Study(
            X=file["X"].astype("float32"),
            y=file["y"],
            groups=file["groups"],
            sessions=file.get("sessions"),
            channels=file["ch_names"].tolist(),
            sfreq=float(file["sfreq"]),
            kind="signals",
        )


def simulated(rng):
    """Any of the three kinds, in a third of which the effect is right over the eyes."""
    simulate = SIMULATORS[rng.integers(3)]
    return simulate(
        n_subjects=int(rng.integers(4, 9)),
        n_epochs=60,
        channels=int(rng.choice([19, 32])),
        planted=["Fp1", "Fp2"] if rng.random() < 1 / 3 else None,
        duration=1.0,
        random_state=rng,
    )


def changed(study, X):
    study = copy(study)
    study.X = X
    return study


def halves(study, rng):
    people = rng.permutation(np.unique(study.groups))
    is_tested = np.isin(study.groups, people[::2])
    return take_rows(study, ~is_tested), take_rows(study, is_tested)


def with_copies(study, rng):
    """Five training rows slip into the test study, under the names of its own subjects."""
    training, test = halves(study, rng)
    test.X[:5] = training.X[rng.choice(len(training.X), 5, replace=False)]
    return training, test


def with_same_people(study, rng):
    is_tested = rng.random(len(study.X)) < 0.5
    return take_rows(study, ~is_tested), take_rows(study, is_tested)


def averaged(study, rng):
    return [changed(study, study.X - study.X.mean(axis=1, keepdims=True))]


def without_a_component(study, rng):
    """Each person loses a component of their own, as to ICA."""
    X = study.X.copy()
    for person in np.unique(study.groups):
        rows = study.groups == person
        pattern = np.linalg.svd(np.hstack(X[rows][:20]), full_matrices=False)[0][:, :1]
        X[rows] -= pattern @ pattern.T @ X[rows]
    return [changed(study, X)]


def interpolated(study, rng):
    """One channel of one person is the mean of three others."""
    X, rows = study.X.copy(), study.groups == rng.choice(study.groups)
    bad, *others = rng.choice(X.shape[1], 4, replace=False)
    X[rows, bad] = X[rows][:, others].mean(axis=1)
    return [changed(study, X)]


def blinking(*shares):
    """Blinks of 150 µV over the eyes, and a fifth of that elsewhere, in a share of each class."""

    def plant(study, rng):
        X, width = study.X.copy(), round(0.3 * study.sfreq)
        heights = np.where(are_over_the_eyes(study.channels), 150, 30)[:, None]
        for row in np.flatnonzero(rng.random(len(X)) < np.take(shares, study.y)):
            start = rng.integers(X.shape[-1] - width)
            X[row, :, start : start + width] += heights * np.hanning(width)
        return [changed(study, X)]

    return plant


def cut_at_events(rng, spoilt=(0.1, 0.1), tmin=0.0, tmax=0.8):
    """200 events, a quarter of them targets. A pop spoils some share of each class."""
    onsets, is_target = 2 + 2 * np.arange(200), rng.random(200) < 0.25
    signals = 1e-5 * rng.normal(size=(4, 40400))
    is_spoilt = rng.random(200) < np.take(spoilt, is_target.astype(int))
    signals[1, 100 * onsets[is_spoilt] + 40] = 1e-3
    raw = mne.io.RawArray(signals, mne.create_info(["Fp1", "Cz", "Pz", "Oz"], 100, "eeg"))
    raw.set_annotations(mne.Annotations(onsets, 0, np.where(is_target, "b", "a")))
    limits = NoiseLimits(amplitude=400e-6)
    return [make_event_epochs(raw, {"a": 0, "b": 1}, tmin=tmin, tmax=tmax, reject=limits)]


CHANGES = {
    "as it is": lambda study, rng: [study],
    "tested on other people": halves,
    "blinks in 30% of each class": blinking(0.3, 0.3),
    "five rows shared": with_copies,
    "people shared": with_same_people,
    "average reference": averaged,
    "a component removed": without_a_component,
    "a channel interpolated": interpolated,
    "blinks in 10% and 40%": blinking(0.1, 0.4),
    "blinks in 10% and 70%": blinking(0.1, 0.7),
}
CUTS = {
    "10% of each class rejected": {},
    "epochs from -0.2 to 0.8 s": {"tmin": -0.2},
    "10% and 40% rejected": {"spoilt": (0.1, 0.4)},
    "epochs from -0.5 to 0 s": {"tmin": -0.5, "tmax": 0.0},
}


def show(name, found):
    counts = Counter(kind for kinds in found for kind in kinds)
    given = ", ".join(f"{kind} {count}" for kind, count in counts.items()) or "none"
    print(f"{name:50} of {len(found):3}: {given}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=100)
    n_studies = parser.parse_args().studies
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    rng = np.random.default_rng(21)

    for name in recordings.EEG:
        study = real(name)
        people = [take_rows(study, study.groups == group) for group in np.unique(study.groups)]
        show(f"{name}, each group alone", list(map(cautions, people)))
        for change, plant in CHANGES.items():
            if "blinks" not in change or name in TO_PLANT_BLINKS_IN:
                show(f"{name}, {change}", [cautions(*plant(study, rng))])

    found = {change: [] for change in CHANGES}
    for _ in range(n_studies):
        study = simulated(rng)
        for change, plant in CHANGES.items():
            found[change].append(cautions(*plant(study, rng)))
    for change, options in CUTS.items():
        found[change] = [cautions(*cut_at_events(rng, **options)) for _ in range(n_studies)]
    for change, kinds in found.items():
        show(f"simulated, {change}", kinds)


if __name__ == "__main__":
    main()
