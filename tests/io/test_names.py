from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skmontage.io import load_study
from skmontage.io.files.sources import Source
from skmontage.io.files.subjects import alike_groups, name_subjects
from skmontage.io.files.words import label_by_name


def sources(names):
    return [Source(Path("/study", f"{name}.edf"), f"{name}.edf") for name in names]


def people(names):
    subjects = [source.subject for source in name_subjects(sources(names), [])]
    return pd.factorize(np.array(subjects, dtype=object))[0].tolist()


@pytest.mark.parametrize(
    ("names", "truth"),
    [
        ("Subject1_rest Subject01_task Subject2_rest subject_002_task", [0, 0, 1, 1]),
        ("patients/Subject01 patients/Subject02 controls/Subject01", [0, 1, 2]),
        ("epilepsy2/Subject01/a controls/Subject01/a controls/Subject01/b", [0, 1, 1]),
        ("HC_subject1 PD_subject1 PD_subject1_b", [0, 1, 1]),
        ("Subject1/control Subject1/drug Subject2/control", [0, 0, 1]),
        ("rest/Subject01 task/Subject01 rest/Subject10", [0, 0, 1]),
        ("sub-HC_01 sub-HC_02 sub-PD_01 sub-PD_02", [0, 1, 2, 3]),
        ("sub-01_run-1 sub-01_run-2 sub-ann_task-x", [0, 0, 1]),
        ("S01_day1 S01_day2 S02_day1_P300 S02_day2", [0, 0, 1, 1]),
        ("subject1/s1/eeg/a subject1/s2/eeg/a subject2/s1/eeg/a", [0, 0, 1]),
        ("patient1 control1 control1_again", [0, 1, 1]),
        ("SC4001E0-PSG SC4002E0-PSG SC4011E0-PSG", [0, 0, 1]),
        ("A01T A01E A02T", [0, 0, 1]),
        ("chb01/chb01_01 chb21/chb21_01 chb17/chb17a_03 chb17/chb17b_57", [0, 0, 1, 1]),
        ("aaaaaaac_s001_t000 aaaaaaac_s002_t000 aaaaaaag_s001_t000", [0, 0, 1]),
        ("sub01_male_faces sub01_female_faces pp02_S1 pp02_S2", [0, 0, 1, 1]),
        ("aaaaaaaa/s001_2012/aaaaaaaa_s001_t000 aaaaaaaa/s002_2013/aaaaaaaa_s002_t000", [0, 0]),
        ("S01_P3 S02_P3", [0, 1]),
        ("1/1_P3 2/2_P3", [-1, -1]),
        ("trials1 runs2 steps3", [-1, -1, -1]),
    ],
)
def test_subjects_from_names(names, truth):
    assert people(names.split()) == truth


@pytest.mark.parametrize(
    "names",
    [
        "london/Subject01 paris/Subject01",
        "sub-ann_01 sub-ann_02",
        "S1_P01 S2_P01",
        "AB_S1 AB_S2 CD_S1 CD_S2",
        "subject1_a subject1_b empty_room",
    ],
)
def test_names_that_can_be_read_in_two_ways_ask_for_a_manifest(names):
    with pytest.raises(ValueError, match="manifest"):
        people(names.split())


def test_random_layouts_give_the_truth_or_a_refusal():
    for seed in range(150):
        check_random_layout(seed)


def check_random_layout(seed):
    rng = np.random.default_rng(seed)
    prefix = rng.choice(["sub-", "Subject", "subj_", "participant ", "S", "P", "VP", "patient-"])
    cohorts = [[""], ["patients", "controls"], ["HC", "PD"], ["north", "south"]][rng.integers(4)]
    visits = [["day1", "day2"], ["rest", "task"], ["ses-1", "ses-10"], ["x", "y"]][rng.integers(4)]
    layout = rng.choice(
        ["{c}/{s}/{v}", "{c}/{s}_{v}", "{c}/{v}/{s}", "{c}/{s}/{v}/eeg/{s}_data", "{c}/{v}_{s}"]
    )
    names, truth, numbers = [], [], rng.choice([1, 2, 10, 11, 101], 3, replace=False)
    for person, (cohort, number) in enumerate((c, n) for c in cohorts for n in numbers):
        for visit in visits:
            subject = f"{prefix}{number:0{rng.integers(1, 4)}d}"
            names.append(layout.format(c=cohort, s=subject, v=visit).lstrip("/"))
            truth.append(person)
    try:
        assert people(names) == truth
    except ValueError as error:
        assert "manifest" in str(error)
        assert "north" in cohorts or "x" in visits


