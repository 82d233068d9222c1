import shutil

import edfio
import mne
import numpy as np
import pytest

from skmontage.io import load_study
from skmontage.messages import Caution


def cautions(study, word):
    return [note for note in study.notes if isinstance(note, Caution) and word in note]


@pytest.fixture
def folder(tmp_path, make):
    for seed, name in enumerate(["S1_run1", "S1_run2", "S2_run1"]):
        signals = make.noise(seconds=40, seed=seed)
        make.fif(tmp_path / f"{name}_raw.fif", make.REST_TASK, signals=signals)
    return tmp_path


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw,
        lambda raw: raw.filter(1, 40),
        lambda raw: raw.filter(8, 30, method="iir", phase="forward"),
        lambda raw: raw.filter(None, 25).resample(64),
        lambda raw: raw.set_eeg_reference(["Oz"]).drop_channels("Oz").filter(1, 40),
    ],
)
def test_a_copy_is_read_once_however_it_was_filtered(folder, change):
    with mne.use_log_level("error"):
        raw = mne.io.read_raw(folder / "S1_run1_raw.fif", preload=True)
        change(raw).save(folder / "S1_run1_clean_raw.fif")
    study = load_study(folder)
    assert (len(study.X), study.sfreq) == (12, 100)
    assert "only S1_run1_raw.fif is read" in study.notes[0]


def test_a_copy_under_another_subject_gets_a_caution(folder):
    assert not cautions(load_study(folder), "copies")
    shutil.copy(folder / "S1_run1_raw.fif", folder / "S3_run1_raw.fif")
    (caution,) = cautions(load_study(folder), "copies")
    assert "S1_run1_raw.fif and S3_run1_raw.fif" in caution


def test_real_recordings_are_not_taken_for_copies(data_dir):
    study = load_study(data_dir / "recordings/eegmmidb", file_labels=["R01", "R02"])
    assert not any("one recording" in note for note in study.notes)


def test_averages_and_the_like_are_passed_over(folder, make):
    epochs = mne.Epochs(make.raw(make.REST_TASK), tmin=0, baseline=None, verbose="error")
    with mne.use_log_level("error"):
        epochs.average().save(folder / "grand-ave.fif")
        mne.io.write_info(folder / "info.fif", epochs.info)
    np.savez(folder / "scores.npz", auc=[0.7])
    study = load_study(folder)
    assert len(study.X) == 12
    assert sum(note.startswith("Passed over") for note in study.notes) == 3
    with pytest.raises(ValueError, match=r"grand-ave.fif.*holds averages"):
        load_study(folder / "grand-ave.fif")


def test_a_noisy_file_and_a_brief_one_cost_only_themselves(folder, make):
    make.fif(folder / "S0_run2_raw.fif", signals=500 * make.noise(seed=9))
    make.fif(folder / "S2_run2_raw.fif", seconds=1)
    study = load_study(folder, file_labels=["run1", "run2"])
    assert len(study.X) == 60
    assert cautions(study, "Every epoch of S0_run2_raw.fif")
    assert any("shorter than a window: S2_run2" in note for note in study.notes)


def test_a_noisy_file_does_not_set_the_rate(make):
    noisy = make.raw(make.REST_TASK, signals=500 * make.noise(seed=1)).resample(90, verbose="error")
    study = load_study({"ann": make.raw(make.REST_TASK), "bo": noisy})
    assert (study.sfreq, study.X.shape) == (100, (4, 4, 200))


def test_a_person_with_no_epoch_left_is_named(make):
    raws = {"ann": make.raw(make.REST_TASK), "bo": make.raw(make.REST_TASK)}
    epochs = {
        name: mne.Epochs(raw, tmin=0, baseline=None, preload=True, verbose="error")
        for name, raw in raws.items()
    }
    epochs["bo"].drop([0, 1], verbose="error")
    assert "bo: all of its epochs" in load_study(epochs).notes[0]


@pytest.mark.parametrize("choppy", [251.3, 250])
def test_a_choppy_file_does_not_set_the_rate(tmp_path, make, choppy):
    for seed, (name, rate) in enumerate({"a_rest": 256, "b_task": choppy}.items()):
        C3, C4 = make.noise(2, seed=seed)
        make.table(tmp_path / f"{name}.csv", time=np.arange(800) / rate, C3=C3, C4=C4)
    assert load_study(tmp_path, file_labels=["rest", "task"]).sfreq == 256


def test_a_fast_channel_that_is_left_out_leaves_the_others_as_recorded(tmp_path, make):
    plain = load_study(path := make.edf(tmp_path / "a.edf", make.REST_TASK))
    edf = edfio.read_edf(path, lazy_load_data=False)
    edf.append_signals(edfio.EdfSignal(make.noise(1, 80)[0], 1000, label="Snore"))
    edf.write(path)
    study = load_study(path)
    assert (study.X == plain.X).all()
    assert study.left_out == {"Snore": "breathing"}
