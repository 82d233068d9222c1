"""Each folder here holds files that the commit of its name wrote, through `write.py`."""

import gzip
import json
import pickle
import runpy
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.utils import Bunch

from skmontage import Montage
from skmontage.cli import main
from skmontage.execution.checkpoint import Checkpoint
from skmontage.io import load_result, load_study

HERE = Path(__file__).parent
WRITER = Bunch(**runpy.run_path(str(HERE / "write.py")))
Y, GROUPS = WRITER.Y, WRITER.GROUPS


def unpickled(name):
    return pickle.loads((HERE / f"{name}.pickle").read_bytes())


def format_of(checkpoint):
    with closing(sqlite3.connect(checkpoint)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize(
    ("commit", "version", "search"),
    [
        ("5a2fc69", 1, "floating"),
        ("5a2fc69", 1, "sweep"),
        ("534efe1", 2, "exhaustive"),
        ("534efe1", 2, "floating"),
        ("f603b94", 2, "exhaustive"),
        ("f603b94", 2, "floating"),
        ("f603b94", 2, "sweep"),
        ("f603b94", 2, "comparison"),
    ],
)
def test_a_checkpoint_resumes_with_no_fit(commit, version, search, tmp_path, monkeypatch):
    copies = [shutil.copy(path, tmp_path) for path in (HERE / commit).glob(f"{search}*.sqlite")]
    assert {format_of(copy) for copy in copies} == {version}
    new_fits = []
    monkeypatch.setattr(Checkpoint, "write", lambda _, job, scores: new_fits.extend(job.subsets))

    table = WRITER[search](tmp_path / f"{search}.sqlite")
    assert not new_fits
    assert set(tmp_path.glob("*.sqlite")) == set(map(Path, copies))
    expected = json.loads((HERE / commit / f"{search}.json").read_text())
    assert table["channels"].map(list).tolist() == expected["channels"]
    assert_allclose(table["score"], expected["score"], rtol=1e-12)


@pytest.mark.parametrize(
    "name",
    [
        "6bc1065/consensus",
        "6bc1065/mip",
        "6bc1065/patient_split",
        "f603b94/consensus",
        "f603b94/mip",
        "f603b94/patient_split",
        "f603b94/block_split",
        "f603b94/electrodes",
    ],
)
def test_a_pickled_selector_predicts_and_refits_as_it_did(name):
    stored = unpickled(name)
    X = WRITER.SIGNALS if name.endswith("electrodes") else WRITER.FEATURES
    for selector in (stored["selector"], clone(stored["selector"]).fit(X, Y, GROUPS)):
        assert selector.selected_channels_ == stored["channels"]
        kept = selector.transform(X).reshape(len(X), -1)
        assert_allclose(stored["classifier"].predict_proba(kept), stored["probabilities"])


@pytest.mark.parametrize(
    "name", ["6bc1065/patient_split", "f603b94/patient_split", "f603b94/block_split"]
)
def test_a_pickled_splitter_splits_as_it_did(name):
    stored = unpickled(name)
    splits = list(stored["selector"].cv.split(WRITER.FEATURES, Y, GROUPS))
    np.testing.assert_equal(splits, stored["splits"])


@pytest.mark.filterwarnings("ignore:The decoder is not calibrated")
@pytest.mark.parametrize("name", WRITER.DECODERS)
@pytest.mark.parametrize("commit", ["dcb04d6", "46b8a09"])
def test_a_saved_decoder_decides_and_refits_as_it_did(commit, name):
    said = json.loads((HERE / commit / "decoders.json").read_text())
    is_same = said["scikit-learn"].split(".")[:2] == sklearn.__version__.split(".")[:2]
    if "blend" in name and not is_same:
        pytest.skip("scikit-learn's trees open only in the version that saved them")
    decoder = pickle.loads(gzip.decompress((HERE / commit / f"{name}.pkl.gz").read_bytes()))
    X = WRITER.long_study(name.split("-")[0]).X
    assert_allclose(decoder.predict_proba(X[:6])[:, 1], said[name], atol=1e-6)
    assert decoder["electrodes"].requirements["rate"] == "64 Hz"
    assert clone(decoder).fit(X, Y).score(X, Y) > 0.6


def test_a_manifest_and_a_pickled_study_hold_their_data():
    for study in (load_study(HERE / "f603b94" / "manifest.csv"), unpickled("f603b94/study")):
        assert_array_equal(study.X, WRITER.SIGNALS)
        assert_array_equal(study.y, Y)
        assert study.groups.tolist() == [f"sub-{group}" for group in GROUPS]
        assert (study.channels, study.sfreq, study.kind) == (WRITER.NAMES, 16, "signals")


def test_a_saved_study_keeps_its_dropped_windows_and_its_leaks():
    study = load_study(HERE / "1a5e3d5" / "study.npz")
    assert study.rejected[["start", "label", "reason"]].tolist() == [(8.0, "1", "amplitude")]
    assert study.leaks == ["average"]


def test_a_saved_study_keeps_its_band_and_the_windows_of_a_file_that_was_lost():
    study = load_study(HERE / "317a8fa" / "study.npz")
    assert (study.band, study.windowed) == ((2, None), True)
    assert study.rejected[["start", "session"]].tolist() == [(s, "ann/2") for s in (0, 2, 4, 6)]


def test_a_manifest_names_its_tables_of_events():
    study = load_study(HERE / "46f6abe" / "manifest.csv", sample_rate=10)
    assert (study.y.tolist(), study.channels) == (["rest", "task", "task"], ["C3", "C4"])


@pytest.mark.parametrize("commit", ["6bc1065", "f603b94"])
def test_a_montage_file_keeps_its_names_costs_and_positions(commit):
    montage = Montage.read(HERE / commit / "montage.csv")
    assert (montage.names, list(montage.costs)) == (["C3", "O2"], [1, 1])
    assert (montage.regions["central"], montage.regions["occipital"]) == (["C3"], ["O2"])
    assert_array_equal(
        montage.positions,
        [[-0.067148723, 0.023358231, 0.104510681], [0.027683101, -0.08048884, 0.054734081]],
    )


def leaves(value, path=()):
    """Each number or text in nested JSON, under the keys that lead to it."""
    if isinstance(value, dict | list):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(member, (*path, key))
    else:
        yield path, value


@pytest.mark.parametrize("commit", ["b7a49b9", "f603b94"])
def test_a_result_opens_and_the_same_command_still_gives_its_fields(commit, tmp_path, monkeypatch):
    path = HERE / commit / "result.json"
    stored = load_result(path)
    assert stored == json.loads(path.read_text("utf-8"))
    assert (stored["format_version"], stored["selected_channels"]) == (1, ["C3", "O2"])

    monkeypatch.chdir(tmp_path)
    WRITER.save_study()
    assert main([*WRITER.SELECT, "--out", "result.json"]) == 0
    fresh = dict(leaves(load_result("result.json")))
    for keys, value in leaves(stored):
        assert keys in fresh
        is_prose = keys[0] in ("settings", "caution", "notes")
        is_older_interval = keys[-1] in ("low", "high")  # since 0.2, they come from the people
        if not (is_prose or is_older_interval):
            assert fresh[keys] == pytest.approx(value), keys


def test_a_design_opens_whole(tmp_path):
    path = HERE / "3a61dc2" / "design.json"
    designer = WRITER.explore(design=path)
    designer.close()
    assert (designer.selected_channels, designer.reference) == (["C3", "O2"], "C4")
    assert (designer.sealed, designer.n_tests) == (["3"], 1)
    designer.save(tmp_path / "again.json")
    again = dict(leaves(json.loads((tmp_path / "again.json").read_text())))
    for keys, value in leaves(json.loads(path.read_text())):
        assert keys == ("format_version",) or again[keys] == value, keys
