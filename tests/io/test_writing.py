import json
import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmontage.channels.montage import Montage, resolve_montage
from skmontage.io import load_result, save_montage, save_result
from skmontage.io.save.writing import save_table, write_atomic


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    write_atomic(path := tmp_path / "out.txt", "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*out\.txt"):
        write_atomic(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_places_that_cannot_be_written(tmp_path):
    with pytest.raises(ValueError, match="does not exist"):
        write_atomic(tmp_path / "absent" / "out.txt", "")
    with pytest.raises(ValueError, match="not an ordinary file"):
        write_atomic(tmp_path, "")
    with pytest.raises(ValueError, match=r"saved as \.csv"):
        save_montage(tmp_path / "cap.xlsx", Montage(["Cz"]))


@pytest.mark.parametrize("name", ["cap.csv", "cap.tsv", "sub-01_electrodes.tsv"])
@pytest.mark.parametrize(
    "montage",
    [
        Montage(
            ["EEG Fp1", "C3", "C4", "Oz", "=1+1", "'-é"], costs={"C3": 3}, regions={"a": ["Oz"]}
        ),
        Montage(["Cz"]),
        Montage(["ch0", "ch1"]),
        resolve_montage("biosemi128", ["A1", "B26", "D23"]),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_saved_montage_reads_back(tmp_path, name, montage):
    save_montage(tmp_path / name, montage)
    again = Montage.read(tmp_path / name)
    assert (again.names, again.pairs) == (montage.names, montage.pairs)
    assert_allclose(again.positions, montage.positions, atol=1e-9)
    if name.startswith("cap"):
        assert (again.regions, list(again.costs)) == (montage.regions, list(montage.costs))


def test_bids_lists_the_electrodes_behind_bipolar_channels(tmp_path):
    save_montage(tmp_path / "electrodes.tsv", Montage(["FP1-F7", "F7-T7"]))
    table = pd.read_csv(tmp_path / "electrodes.tsv", sep="\t", index_col="name")
    assert (list(table.index), list(table)) == (["Fp1", "F7", "T7"], ["x", "y", "z"])
    assert_allclose(table, Montage(table.index).positions, atol=1e-9)


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    save_table(tmp_path / "a.csv", pd.DataFrame({"@channels": [("=A1", "Cz")], "score": [-1.5]}))
    assert (tmp_path / "a.csv").read_text() == "'@channels,score\n\"'=A1, Cz\",-1.5\n"


def test_a_result_is_plain_versioned_json(tmp_path):
    path = tmp_path / "result.json"
    curve = pd.DataFrame({"n": [1], "score": [np.nan]})
    save_result(path, {"selected_channels": np.array(["Cz"]), "auc": np.float32(0.5), "by": curve})
    assert load_result(path) == {
        **{"format": "skmontage-result", "format_version": 1},
        **{"selected_channels": ["Cz"], "auc": 0.5, "by": [{"n": 1, "score": None}]},
    }
    for text, message in [
        (json.dumps(load_result(path) | {"format_version": 2}), "Upgrade skmontage"),
        ("[1]", "not a skmontage result"),
        ("{", "cannot be read as JSON"),
    ]:
        path.write_text(text)
        with pytest.raises(ValueError, match=message):
            load_result(path)
