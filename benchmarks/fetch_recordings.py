"""Build those of the benchmark recordings that MNE or MOABB can download: eyes, motor and ssvep.

They are written to $SKMONTAGE_DATA/epochs. A file that is there already is left alone.
"""

import argparse

import mne
import numpy as np
from recordings import path_of

from skmontage.datasets import load_eegmmidb


def arrays(study, X, sfreq):
    labels = {"y": study.y, "groups": study.groups, "ch_names": study.ch_names}
    return {"X": X, "sfreq": sfreq, **labels}


def eyes(folder=None):
    study = load_eegmmidb(range(1, 6), runs=[1, 2], folder=folder)
    return arrays(study, study.X, study.sfreq)


def motor(folder=None, subjects=range(1, 8), runs=(4, 8, 12)):
    """From 0.5 to 3.5 s after each cue, which also drops the filter's edges."""
    study = load_eegmmidb(subjects, runs, folder=folder, duration=4)
    X = mne.filter.filter_data(study.X.astype(float), study.sfreq, 8, 30, method="iir")
    return arrays(study, X[..., 80:560:2], study.sfreq / 2) | {"sessions": study.sessions}


def ssvep(dataset=None):
    """From 1 to 5 s of each trial. MOABB counts its times from 2 s."""
    from moabb.datasets import Kalunga2016
    from moabb.paradigms import SSVEP

    paradigm = SSVEP(fmin=5, fmax=45, n_classes=4, tmin=-1, tmax=3, resample=128)
    epochs, labels, about = paradigm.get_data(dataset or Kalunga2016(), return_epochs=True)
    return {
        "X": epochs.get_data(units="uV")[..., :512],
        "y": [0 if label == "rest" else int(label) for label in labels],
        "groups": about["subject"].to_numpy(int),
        "sessions": about["run"].to_numpy(str),
        "ch_names": epochs.ch_names,
        "sfreq": 128.0,
    }


if __name__ == "__main__":
    builders = {"eyes": eyes, "motor": motor, "ssvep": ssvep}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default all three")
    parser.add_argument("--eegmmidb", help="a folder that holds PhysioNet's EDF files already")
    options = parser.parse_args()
    unknown = set(options.names) - set(builders)
    if unknown:
        parser.error(f"cannot fetch {', '.join(sorted(unknown))}: see docs/benchmarks.md")
    mne.set_log_level("warning")
    for name in options.names or builders:
        path = path_of(name)
        if not path.exists():
            built = builders[name](None if name == "ssvep" else options.eegmmidb)
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez_compressed(path, **built | {"X": built["X"].astype(np.float32)})
        print(path)
