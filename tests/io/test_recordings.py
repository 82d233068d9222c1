import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.preprocessing import FunctionTransformer

from skmontage.io import Cutting, load_study, load_unlabelled
from skmontage.io.files import limits

AS_RECORDED = {"band": None, "reject": None}


def record(path, names=("C3", "T7"), spans=(), sfreq=100, bads=(), kinds="eeg", signals=None):
    """Save 20 s in which each sample holds its time, plus 100 times its channel's index."""
    if signals is None:
        signals = np.arange(20 * sfreq) / sfreq + 100 * np.arange(len(names))[:, None]
    info = mne.create_info(list(names), sfreq, kinds)
    info["bads"] = list(bads)
    raw = mne.io.RawArray(signals, info, first_samp=777, verbose="error")
    if spans:
        raw.set_annotations(mne.Annotations(*zip(*spans, strict=True)))
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, verbose="error")
    return path


def load(paths, cut=(), **options):
    return load_study(paths, cutting=Cutting(**AS_RECORDED, **dict(cut)), **options)


def test_windows_lie_wholly_inside_their_stretch_and_avoid_bad_ones(tmp_path):
    spans = [(1, 4.5, "rest"), (7, 6, "move"), (9.5, 0.1, "BAD_blink")]
    study = load(record(tmp_path / "a.fif", spans=spans))
    assert_allclose(study.X[:, 0, 0], [1, 3, 7, 11])
    assert study.y.tolist() == ["rest", "rest", "move", "move"]
    assert "Dropped 1 of 5 epochs: 1 annotated." in study.notes


def test_brief_annotations_give_the_epochs_that_mne_cuts(tmp_path):
    path = record(tmp_path / "a.fif", spans=[(2, 0, "x"), (5.5, 0, "y"), (9, 0, "z"), (12, 0, "x")])
    raw = mne.io.read_raw(path, verbose="error")
    events, _ = mne.events_from_annotations(raw, {"x": 1, "y": 2}, verbose="error")
    expected = mne.Epochs(raw, events, tmin=-0.2, tmax=0.49, baseline=None, verbose="error")
    study = load(path, {"tmin": -0.2, "tmax": 0.5}, labels={"x": 1, "y": 2})
    assert_allclose(study.X, expected.get_data(verbose="error"))
    assert_array_equal(study.y, events[:, 2])
    assert load(path).X.shape == (4, 2, 80)


def test_a_trigger_channel_stands_in_for_annotations(tmp_path):
    signals = np.zeros((2, 2000))
    signals[1, [300, 900]] = 5, 7
    study = load(record(tmp_path / "a.fif", ["Cz", "STI"], kinds=["eeg", "stim"], signals=signals))
    assert (study.y.tolist(), study.starts.tolist()) == ([5, 7], [3, 9])


def test_background_labels_everything_else_even_in_files_without_annotations(tmp_path):
    record(tmp_path / "chb01_01.fif", spans=[(9, 2, "seizure")])
    record(tmp_path / "chb02_01.fif")
    study = load(tmp_path, {"window": 5, "background": 0})
    assert study.y.tolist() == ["0", "seizure", "seizure", *"00000"]
    assert study.groups.tolist() == ["chb01"] * 4 + ["chb02"] * 4
    assert "Only one subject has the class seizure" in study.notes[-1]


def test_channels_and_rates_are_aligned_across_files(tmp_path):
    record(tmp_path / "open.fif", ["C3", "T7", "Pz", "Oz", "ECG1"])
    record(
        tmp_path / "shut.fif",
        ["EEG T3-REF", "EEG C3-REF", "EEG OZ-REF"],
        sfreq=250,
        bads=["EEG OZ-REF"],
    )
    study = load(tmp_path, file_labels={"OPEN": 0, "shut": 1})
    assert (study.channels, study.sfreq, study.grouped_by) == (["C3", "T7"], 100, "file")
    assert_allclose(study.X[[5, 15], :, 0], [[10, 110], [110, 10]], rtol=1e-3)
    assert study.left_out == {
        "ECG1": "ECG",
        "EEG OZ-REF": "marked bad in shut.fif",
        "Pz": "missing from shut.fif",
    }


def test_a_manifest(tmp_path):
    for name in "abcd":
        record(tmp_path / "data" / f"{name}.fif")
    rows = "File;Label;Subject\ndata\\a.fif;x;Ann\ndata/b.fif;y;Ann\ndata/c.fif;x;Bo\n"
    (manifest := tmp_path / "manifest.csv").write_text(rows, encoding="utf-16")
    study = load(manifest, {"window": 20})
    assert (study.y.tolist(), study.groups.tolist()) == (list("xyx"), ["Ann", "Ann", "Bo"])
    for row, message in [("data/e.fif;x;Bo", "line 5.*not exist"), ("data/a.fif;y;Bo", "twice")]:
        manifest.write_text(rows + row)
        with pytest.raises(ValueError, match=message):
            load(manifest)


