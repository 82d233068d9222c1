import ast
import re

import hdf5storage
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from skmontage.io import Cutting, load_study, load_unlabelled
from skmontage.io.files import limits

NAMES = ["C3", "Cz", "C4"]
X = np.random.default_rng(0).normal(0, 10, (8, 3, 100))
Y = np.array([1, 2, 2, 1, 1, 2, 1, 2])
USUAL = {"X": "data", "y": "label", "sfreq": "fs"}
AS_STORED = Cutting(window=0.5, band=None)


def cells(*members):
    cell = np.empty(len(members), dtype=object)
    for place, member in enumerate(members):
        cell[place] = member
    return cell


def structs(**columns):
    rows = list(zip(*columns.values(), strict=True))
    return np.array(rows, dtype=[(name, object) for name in columns])


@pytest.fixture(params=["5", "7.3"])
def mat(request, tmp_path):
    def save(name="s1.mat", **variables):
        if request.param == "5":
            savemat(tmp_path / name, variables, do_compression=True)
        else:
            hdf5storage.savemat(str(tmp_path / name), variables, store_python_metadata=False)
        return tmp_path / name

    return save


def suggestion(text):
    return ast.literal_eval(re.search(r"variables=(\{.*?\})", str(text))[1])


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_the_refusal_lists_the_file_and_its_suggestion_reads_it(mat, order):
    path = mat(eeg={"data": X.transpose(order), "fs": 100.0, "chans": cells(*NAMES)}, label=Y)
    shape = " x ".join(map(str, X.transpose(order).shape))
    with pytest.raises(ValueError, match=rf"eeg.data \({shape}\)") as refusal:
        load_study(path)
    study = load_study(path, variables=suggestion(refusal.value))
    assert_array_equal(study.X, X)
    assert (study.y.tolist(), study.channels, study.sfreq) == (Y.tolist(), NAMES, 100)


def test_an_array_of_structs_with_a_trial_in_each(mat):
    texts = ["left" if code == 1 else "right" for code in Y]
    path = mat(trial=structs(eeg=list(X.transpose(0, 2, 1)), label=texts), fs=100.0)
    variables = {"X": "trial.eeg", "y": "trial.label", "sfreq": "fs"}
    study = load_study(path, variables=variables, channel_names=NAMES, unit="uV")
    assert_allclose(study.X, X * 1e-6)
    assert (study.y.tolist(), study.channels) == (texts, NAMES)


def test_trials_of_different_lengths_are_cut_into_windows(mat):
    trials = cells(X[0], np.hstack(X[1:3]), X[3])
    data = {"trial": trials, "info": np.array([[7.0, 1], [7, 2], [7, 1]]), "fsample": 100.0}
    variables = {"X": "data.trial", "y": "data.info[:, 1]", "sfreq": "data.fsample"}
    study = load_study(mat(data=data), variables=variables, cutting=Cutting(band=None))
    assert_allclose(study.X, X[:4] * 1e-6, rtol=1e-6)
    assert study.y.tolist() == [1, 2, 2, 1]


def test_runs_of_a_continuous_signal_with_onsets_that_count_from_one(mat):
    onsets = np.array([1.0, 101, 201, 301])
    runs = [
        {"X": np.hstack(X[rows]).T, "pos": onsets, "y": Y[rows], "fs": 100.0, "of": cells("a", "b")}
        for rows in (slice(4), slice(4, 8))
    ]
    path = mat(data=cells(*runs))
    variables = {"X": "data.X", "y": "data.y", "sfreq": "data.fs", "onsets": "data.pos"}
    with pytest.raises(ValueError, match=r"data.X \(2 cells, such as 400 x 3\)") as refusal:
        load_study(path)
    assert suggestion(refusal.value) == variables
    with pytest.raises(ValueError, match="X lasts 4 s") as refusal:
        load_study(path, variables=variables)
    cutting = Cutting(tmax=1, band=None)
    study = load_study(path, variables=suggestion(refusal.value), cutting=cutting)
    assert_allclose(study.X, X * 1e-6, rtol=1e-6)
    assert (study.y.tolist(), len(set(study.sessions))) == (Y.tolist(), 2)


