import zipfile

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from skmontage.io import Study, load_study, load_unlabelled

X = np.arange(24.0).reshape(4, 2, 3)
ARRAYS = {"X": X, "y": [0, 1, 0, 1], "ch_names": ["C3", "C4"], "sfreq": 10}


def sine_epochs(names, sfreq=100, seconds=1):
    wave = np.sin(2 * np.pi * 3 * np.arange(seconds * sfreq) / sfreq)
    gains = np.array([[{"C3": 1, "C4": 2}[name]] for name in names])
    info = mne.create_info(names, sfreq, "eeg").set_montage("biosemi64")
    events = np.array([[i * 1000, 0, 1 + i % 2] for i in range(4)])
    data = np.tile(gains * wave, (4, 1, 1))
    return mne.EpochsArray(data, info, events, event_id={"left": 1, "right": 2}, verbose="error")


def test_epochs_files_are_aligned_and_resampled(tmp_path):
    sine_epochs(["C3", "C4"]).save(tmp_path / "sub-a_epo.fif", verbose="error")
    sine_epochs(["C4", "C3"], 256).save(tmp_path / "sub-b_epo.fif.gz", verbose="error")
    study = load_study(tmp_path)
    assert_allclose(study.X[4:, :, 10:-10], study.X[:4, :, 10:-10], atol=0.01)
    assert (study.y.tolist(), study.sfreq) == (["left", "right"] * 4, 100)
    assert study.groups.tolist() == ["sub-a"] * 4 + ["sub-b"] * 4
    assert study.montage.pairs == [("C3", "C4")]
    sine_epochs(["C3", "C4"], seconds=2).save(tmp_path / "sub-c_epo.fif", verbose="error")
    with pytest.raises(ValueError, match="Cut them alike"):
        load_study(tmp_path)


def test_metadata_gives_subjects_and_dropped_epochs_leave_gaps(tmp_path):
    epochs = sine_epochs(["C3"])
    epochs.metadata = pd.DataFrame({"Subject": list("ppqq")})
    epochs.drop([1], verbose="error").save(path := tmp_path / "all-epo.fif", verbose="error")
    assert load_study(path).groups.tolist() == list("pqq")
    assert load_unlabelled(path).epoch_numbers.tolist() == [0, 2, 3]


def test_eeglab_epochs(tmp_path):
    def structs(**columns):
        arrays = [np.array(values, dtype=object) for values in columns.values()]
        return np.rec.fromarrays(arrays, names=list(columns))

    kinds = list("abab")
    eeg = {"nbchan": 2, "trials": 4, "pnts": 3, "srate": 10.0, "xmin": 0.0, "xmax": 0.2}
    eeg["data"], eeg["chanlocs"] = X.transpose(1, 2, 0), structs(labels=["C3", "C4"])
    eeg["event"] = structs(type=kinds, latency=[1, 4, 7, 10])
    eeg["epoch"] = structs(eventtype=kinds, event=[1, 2, 3, 4])
    savemat(tmp_path / "study.set", {"EEG": eeg}, appendmat=False)
    study = load_study(tmp_path)
    assert_allclose(study.X, X * 1e-6, rtol=1e-6)
    assert study.y.tolist() == kinds


def test_an_npz_of_signals_and_one_of_feature_columns(tmp_path):
    np.savez(tmp_path / "a.npz", **ARRAYS | {"X": X.astype(np.float16)}, groups=[1, 1, 2, 2])
    study = load_study(tmp_path / "a.npz")
    assert (study.kind, study.X.dtype, study.groups.tolist()) == ("signals", "f4", [1, 1, 2, 2])
    assert_array_equal(study.X, X)
    np.savez(tmp_path / "b.npz", X=X[:, 0], y=ARRAYS["y"], ch_names=[b"C3", b"EOG", b"C3"])
    study = load_study(tmp_path / "b.npz")
    assert (study.kind, study.channels) == ("features", ["C3", "C3"])
    assert_array_equal(study.X, X[:, 0, [0, 2]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ch_names": np.array(["C3", "C4"], dtype=object)}, "ch_names is a pickle"),
        ({"ch_names": ["C3"]}, "1 ch_names"),
        ({"X": X.ravel()}, "X must be real numbers of shape"),
        ({"X": None}, "needs the arrays"),
        ({"y": None}, "no labels"),
        ({"y": [0, 1, np.nan, 1]}, "y must have a value"),
        ({"groups": [1, 2]}, "groups must have a value"),
        ({"sfreq": 0}, "sfreq must be"),
    ],
)
def test_a_wrong_npz(tmp_path, change, message):
    np.savez(tmp_path / "a.npz", **{k: v for k, v in (ARRAYS | change).items() if v is not None})
    with pytest.raises(ValueError, match=message):
        load_study(tmp_path / "a.npz")


def test_a_huge_array_is_refused_by_its_header(tmp_path):
    header = {"descr": "<f4", "fortran_order": False, "shape": (10**6, 64, 1000)}
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("X.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(ValueError, match="above the limit"):
        load_study(tmp_path / "a.npz")


def test_a_name_that_may_be_a_session_does_not_overrule_the_groups(tmp_path):
    for name in ("s1", "s2"):
        np.savez(tmp_path / f"{name}.npz", **ARRAYS, groups=list("ppqq"))
    assert load_study(tmp_path).groups.tolist() == list("ppqqppqq")


def test_a_real_npz(data_dir):
    study = load_study(data_dir / "epochs/p300.npz")
    assert (study.X.shape, study.y.sum(), len(set(study.groups))) == ((3240, 64, 32), 540, 6)


def test_arrays_under_other_names_are_not_passed_over_in_silence(tmp_path):
    np.savez(path := tmp_path / "study.npz", X=X, y=ARRAYS["y"], fs=10, subjects=[0, 0, 1, 1])
    assert load_study(path).notes[:2] == [
        "study.npz has no sfreq, so X is taken as features, not as signals.",
        "study.npz has no groups, ch_names, sfreq. Not read: fs, subjects.",
    ]


@pytest.mark.parametrize(
    "facts",
    [
        {"kind": "signals", "sfreq": 400.0, "band": (70, None), "windowed": True},
        {"kind": "features", "X": X[:, 0], "channels": ["C3", "C4", "C3"], "task": "regression"},
        {"kind": "usefulness", "X": X[..., 0], "grouped_by": "file"},
    ],
)
def test_a_saved_study_comes_back_as_it_was(tmp_path, facts):
    usual = {"X": X, "channels": ["C3", "C4"], "y": np.arange(4) % 2, "grouped_by": "subject"}
    study = Study(**usual | facts, groups=np.array(list("ppqq")))
    np.savez(tmp_path / "study.npz", **study)
    loaded = load_study(tmp_path / "study.npz")
    assert (loaded.band, loaded.keys(), loaded.notes) == (study.band, study.keys(), [])
    for key in study:
        assert_array_equal(loaded[key], study[key])


def test_saved_features_that_kept_their_rate_are_no_signals(tmp_path):
    study = Study(X=X, channels=["C3", "C4"], kind="features", y=np.arange(4) % 2, sfreq=100.0)
    np.savez(tmp_path / "study.npz", **study)
    assert load_study(tmp_path / "study.npz").kind == "features"