@pytest.mark.parametrize(
    ("patterns", "names", "labels"),
    [
        ("ictal", "s1_ictal s1_interictal s1_pre-ictal s1_InterIctal s1_non_ictal", "ictal"),
        ("ictal inter_ictal", "inter_ictal Ictal2", "inter_ictal ictal"),
        ("normal abnormal", "abnormal/a/b normal/a/b", "abnormal normal"),
        ("run1 run2", "run1 run10 run02 run21", "run1 run2"),
        ("R01 EO", "S001R01 S1EO VIDEO", "R01 EO"),
        ("rest patient", "resting patients/a", "rest patient"),
        ("open closed", "eyesopen eyesclosed", "open closed"),
        (
            "open closed",
            "eyesopen eyes_open eyesclosed eyes_closed reopen",
            "open open closed closed",
        ),
        ("rest", "NO_rest AB_rest no_rest rest_free", "rest rest"),
        ("5mg", "5mg 0.5mg", "5mg"),
        ("EO EC", "EO_EC/a_EC EO_EC/a_EO", "EC EO"),
        ("R0* R1?", "S1R04 S1R12", "R0* R1?"),
    ],
)
def test_labels_are_whole_words_and_numbers(patterns, names, labels):
    patterns = {word: word for word in patterns.split()}
    labelled = label_by_name(sources(names.split()), patterns, [])
    assert [source.label for source in labelled] == labels.split()


@pytest.mark.parametrize(
    ("pattern", "name"), [("ictal", "interictal"), ("rest", "forest"), ("s1", "s10")]
)
def test_a_part_of_another_word_is_no_label(pattern, name):
    with pytest.raises(ValueError, match="whole word"):
        label_by_name(sources([name]), {pattern: 1}, [])


def test_a_folder_and_a_file_that_disagree():
    with pytest.raises(ValueError, match=r"patients/control.edf matches"):
        label_by_name(sources(["patients/control"]), {"patients": 1, "control": 0}, [])


def test_files_named_alike_stay_together(tmp_path, make):
    for name in ("ann_open", "ann_shut", "bo_open", "bo_shut"):
        make.edf(tmp_path / f"eeg_{name}.edf", seconds=2)
    study = load_study(tmp_path, file_labels={"open": 0, "shut": 1})
    assert (study.groups.tolist(), study.grouped_by) == (["ann", "ann", "bo", "bo"], "group")


def test_names_with_two_words_that_vary_make_no_groups():
    assert alike_groups(sources(["stroop_ann", "stroop_bo", "gonogo_ann", "gonogo_bo"])) is None


@pytest.mark.parametrize("kinds", [["patient", "control"], [0, 1], ["drug", "placebo"]])
def test_a_diagnosis_in_a_manifest_is_not_the_subject(tmp_path, make, kinds):
    files = [make.edf(tmp_path / f"sub-{n}.edf", make.REST_TASK).name for n in range(4)]
    manifest = make.table(tmp_path / "m.csv", file=files, group=kinds * 2)
    assert len(set(load_study(manifest).groups)) == 4
    assert len(set(load_study(manifest, subject_column="group").groups)) == 2
    assert set(load_study(manifest, label_column="group").y) == set(kinds)


def test_a_diagnosis_in_a_table_is_not_the_subject(tmp_path, make):
    columns = {"label": list("abab"), "C3": range(4)}
    study = load_study(make.table(tmp_path / "t.csv", Group=["PD", "PD", "HC", "HC"], **columns))
    assert study.groups is None and "kinds of people" in study.notes[0]
    study = load_study(make.table(tmp_path / "t.csv", group=[7, 7, 8, 8], **columns))
    assert study.groups.tolist() == list("7788")


def test_one_recording_in_two_formats(tmp_path, make, counts):
    make.edf(tmp_path / "edf/first.edf", signals=make.noise())
    make.fif(tmp_path / "fif/export_raw.fif", make.REST_TASK)
    study = load_study(tmp_path)
    assert counts(study) == {"rest": 2, "task": 2}
    assert "only fif/export_raw.fif is read" in study.notes[0]
    make.edf(tmp_path / "fif/export.edf", make.REST_TASK)
    with pytest.raises(ValueError, match="one recording in two formats"):
        load_study(tmp_path / "fif")


def test_an_error_gives_the_folder_of_its_file(tmp_path, make):
    make.edf(tmp_path / "a/eeg.edf")
    make.edf(tmp_path / "b/eeg.edf").write_text("no EDF")
    with pytest.raises(ValueError, match=r"b/eeg.edf cannot be read"):
        load_study(tmp_path)