def test_one_table_of_events_does_not_serve_every_run_of_a_file(tmp_path):
    np.savez(tmp_path / "a.npz", data=X)
    (tmp_path / "a.csv").write_text("start,stop,label\n0,1,x")
    variables = {"X": "data", "sfreq": 100, "axes": "sessions channels times"}
    with pytest.raises(ValueError, match="holds 8 recordings"):
        load_study(tmp_path, variables=variables, events="*.csv")


def test_many_subjects_in_one_file(mat):
    expected = ["1"] * 4 + ["2"] * 4
    people = structs(eeg=[X[:4], X[4:]], label=[Y[:4], Y[4:]])
    path = mat(people=people, stacked=X.reshape(2, 4, 3, 100), labels=Y.reshape(2, 4), fs=100.0)
    axes = {"sfreq": "fs", "axes": "subjects epochs channels times"}
    for names in [{"X": "people.eeg", "y": "people.label"}, {"X": "stacked", "y": "labels"}]:
        study = load_study(path, variables=names | axes)
        assert_array_equal(study.X, X)
        assert (study.y.tolist(), study.groups.tolist()) == (Y.tolist(), expected)
    path = mat("all.mat", data=X, label=Y, fs=100.0, who=cells(*expected))
    for cutting, repeats in [(None, 1), (AS_STORED, 2)]:
        study = load_study(path, variables=USUAL | {"groups": "who"}, cutting=cutting)
        assert study.groups.tolist() == np.repeat(expected, repeats).tolist()
        assert study.grouped_by == "subject"


def test_labels_have_their_axes_in_the_order_of_those_of_the_signals(tmp_path):
    by_subject = np.random.default_rng(0).normal(size=(4, 4, 3, 50))
    labels = np.array([[1, 2, 1, 2]] * 4)
    np.savez(path := tmp_path / "a.npz", data=by_subject.T, label=labels.T, fs=100)
    study = load_study(path, variables=USUAL | {"axes": "times channels epochs subjects"})
    assert_array_equal(study.X, np.concatenate(by_subject))
    assert_array_equal(study.y, labels.ravel())


def test_classes_in_variables_or_along_an_axis(mat):
    path = mat(eeg={"task_left": X[:4], "task_right": X[4:]}, four=X.reshape(2, 4, 3, 100))
    axes = "epochs channels times"
    named = load_study(path, variables={"X": "eeg.task_*", "sfreq": 100, "axes": axes})
    along = load_study(path, variables={"X": "four", "sfreq": 100, "axes": f"classes {axes}"})
    assert named.y.tolist() == ["task_left"] * 4 + ["task_right"] * 4
    assert along.y.tolist() == [1] * 4 + [2] * 4
    assert_array_equal([named.X, along.X], [X, X])


def test_labels_in_a_file_of_their_own(mat, tmp_path):
    for subject in (1, 2):
        mat(f"s{subject}.mat", **{f"p{subject}_eeg{n}": X[n - 7] * subject for n in range(7, 15)})
    mat("label.mat", label=Y)
    study = load_study(tmp_path, variables={"X": "*_eeg*", "y": "label.mat:label"}, sample_rate=100)
    assert_array_equal(study.X, np.r_[X, 2 * X])
    assert (study.y.tolist(), study.groups[[0, -1]].tolist()) == ([*Y, *Y], ["s1", "s2"])


def test_npy_files_in_pairs(tmp_path):
    for subject, rows in [("s1", slice(4)), ("s2", slice(4, 8))]:
        np.save(tmp_path / f"X_{subject}.npy", X[rows])
        np.save(tmp_path / f"y_{subject}.npy", np.eye(2)[Y[rows] - 1])
    study = load_study(tmp_path, variables={"X": "X_*", "y": "y_*.npy", "sfreq": 100})
    assert_array_equal(study.X, X)
    assert (study.y.tolist(), study.groups.tolist()) == (Y.tolist(), ["s1"] * 4 + ["s2"] * 4)


