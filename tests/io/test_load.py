"""One study, however it is given."""

import hdf5storage
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from skmontage.io import Cutting, load_study

PEOPLE = ["sub-01", "sub-02"]


@pytest.fixture
def raws(make):
    return {
        name: make.raw(make.REST_TASK, signals=make.noise(seed=seed))
        for seed, name in enumerate(PEOPLE)
    }


def save(raw, path, form):
    events, signals = raw.annotations, 1e6 * raw.get_data()
    arrays = {
        "eeg": signals,
        "fs": raw.info["sfreq"],
        "onset": events.onset,
        "length": events.duration,
    }
    texts = {"names": raw.ch_names, "kind": events.description.tolist()}
    as_cells = {name: np.array(values, dtype=object) for name, values in texts.items()}
    if form == "edf":
        raw.export(path.with_suffix(".edf"), verbose="error")
    elif form == "fif":
        raw.save(path.with_suffix(".fif"), verbose="error")
    elif form == "mat 5":
        savemat(path.with_suffix(".mat"), arrays | as_cells)
    elif form == "mat 7.3":
        hdf5storage.savemat(str(path), arrays | as_cells, store_python_metadata=False)
    elif form == "npz":
        np.savez(path, **arrays, **texts)
    else:
        table = raw.to_data_frame().assign(label=np.repeat(texts["kind"], 400))
        table.to_csv(path.with_suffix(".csv"), index=False)


@pytest.mark.parametrize("form", ["edf", "fif", "mat 5", "mat 7.3", "npz", "csv"])
def test_every_format_gives_the_study_that_the_mapping_does(tmp_path, raws, form):
    for name, raw in raws.items():
        save(raw, tmp_path / name, form)
    variables = {"X": "eeg", "y": "kind", "sfreq": "fs", "ch_names": "names"}
    variables |= {"onsets": "onset", "durations": "length"}
    study = load_study(tmp_path, variables=variables if form[:3] in ("mat", "npz") else None)
    expected = load_study(raws)
    assert expected.groups.tolist() == np.repeat(PEOPLE, 4).tolist()
    assert_allclose(study.X, expected.X, atol=2e-9 if form == "edf" else 1e-11)
    for key in ("y", "groups", "channels", "sfreq", "starts", "duration", "trials", "grouped_by"):
        assert_array_equal(study[key], expected[key])


def test_objects_are_picked_and_cut_but_not_changed(make, raws):
    first, second = raws.values()
    third = make.raw(make.REST_TASK, ["Oz", "c4", "X", "ECG"], make.noise(seed=5))
    before = third.get_data()
    options = {"rename": {"X": "C3"}, "unit": "V", "cutting": Cutting(window=4, band=None)}
    study = load_study({"ann": first, 7: [second, third]}, labels={"rest": 0, "task": 1}, **options)
    assert study.channels == ["C3", "C4", "Oz"]
    assert study.groups.tolist() == ["ann"] * 2 + ["7"] * 4
    assert len(set(study.sessions)) == 3
    assert_allclose(study.X[4], before[[2, 1, 0], :400], rtol=1e-6)
    assert third.ch_names == ["Oz", "c4", "X", "ECG"]
    assert_array_equal(third.get_data(), before)


def test_sessions_and_runs_as_moabb_nests_them(make, raws, counts):
    first, second = raws.values()
    nested = {
        1: {"day": {"open": first}},
        2: {"day": {"open": second, "shut": make.raw(seconds=6)}},
    }
    study = load_study(nested, file_labels=["open", "shut"])
    assert (counts(study), set(study.groups)) == ({"open": 8, "shut": 3}, {"1", "2"})


def test_epochs_by_their_events_or_their_metadata(raws):
    metadata = pd.DataFrame({"Mood": ["low", "high"]})
    epochs = {
        name: mne.Epochs(raw, tmin=0, tmax=1, baseline=None, metadata=metadata, verbose="error")
        for name, raw in raws.items()
    }
    assert load_study(epochs).y.tolist() == ["rest", "task"] * 2
    study = load_study(epochs, label_column="mood")
    assert study.y.tolist() == ["low", "high"] * 2
    assert_allclose(study.X[2:], epochs["sub-02"].get_data(verbose="error"), rtol=1e-6)


def test_features_that_are_computed_while_reading_line_up(raws):
    study = load_study(raws, cutting=Cutting(features="log-power"))
    assert study.kind == "features" and not any("line up" in note for note in study.notes)


@pytest.mark.parametrize(("later", "n_cautions"), [(0.01, 0), (0.5, 1)])
def test_epochs_that_start_at_other_times_get_a_caution(raws, later, n_cautions):
    epochs = {
        name: mne.Epochs(raw, tmin=tmin, tmax=tmin + 1, baseline=None, verbose="error")
        for (name, raw), tmin in zip(raws.items(), [0, later], strict=True)
    }
    assert sum("do not line up" in note for note in load_study(epochs).notes) == n_cautions


def test_what_cannot_be_read_points_to_the_mapping(tmp_path, make):
    (tmp_path / "a.eea").write_text("1\n2\n")
    for given in (tmp_path / "a.eea", tmp_path, make.raw(), [make.raw()]):
        with pytest.raises((ValueError, TypeError), match="MNE or MOABB"):
            load_study(given)
    with pytest.raises(TypeError, match="ann must be an MNE Raw or Epochs, not ndarray"):
        load_study({"ann": make.noise()})
    with pytest.raises(ValueError, match="'bo' has no recording"):
        load_study({"ann": make.raw(), "bo": []})