def test_a_bids_folder(tmp_path):
    for subject in ("sub-01", "sub-02", "derivatives/sub-03"):
        folder, stem = tmp_path / subject / "eeg", subject[-6:]
        record(folder / f"{stem}_eeg.fif", ["E1", "E2", "E3", "E4"])
        for name, text in {
            "events.tsv": "onset duration trial_type\n2 n/a go\n4 n/a n/a\n6 0 stop",
            "channels.tsv": "name type status\nE1 EEG good\nE2 EEG n/a\nE3 EOG good\nE4 EEG bad",
            "electrodes.tsv": "name x y z\nE1 0 50 60\nE2 0 -50 60",
            "coordsystem.json": '{"EEGCoordinateSystem":"EEGLAB"}',
        }.items():
            (folder / f"{stem}_{name}").write_text(text.replace(" ", "\t"))
    study = load(tmp_path)
    assert_allclose(study.X[:, 0, 0], [2, 6, 2, 6])
    assert study.groups.tolist() == ["sub-01", "sub-01", "sub-02", "sub-02"]
    assert (study.channels, study.montage.pairs) == (["E1", "E2"], [("E1", "E2")])


def test_features_replace_the_signals_and_the_reference_leaves(tmp_path):
    path = record(tmp_path / "a.fif", spans=[(0, 2, "a"), (4, 2, "b")])
    means = FunctionTransformer(lambda epochs: epochs.get_data().mean(axis=2, keepdims=True))
    study = load(path, {"features": means, "reference": "c3"})
    assert (study.kind, study.sfreq, study.left_out) == ("features", None, {"C3": "the reference"})
    assert_allclose(study.X, [[[100]], [[100]]], rtol=1e-5)


def test_an_unlabelled_recording_keeps_noisy_windows_and_shows_gaps(tmp_path):
    path = record(tmp_path / "a.fif", spans=[(5, 0.5, "bad")])
    study = load_unlabelled(path, cutting=Cutting(window=4))
    assert (study.y, study.epoch_numbers.tolist()) == (None, [0, 2, 3, 4])


@pytest.mark.parametrize(
    ("cut", "options", "message"),
    [
        ({}, {}, "'rest' \\(1\\).*file_labels"),
        ({}, {"labels": ["rest", "Move"]}, "no annotation reads 'Move'"),
        ({"window": 9}, {"labels": ["rest"]}, "shorter window"),
        ({}, {"file_labels": {"R01": 0, "R02": 1}}, "no file name holds 'R02'"),
        ({}, {"file_labels": {"S1": 0, "R01": 1}}, "matches 'S1' and 'R01'"),
        ({}, {"file_labels": {"R0": 0}}, "as a whole word or number"),
        ({}, {"file_labels": {"R01": 0}, "labels": ["rest"]}, "already has one label"),
        ({"window": 99}, {"file_labels": {"R01": 0}}, "S1R01.fif: An epoch's duration"),
        ({}, {"labels": ["rest"], "drop": ["C33"]}, "Did you mean 'C3'"),
        ({"window": 1, "tmax": 1}, {}, "cannot go with"),
        ({"tmin": 1}, {}, "tmax must be later"),
        ({"overlap": 50}, {}, "fraction"),
    ],
)
def test_mistakes_are_explained(tmp_path, cut, options, message):
    record(tmp_path / "S1R01.fif", spans=[(1, 5, "rest")])
    with pytest.raises(ValueError, match=message):
        load(tmp_path, cut, **options)


def test_too_much_signal_is_refused_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 3999)
    monkeypatch.setattr(mne.io.BaseRaw, "get_data", None)
    with pytest.raises(ValueError, match="4,000 values in memory is above the limit"):
        load(record(tmp_path / "a.fif"), file_labels={"a": 0})


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr", "a.set", "a.fif", "a.npz", "a.docx"])
def test_a_damaged_file_is_named(tmp_path, name):
    with pytest.raises(ValueError, match="no recordings"):
        load(tmp_path)
    (tmp_path / name).write_text("nothing of the kind")
    with pytest.raises(ValueError, match=f"{name} cannot be read"):
        load(tmp_path / name)


def test_eyes_open_and_closed(data_dir):
    folder = data_dir / "recordings/eegmmidb"
    study = load_study(folder, file_labels={"R01": "open", "R02": "closed"})
    assert (study.X.shape, len(set(study.groups))) == ((300, 64, 320), 5)
    spectrum = np.abs(np.fft.rfft(study.X[:, study.channels.index("Oz..")])) ** 2
    alpha = np.log(spectrum[:, 16:26].sum(axis=1))
    assert alpha[study.y == "closed"].mean() > alpha[study.y == "open"].mean() + 1


def test_annotated_runs_of_one_subject(data_dir):
    study = load_study(data_dir / "recordings/eegmmidb", labels={"T1": "fists", "T2": "feet"})
    assert (len(study.X), study.grouped_by) == (2 * 45, "file")
    assert set(study.groups) == {"S001R06.edf", "S001R10.edf", "S001R14.edf"}


@pytest.mark.parametrize(
    ("file", "count", "left_out"),
    [
        ("PN00-5_sample.edf", 29, {"EKG EKG", "SPO2", "HR", "1", "2", "MK"}),
        ("chb01_01_sample.edf", 22, {"T8-P8-1"}),
        ("test.bdf", 66, {"EXG1", "EXG5", "EXG8", "REOG", "LEOG", "IEOG", "Status"}),
        ("test.vhdr", 26, {"CP5", "CP6", "HL", "HR", "Vb", "ReRef"}),  # CP5, CP6 are not in volts
    ],
)
def test_other_signals_are_left_out_of_real_files(data_dir, file, count, left_out):
    study = load_unlabelled(data_dir / "formats" / file, cutting=Cutting(window=0.5))
    assert (len(study.channels), set(study.left_out)) == (count, left_out)
