import json
import shlex
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.utils import Bunch

from skmontage.cli import main
from skmontage.cli.commands import select

NAMES = ["Fp1", "Fp2", "C3", "Cz", "C4", "Pz", "O1", "O2"]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capfd, monkeypatch):
    """Run a command line, and catch even what compiled code prints.

    The blend's second opinion is most of the time of a small `select`, so a test must ask for it.
    """

    def call(line, blend=False):
        with monkeypatch.context() as patch:
            if not blend:
                patch.setattr(select, "with_blend", lambda result: result)
            code = main(shlex.split(line))
        out, err = capfd.readouterr()
        assert "Traceback" not in err or "--debug" in line
        return Bunch(code=code, out=out, err=err)

    return call


@pytest.fixture
def result(run):
    """The JSON of a command that must succeed."""

    def call(line, blend=False):
        done = run(f"{line} --json", blend)
        assert done.code == 0, done.err
        return json.loads(done.out)

    return call


@pytest.fixture
def table():
    """features.csv: four subjects, in whom C3 and O2 tell the class."""
    y = np.arange(120) % 2
    X = np.random.default_rng(0).normal(size=(120, 8))
    X[:, [2, 7]] += 1.5 * y[:, None]
    frame = pd.DataFrame(X, columns=NAMES)
    frame = frame.assign(subject=np.repeat(list("abcd"), 30), label=np.array(["rest", "move"])[y])
    frame.to_csv("features.csv", index=False)
    return frame


@pytest.fixture
def record():
    """Save a minute of 10 microvolt noise at 100 Hz, after `shape(signals, times)` changes it."""

    def save(path, shape=None, annotations=None, seed=0):
        signals = np.random.default_rng(seed).normal(size=(9, 6000))
        if shape:
            shape(signals, np.arange(6000) / 100)
        info = mne.create_info([*NAMES, "ECG"], 100, "eeg")
        raw = mne.io.RawArray(1e-5 * signals, info, verbose="error")
        if annotations:
            raw.set_annotations(mne.Annotations(*annotations))
        Path(path).parent.mkdir(exist_ok=True)
        raw.save(path, verbose="error")

    return save
