"""Writers of small recordings, in the formats that laboratories save."""

from types import SimpleNamespace

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

SITES, SFREQ = ["Fp1", "C3", "C4", "Oz"], 100
REST_TASK = [(0, 4, "rest"), (4, 4, "task")]


def noise(n_channels=4, seconds=8, seed=0):
    """In microvolts."""
    return 10 * np.random.default_rng(seed).normal(size=(n_channels, SFREQ * seconds))


def edf(path, events=(), names=SITES, signals=None, seconds=8, unit="uV"):
    if signals is None:
        signals = noise(len(names), seconds, list("/".join(path.parts[-3:]).encode()))
    path.parent.mkdir(parents=True, exist_ok=True)
    channels = [
        edfio.EdfSignal(signal, SFREQ, label=name, physical_dimension=unit)
        for signal, name in zip(signals, names, strict=True)
    ]
    annotations = [edfio.EdfAnnotation(*event) for event in events]
    edfio.Edf(channels, annotations=annotations or None).write(path)
    return path


def raw(events=(), names=SITES, signals=None, seconds=8, lines=()):
    """`lines` maps the names of trigger channels to their values."""
    lines = dict(lines)
    if signals is None:
        signals = noise(len(names), len(next(iter(lines.values()))) // SFREQ if lines else seconds)
    info = mne.create_info([*names, *lines], SFREQ, ["eeg"] * len(names) + ["stim"] * len(lines))
    made = mne.io.RawArray(np.vstack([1e-6 * signals, *lines.values()]), info, verbose="error")
    return made.set_annotations(mne.Annotations(*zip(*events, strict=True))) if events else made


def fif(path, *args, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    raw(*args, **options).save(path, overwrite=True, verbose="error")
    return path


def table(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_csv(path, sep="\t" if path.suffix == ".tsv" else ",", index=False)
    return path


@pytest.fixture
def make():
    return SimpleNamespace(
        noise=noise, edf=edf, raw=raw, fif=fif, table=table, SITES=SITES, REST_TASK=REST_TASK
    )


@pytest.fixture
def counts():
    return lambda study: pd.Series(study.y).value_counts().to_dict()