def test_a_label_for_each_sample_in_the_last_column(tmp_path):
    np.save(path := tmp_path / "a.npy", np.c_[np.hstack(X).T, np.repeat(Y, 100)])
    variables = {"X": "a[:, :3]", "y": "a[:, -1]", "sfreq": 100}
    study = load_study(path, variables=variables, cutting=Cutting(window=1, band=None))
    assert_allclose(study.X, X * 1e-6, rtol=1e-6)
    assert_array_equal(study.y, Y)
    unlabelled = load_unlabelled(path, variables={"X": "a[:, :3]"}, sample_rate=100)
    assert unlabelled.X.shape == (4, 3, 200)


@pytest.mark.parametrize("shape", [(8, 8, 100), (8, 32, 64), (8, 100, 100)])
def test_an_axis_in_doubt_is_never_guessed(tmp_path, shape):
    data = np.random.default_rng(0).normal(size=shape)
    np.savez(path := tmp_path / "a.npz", data=data, label=Y, fs=64)
    with pytest.raises(ValueError, match="in doubt"):
        load_study(path, variables=USUAL)
    study = load_study(path, variables=USUAL | {"axes": "epochs times channels"})
    assert_array_equal(study.X, data.transpose(0, 2, 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": "dta"}, r"no 'dta'.*data \(8 x 3 x 100\)"),
        ({"y": "label[:5]"}, "does not fit 5 labels"),
        ({"y": "label[:, 3]"}, "no part of 8"),
        ({"y": "things"}, "things is a pickle"),
        ({"y": "other.npy"}, "no file other.npy"),
        ({"X": "label"}, "must be numbers with 2 or 3 axes"),
        ({"sfreq": "label"}, "one positive number"),
        ({"axes": "channels epochs times"}, "does not fit"),
        ({"axes": "rows"}, "different words"),
        ({"onsets": "label"}, "continuous"),
        ({"rate": "fs"}, "must map some of"),
    ],
)
def test_wrong_variables(tmp_path, change, message):
    np.savez(path := tmp_path / "a.npz", data=X, label=Y, fs=100, things=cells({}, {}))
    with pytest.raises(ValueError, match=message):
        load_study(path, variables=USUAL | change)


def test_a_pickled_npy_is_not_loaded(tmp_path):
    np.save(path := tmp_path / "a.npy", cells(X, X))
    with pytest.raises(ValueError, match="pickle"):
        load_study(path, variables={"X": "a"})


def test_the_limit_holds_for_a_file_and_for_all_together(mat, tmp_path, monkeypatch):
    for name in ("s1.mat", "s2.mat"):
        mat(name, eeg={"data": X}, label=Y, fs=100.0)
    for limit, path in [(X.size - 1, tmp_path / "s1.mat"), (2 * X.size - 1, tmp_path)]:
        monkeypatch.setattr(limits, "MAX_VALUES", limit)
        with pytest.raises(ValueError, match="above the limit"):
            load_study(path, variables=USUAL | {"X": "eeg.data"})


def test_a_field_of_eeglab_events_gives_the_classes(mat):
    events = structs(type=["square"] * 3, latency=[1.0, 101.0, 301.0], side=[2.0, 1.0, np.empty(0)])
    eeg = {"nbchan": 3.0, "pnts": 800.0, "trials": 1.0, "srate": 100.0, "xmin": 0.0, "xmax": 7.99}
    eeg |= {"data": np.hstack(X), "chanlocs": structs(labels=NAMES), "event": events}
    path = mat(EEG=eeg)
    path = path.rename(path.with_suffix(".set"))
    study = load_study(path, label_column="side", cutting=Cutting(tmax=1, band=None))
    assert_allclose(study.X, X[:2] * 1e-6, rtol=1e-6)
    assert study.y.tolist() == [2, 1]
    with pytest.raises(ValueError, match=r"no field 'place', only .*side"):
        load_study(path, label_column="place")
