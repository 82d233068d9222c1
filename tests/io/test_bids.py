import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmontage.io import Cutting, load_study


@pytest.fixture
def dataset(tmp_path, make):
    def dataset(n_subjects=1, **options):
        (tmp_path / "dataset_description.json").write_text("{}")
        stems = [tmp_path / f"sub-{n}/eeg/sub-{n}_task-x" for n in range(n_subjects)]
        for stem in stems:
            make.edf(stem.with_name(f"{stem.name}_eeg.edf"), **options)
        return stems

    return dataset


@pytest.mark.filterwarnings("ignore")
def test_a_dataset_is_read_as_mne_bids_reads_it(tmp_path, make):
    paths = [
        mne_bids.BIDSPath(subject=subject, session=session, task="x", root=tmp_path, datatype="eeg")
        for subject in ("01", "02")
        for session in ("pre", "post")
    ]
    for seed, path in enumerate(paths):
        raw = make.raw([(1 + seed, 0, "go"), (6, 0, "stop")], signals=make.noise(seed=seed))
        raw.set_channel_types({"Fp1": "eog"}).info["bads"] = ["Oz"]
        mne_bids.write_raw_bids(raw, path, format="EDF", allow_preload=True, verbose="error")
    study = load_study(tmp_path, cutting=Cutting(band=None))
    assert study.channels == ["C3", "C4"]
    for path in paths:
        raw = mne_bids.read_raw_bids(path, verbose="error")
        rows = (study.groups == f"sub-{path.subject}") & (study.sessions == f"ses-{path.session}")
        assert_array_equal(study.y[rows], raw.annotations.description)
        firsts = raw.get_data("C3")[0, raw.time_as_index(raw.annotations.onset)]
        assert_allclose(study.X[rows, 0, 0], firsts, rtol=1e-5)


def test_the_nearest_table_that_applies_is_inherited(tmp_path, make, dataset):
    dataset(3)
    events = {"onset": [1, 2], "duration": "n/a"}
    make.table(tmp_path / "task-x_events.tsv", **events, trial_type=["a", "b"])
    make.table(tmp_path / "task-y_events.tsv", **events, trial_type=["no", "no"])
    make.table(tmp_path / "sub-1/sub-1_events.tsv", **events, trial_type=["b", "a"])
    make.table(tmp_path / "sub-2/eeg/sub-2_task-x_run-2_events.tsv", **events, trial_type="no")
    make.table(tmp_path / "channels.tsv", name=make.SITES, type=["VEOG", "eeg", "n/a", "EEG"])
    study = load_study(tmp_path)
    assert ("".join(study.y), study.channels) == ("abbaab", ["C3", "C4", "Oz"])
    assert "".join(load_study(tmp_path / "sub-0").y) == "ab"


def test_one_column_labels_every_recording(tmp_path, make, dataset):
    for stem, kinds in zip(dataset(2), [["a", "b"], "n/a"], strict=True):
        make.table(
            tmp_path / f"{stem}_events.tsv",
            onset=[1, 2],
            duration=0,
            trial_type=kinds,
            value=[1, 2],
        )
    assert load_study(tmp_path).y.tolist() == ["a", "b"]


def test_copies_and_stimuli_are_no_more_recordings(tmp_path, make, dataset):
    (stem,) = dataset(events=make.REST_TASK)
    for name in ("derivatives/x/sub-0_eeg", "sourcedata/a", "code/a", f"{stem}_desc-clean_eeg"):
        make.edf(tmp_path / f"{name}.edf", make.REST_TASK)
    assert len(load_study(tmp_path).y) == 4


@pytest.mark.parametrize(("unit", "volts"), [("uV", 1e-6), ("µV", 1e-6), ("mV", 1e-3)])
def test_a_unit_that_only_the_table_gives(tmp_path, make, dataset, unit, volts):
    (stem,) = dataset(events=make.REST_TASK, signals=make.noise() * 1e-6 / volts, unit="")
    make.table(tmp_path / f"{stem}_channels.tsv", name=make.SITES, type="EEG", units=unit)
    study = load_study(tmp_path, cutting=Cutting(band=None))
    assert_allclose(np.hstack(study.X), make.noise() * 1e-6, atol=1e-8)


def test_labels_from_participants(tmp_path, make, counts, dataset):
    dataset(5, events=make.REST_TASK)
    people, groups = [f"sub-{n}" for n in range(5)], ["PD", "HC", "PD", "n/a", "AD"]
    make.table(tmp_path / "participants.tsv", participant_id=people, Group=groups)
    assert counts(study := load_study(tmp_path, label_column="group")) == {
        "PD": 8,
        "HC": 4,
        "AD": 4,
    }
    assert "gives no group: sub-3" in study.notes[0]
    assert counts(load_study(tmp_path, label_column="group", labels={"PD": 1, "HC": 0})) == {
        1: 8,
        0: 4,
    }
    with pytest.raises(ValueError, match="none with a column 'age'"):
        load_study(tmp_path, label_column="age")


def test_labels_from_any_column_of_events(tmp_path, make, dataset):
    (stem,) = dataset()
    make.table(
        tmp_path / f"{stem}_events.tsv",
        onset=[1, 2, 3, 4, "n/a", 5, 5.2],
        duration=0,
        trial_type=["STATUS"] * 6 + ["boundary"],
        syllable=["BA", "NA", "n/a", "NA", "BA", "BA", "n/a"],
    )
    assert load_study(tmp_path, label_column="syllable").y.tolist() == ["BA", "NA", "NA"]
    with pytest.raises(ValueError, match="label_column takes another column"):
        load_study(tmp_path)
    with pytest.raises(ValueError, match=r"events.tsv has a column 'tone'.*syllable"):
        load_study(tmp_path, label_column="tone")


def test_a_declared_type_overrules_a_name(tmp_path, make, dataset):
    names = ["LOC1", "TEMP1", "Cz", "Sum"]
    (stem,) = dataset(events=make.REST_TASK, names=names)
    make.table(tmp_path / f"{stem}_channels.tsv", name=names, type=["SEEG", "SEEG", "ECG", "RESP"])
    study = load_study(tmp_path)
    assert (study.channels, study.montage.sensor) == (["LOC1", "TEMP1"], "ieeg")
    make.table(tmp_path / f"{stem}_channels.tsv", name=names, type=["EEG", "MISC", "EEG", "RESP"])
    study = load_study(tmp_path)
    assert study.channels == ["LOC1", "Cz"]
    assert "drop=['LOC1']" in study.notes[0]


def test_quotation_marks_in_events_are_only_text(tmp_path, dataset):
    (stem,) = dataset()
    rows = '1\t0\ta\t"so\n2\t0\tb\tit\n3\t0\ta\tgoes"\n'
    (tmp_path / f"{stem}_events.tsv").write_text(f"onset\tduration\ttrial_type\tword\n{rows}")
    assert load_study(tmp_path).y.tolist() == ["a", "b", "a"]


def test_the_files_of_one_sensor_are_read(tmp_path, make, dataset):
    dataset(events=make.REST_TASK)
    make.edf(tmp_path / "sub-0/emg/sub-0_task-x_emg.edf", make.REST_TASK, ["arm", "hand"])
    assert load_study(tmp_path).channels == make.SITES
    assert load_study(tmp_path, sensor="emg").channels == ["arm", "hand"]
