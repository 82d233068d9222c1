"""What the user states of channels: names, units, references and what to do with bad ones."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmontage.io import Cutting, load_study
from skmontage.messages import Caution

CAP = ["Fp1", "Fp2", "F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1", "O2"]
AS_STORED = Cutting(window=4, band=None)


def signals_of(study, subject=None):
    return np.hstack(study.X if subject is None else study.X[study.groups == subject])


def test_names_come_before_any_judgement(tmp_path, make):
    path = make.edf(tmp_path / "a.edf", make.REST_TASK, ["1", "2", "3", "Status"])
    study = load_study(path, channel_names=["C3", "ECG", "P"], rename={"p": "P7"})
    assert (study.channels, set(study.left_out)) == (["C3", "P7"], {"ECG", "Status"})
    for options, message in [
        ({"channel_names": ["C3"]}, "1 names, but there are 3"),
        ({"rename": {"4": "C3"}}, "no file has a channel '4'"),
        ({"rename": {"1": "2"}}, "'1' and '2' one name"),
    ]:
        with pytest.raises(ValueError, match=message):
            load_study(path, **options)
    with pytest.raises(ValueError, match=r"rename=\{'Fp1': 'Fp2'\}"):
        load_study({"a": make.raw(make.REST_TASK)}, channel_names=["Fp2", *make.SITES[1:]])


def test_two_channels_swap_names_in_every_kind_of_table(tmp_path, make):
    wide = {"label": ["a", "b"], "C3__alpha": [1, 2], "C4__alpha": [3, 4]}
    long = {"subject": list("ppqq"), "electrode": ["C3", "C4"] * 2, "value": [1, 3, 2, 4]}
    for columns in (wide, long | {"label": list("aabb")}):
        path = make.table(tmp_path / "t.csv", **columns)
        study = load_study(path, rename={"C3": "C4", "C4": "C3"})
        assert (study.channels, study.X.tolist()) == (["C4", "C3"], [[1, 3], [2, 4]])


@pytest.mark.parametrize("declared", ["V", "mV", "uV", ""])
def test_the_stated_unit_overrules_the_file(tmp_path, make, declared):
    path = make.edf(tmp_path / "a.edf", make.REST_TASK, signals=make.noise(), unit=declared)
    study = load_study(path, unit="µV", cutting=AS_STORED)
    assert_allclose(signals_of(study), make.noise() * 1e-6, atol=1e-8)
    with pytest.raises(ValueError, match="unit must be"):
        load_study(path, unit="mm")


def test_each_channel_has_its_own_reference_as_in_mne(make):
    raw = make.raw(make.REST_TASK, ["C3", "C4", "Cz", "Oz", "M1", "M2"])
    reference = {"C3": "M2", "C4": "M1", "Cz": ["M1", "M2"]}
    study = load_study({"a": raw}, cutting=Cutting(window=4, band=None, reference=reference))
    expected = raw.copy().set_eeg_reference(reference, verbose="error")
    assert study.left_out == {"M1": "the reference", "M2": "the reference"}
    assert_allclose(signals_of(study), expected.get_data(study.channels), atol=1e-11)


def test_contacts_are_trusted_and_measured_along_their_shafts(make):
    names = ["LOC1", "LOC2", "LOC3", "T3", "T4", "T5", "T6", "T7"]
    raws = {}
    for seed, patient in enumerate("ab"):
        raw = make.raw(make.REST_TASK, names, make.noise(8, seed=seed))
        raws[patient] = raw.set_channel_types(dict.fromkeys(names, "seeg"))
    assert load_study(raws).channels == names
    raws["a"].info["bads"] = ["T5"]
    study = load_study(raws, cutting=Cutting(window=4, band=None, reference="shaft"))
    assert study.channels == ["LOC1", "LOC2", "T3", "T6"]
    differences = -np.diff(raws["b"].get_data(), axis=0)[[0, 1, 3, 6]]
    assert_allclose(signals_of(study, "b"), differences, atol=1e-11)
    assert any(isinstance(note, Caution) and "not the same site" in note for note in study.notes)
    with pytest.raises(ValueError, match="only scalp EEG"):
        load_study(raws, bads="interpolate")


def test_shafts_are_implanted_although_no_file_says_so(make):
    names = ["LA1", "LA2", "LA3"]
    raws = {seed: make.raw(make.REST_TASK, names, make.noise(3, seed=seed)) for seed in (1, 2)}
    study = load_study(raws, cutting=Cutting(reference="shaft"))
    assert any("not the same site" in note for note in study.notes)


def test_sensor_says_what_has_no_declared_type(make):
    recordings = {"a": make.raw(make.REST_TASK, ["T3", "T7", "TEMP1", "ECG"])}
    assert load_study(recordings).channels == ["T3"]
    study = load_study(recordings, sensor="ieeg")
    assert (study.channels, study.montage.sensor) == (["T3", "T7", "TEMP1"], "ieeg")


@pytest.fixture
def faulty(make):
    """ann's C3 is marked bad, bo's Pz is flat, and cy has no O1. Then the same with all marked."""
    given, marked = {}, {}
    for seed, (name, channel) in enumerate({"ann": "C3", "bo": "Pz", "cy": "O1"}.items()):
        signals = make.noise(12, seed=seed)
        signals[CAP.index(channel)] *= name != "bo"
        given[name] = make.raw(make.REST_TASK, CAP, signals).set_montage("biosemi64")
        marked[name] = given[name].copy()
        marked[name].info["bads"] = [channel]
    given["ann"].info["bads"] = ["C3"]
    given["cy"].drop_channels("O1")
    return given, marked


def test_a_note_says_who_costs_which_channel(faulty):
    study = load_study(faulty[0])
    assert len(study.channels) == 9
    assert any("ann (C3), bo (Pz), cy (O1). bads='interpolate'" in note for note in study.notes)


@pytest.mark.parametrize("as_epochs", [False, True])
def test_bad_flat_and_missing_channels_are_interpolated_as_mne_does(faulty, as_epochs):
    given, marked = faulty
    if as_epochs:
        cut = {"tmin": 0, "tmax": 3.99, "baseline": None, "verbose": "error"}
        given = {name: mne.Epochs(raw, **cut) for name, raw in given.items()}
    study = load_study(given, bads="interpolate", cutting=AS_STORED)
    assert (sorted(study.channels), study.leaks) == (sorted(CAP), ["interpolation"])
    assert given["ann"].info["bads"] == ["C3"]
    for name, raw in marked.items():
        expected = raw.interpolate_bads(verbose="error").get_data(study.channels)
        assert_allclose(signals_of(study, name), expected, atol=1e-9)


def test_a_channel_of_no_known_position_is_not_interpolated(make):
    raws = {name: make.raw(make.REST_TASK, [*CAP, "E99"]) for name in "ab"}
    raws["a"].info["bads"] = ["E99"]
    with pytest.raises(ValueError, match=r"known position.*drop=\['E99'\]"):
        load_study(raws, bads="interpolate")
    assert load_study(raws, bads="interpolate", drop=["E99"]).channels == CAP


def test_a_reference_that_bids_marks_bad_is_refused(tmp_path, make):
    path = make.edf(tmp_path / "sub-1_eeg.edf", make.REST_TASK)
    status = ["good", "good", "good", "bad"]
    make.table(tmp_path / "sub-1_channels.tsv", name=make.SITES, type="EEG", status=status)
    with pytest.raises(ValueError, match="reference Oz is marked bad"):
        load_study(path, cutting=Cutting(reference={"C3": "Oz"}))


def test_sensor_settles_a_table_whose_columns_look_like_scalp_sites(tmp_path, make):
    C3, C4 = make.noise(2)
    path = make.table(tmp_path / "grid.csv", C3=C3, C4=C4, label=np.repeat(["a", "b"], 400))
    study = load_study(path, sample_rate=100, sensor="emg")
    assert (study.channels, study.montage.sensor) == (["C3", "C4"], "emg")
