"""How the time and memory of reading a study grow with its number of subjects.

Run `python benchmarks/reading.py`. Each subject is a minute of 19 channels at 128 Hz. The figures
are for 200 subjects, relative to 20: the least CPU time of three runs, the part of it that is not
the operating system's, and the peak of allocations.
"""

import os
import tempfile
import tracemalloc
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.io import savemat

from skmontage.io import load_study

NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
SFREQ = 128
EVENTS = pd.DataFrame({"onset": range(0, 60, 10), "duration": 10, "label": ["rest", "task"] * 3})


def recording(seed):
    signals = np.random.default_rng(seed).normal(scale=2e-5, size=(len(NAMES), 60 * SFREQ))
    raw = mne.io.RawArray(signals, mne.create_info(NAMES, SFREQ, "eeg"))
    return raw.set_annotations(mne.Annotations(*EVENTS.to_dict("list").values()))


def as_edf(raws, folder):
    for name, raw in raws.items():
        raw.export(folder / f"{name}.edf")
        EVENTS.to_csv(folder / f"{name}_events.csv", index=False)
    return folder, {"events": "*_events.csv"}


def as_mat(raws, folder):
    for name, raw in raws.items():
        epochs = raw.get_data().reshape(len(NAMES), 30, -1)
        savemat(folder / f"{name}.mat", {"data": epochs, "label": [1, 2] * 15})
    return folder, {"variables": {"X": "data", "y": "label", "sfreq": SFREQ}}


def as_objects(raws, folder):
    for place, raw in enumerate(raws.values()):
        raw.info["bads"] = [NAMES[place % len(NAMES)]]
    return raws, {"bads": "interpolate"}


def measure(save, n_subjects):
    raws = {f"sub-{number}": recording(number) for number in range(n_subjects)}
    with tempfile.TemporaryDirectory() as folder:
        given, options = save(raws, Path(folder))
        seconds = []
        repeats = 200 // n_subjects  # the clock is coarse
        for _ in range(3):
            start = os.times()
            for _ in range(repeats):
                load_study(given, **options)
            user, system, *_ = np.subtract(os.times(), start) / repeats
            seconds.append((user + system, user))
        total, user = np.min(seconds, axis=0)
        tracemalloc.start()
        load_study(given, **options)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    return pd.Series({"time": total, "user time": user, "memory": peak})


def run():
    forms = {
        "EDF, with a table of events each": as_edf,
        ".mat files of epochs": as_mat,
        "MNE objects, with a bad channel each": as_objects,
    }
    with mne.use_log_level("error"):
        ratios = {name: measure(save, 200) / measure(save, 20) for name, save in forms.items()}
    return pd.DataFrame(ratios).T


if __name__ == "__main__":
    print(run().to_string(float_format="{:.1f}x".format))
