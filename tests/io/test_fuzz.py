"""Seeded damage to what our own parsers read ends in a study, or in an error that we worded."""

import re
import traceback
import warnings
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.io import savemat

from skmontage.io import Cutting, load_study

N_ATTEMPTS = 40
SCRAPS = [*",;\t\n '\"{}[]()*?%#@:.-", "", "0", "7", "99999", "1e400", "nan", "é", "PM", "@data"]
ROWS = "".join(f"{n % 7}.5,{n % 5}.25,{'ab'[n // 30]}\n" for n in range(60))
EVENTS = {
    "clock.csv": "start,stop,label\n23:59:58,00:00:01,x\n00:00:02,00:00:04,y\n",
    "dates.csv": "onset;duration;label\n2024-03-31 23:59:58;2,5;x\n2024-04-01 00:00:02;2;y\n",
    "samples.tsv": "channel\tstart_sample\tend_sample\tlabel\nC3\t0\t300\tx\nC4\t400\t700\ty\n",
    "bare.tse": "version = tse_v1.0.0\n\n0.0 3.0 x 1.0\n4.0 7.0 y 1.0\n",
}
SIGNALS = {
    "a.arff": "@relation r\n@attribute C3 real\n@attribute 'C 4' real\n@attribute k {a,b}\n@data\n",
    "numbered.csv": "0,1,label\n",
    "bare.csv": "",
}


def damaged(text, rng, reach=150):
    pieces = re.findall(r"\w+|\W", text[:reach])
    for place in rng.integers(len(pieces), size=rng.integers(1, 4)):
        pieces[place] = rng.choice([*SCRAPS, *pieces[place - 1 :][:3]])
    return "".join(pieces) + text[reach:]


def is_read(*given, **options):
    try:
        with warnings.catch_warnings(action="ignore"):
            return len(load_study(*given, **options).X) > 0
    except ValueError as error:
        while error.__cause__:
            error = error.__cause__
        place = traceback.extract_tb(error.__traceback__)[-1]
        assert "skmontage" in place.filename and place.line.startswith("raise"), repr(error)
        return False


@pytest.mark.parametrize("name", [*EVENTS, *SIGNALS])
def test_tables(tmp_path, make, name):
    rng, path = np.random.default_rng(0), tmp_path / name
    if name in EVENTS:
        raw = make.raw().set_meas_date(datetime(2024, 3, 31, 23, 59, 57, tzinfo=UTC))
        text, given, options = EVENTS[name], {"ann": raw}, {"events": path}
    else:
        text, given, options = SIGNALS[name] + ROWS, path, {"sample_rate": 10}
    if name == "bare.csv":
        options["channel_names"] = ["C3", "C4", "label"]
    outcomes = []
    for attempt in range(N_ATTEMPTS):
        path.unlink(missing_ok=True)  # overwriting waits for the disk
        path.write_text(damaged(text, rng) if attempt else text, "utf-8")
        outcomes.append(is_read(given, cutting=Cutting(band=None), **options))
    assert outcomes[0]
    assert not all(outcomes)


def test_variables(tmp_path):
    rng = np.random.default_rng(0)
    runs = np.empty(2, dtype=object)
    runs[:] = [{"X": rng.normal(size=(n, 3)), "pos": [1, 50], "y": [1, 2]} for n in (200, 300)]
    arrays = {"runs": runs, "X3": rng.normal(size=(4, 3, 50)), "y4": [1, 2, 1, 2], "fs": 50}
    arrays |= {"none": np.empty(0), "texts": ["C3", "Cz", "C4"], "X4": np.ones((2, 4, 3, 50))}
    savemat(path := tmp_path / "a.mat", arrays)
    names = [*arrays, "runs.X", "runs.y", "runs[0].X[:, :2]", "runs[1].y", "X*", "X3[0]", 50]
    axes = ["times channels", "subjects epochs channels times", "classes channels times", "epochs"]
    keys = ["X", "y", "sfreq", "ch_names", "groups", "sessions", "onsets", "durations", "ends"]
    sound = [
        {"X": "runs.X", "y": "runs.y", "onsets": "runs.pos (samples)", "sfreq": "fs"},
        {"X": "X3", "y": "y4", "ch_names": "texts", "sfreq": "fs"},
    ]
    assert all(is_read(path, variables=variables) for variables in sound)
    for attempt in range(4 * N_ATTEMPTS):
        variables = dict(sound[attempt % 2])
        for key in rng.choice([*keys, "X", "axes"], size=rng.integers(1, 3)).tolist():
            choices = axes if key == "axes" else names
            name = choices[rng.integers(len(choices))]
            variables[key] = damaged(str(name), rng) if rng.random() < 0.2 else name
        is_read(path, variables=variables, cutting=Cutting(window=[None, 0.5][attempt // 2 % 2]))
