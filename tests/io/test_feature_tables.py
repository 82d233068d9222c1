import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skmontage.io import load_study, load_unlabelled

TOO_MANY = ",".join(f"c{i}__power" for i in range(2049))
LONG = "subject,electrode,feature,label\n01,C3,1,a\n01,C4,2,a\n1,C4,4,b\n1,C3,3,b\n"


@pytest.fixture
def load(tmp_path):
    def load(text, reader=load_study, **options):
        (tmp_path / "table.csv").write_text(text)
        return reader(tmp_path / "table.csv", **options)

    return load


def test_a_long_table(load):
    study = load(LONG)
    assert_array_equal(study.X, [[1, 2], [3, 4]])
    assert (study.kind, study.channels) == ("features", ["C3", "C4"])
    assert (study.y.tolist(), study.groups.tolist()) == (["a", "b"], ["01", "1"])


def test_a_subject_may_have_a_sample_under_each_label(load):
    study = load(LONG + "01,C3,5,b\n01,C4,6,b\n")
    assert_array_equal(study.X, [[1, 2], [3, 4], [5, 6]])
    assert (study.y.tolist(), study.groups.tolist()) == (list("abb"), ["01", "1", "01"])


def test_a_long_table_of_usefulness_needs_no_labels(load):
    study = load("Subject;Electrode;Usefulness\n1;C3;0,5\n1;ECG;1\n2;C3;0,25\n2;ECG;1\n")
    assert (study.kind, study.y, list(study.left_out)) == ("usefulness", None, ["ECG"])
    assert_array_equal(study.X, [[0.5], [0.25]])


def test_shuffled_rows_with_epochs_and_named_features_agree_with_pandas(load):
    rng = np.random.default_rng(0)
    levels = {"subject": list("abc"), "epoch": [0, 1], "channel": ["Cz", "Pz"], "feature": "xyz"}
    index = pd.MultiIndex.from_product(map(list, levels.values()), names=list(levels))
    table = pd.DataFrame({"value": rng.normal(size=len(index))}, index).reset_index()
    table = table.assign(label=table["epoch"]).sample(frac=1, random_state=0)
    study = load(table.to_csv(index=False))
    values = table.set_index(["subject", "label", "channel", "feature"])["value"]
    assert study.X.shape == (6, 2, 3)
    for (i, j, k), value in np.ndenumerate(study.X):
        key = (study.groups[i], study.y[i], study.channels[j], table["feature"].unique()[k])
        assert value == values[key]


@pytest.mark.parametrize(
    "header", ["C3__a,C4__a,C3__b", "C3_a,C4_a,C3_b", "a C3,a C4,b C3", "C3.a,C4.a,C3.b"]
)
def test_a_wide_table_groups_columns_by_channel(load, header):
    study = load(f"file,Patient ID,age,{header},Class\nx.edf,p,30,1,2,3,1.0\nx.edf,q,40,4,5,6,0\n")
    assert_array_equal(study.X, [[1, 2, 3], [4, 5, 6]])
    assert (study.channels, study.y.tolist()) == (["C3", "C4", "C3"], [1, 0])
    assert (set(study.left_out), study.grouped_by) == ({"file", "age"}, "subject")


def test_unknown_names_are_channels_unless_they_are_bookkeeping_or_text(load):
    study = load("trial,ch0,ch1,comment,label\n1,1,2,ok,a\n2,3,4,ok,b\n")
    assert (study.channels, set(study.left_out)) == (["ch0", "ch1"], {"trial", "comment"})
    assert study.groups is None
    assert "no subjects" in study.notes[0]


def test_options_choose_columns_classes_and_channels(load):
    text = "who,state,C3,C4,EOG\np,a,1,2,3\nq,b,4,5,6\nr,c,7,8,9\n"
    columns = {"label_column": "State", "subject_column": "who"}
    study = load(text, **columns, labels={"a": 0, "c": 1}, keep=["eog"], drop=["c4"])
    assert_array_equal(study.X, [[1, 3], [7, 9]])
    assert (study.y.tolist(), study.groups.tolist()) == ([0, 1], ["p", "r"])


def test_a_table_of_epoch_quality(load):
    study = load("epoch,left,right\n1,0.5,1\n2,0.25,0\n", load_unlabelled)
    assert (study.kind, study.channels) == ("quality", ["left", "right"])
    assert_array_equal(study.X, [[0.5, 1], [0.25, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("1,C4,4,b\n", ""), r"no row for subject '1', electrode 'C4' \(1 missing"),
        (LONG.replace("01,C4,2,a\n", ""), "no row for subject '01', electrode 'C4'"),
        (LONG + "01,C3,9,a\n", "repeats subject '01', electrode 'C3' on lines 2, 6"),
        (LONG.replace("2,a", ",a"), "line 3.*missing"),
        (LONG.replace("2,a", "2,b"), "line 3.*was 'a' before"),
        (LONG.replace(",b\n", ",a\n"), "Two classes"),
        (LONG.replace(",b\n", ",A\n"), "differ only in case"),
        ("C3,C4\n1,2\n", "label_column"),
        ("label,ECG\na,1\nb,2\n", "No EEG channel.*keep option"),
        (f"label,{TOO_MANY}\na" + ",1" * 2049, "limit of 2,048"),
    ],
    ids=range(10),
)
def test_nothing_is_filled_in_or_passed_over(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("header", "channels"),
    [
        ("C3-alpha,C4-alpha,C3-beta", ["C3", "C4", "C3"]),
        ("Fp1-Fz-alpha,Fp2-Fz-alpha,Fp1-Fz-beta", ["Fp1-Fz", "Fp2-Fz", "Fp1-Fz"]),
        ("Fp1-Fz_alpha,Fp2-Fz_alpha,Fp1-Fz_beta", ["Fp1-Fz", "Fp2-Fz", "Fp1-Fz"]),
        ("ch1_alpha,ch12_alpha,ch1_beta", ["ch1", "ch12", "ch1"]),
        ("E1.alpha,E2.alpha,E1.beta", ["E1", "E2", "E1"]),
        ("ch_10,ch_11,ch_12", ["ch_10", "ch_11", "ch_12"]),
        ("E1-E2,E1-E3,E2-E3", ["E1-E2", "E1-E3", "E2-E3"]),
        ("Fp1-Fz,Fp1-Cz,C3-REF", ["Fp1-Fz", "Fp1-Cz", "C3-REF"]),
    ],
)
def test_a_feature_or_a_subject_is_not_taken_for_a_channel(load, header, channels):
    study = load(f"SubjectID,{header},label\n1,1,2,3,a\n2,4,5,6,b\n")
    assert (study.channels, study.groups.tolist()) == (channels, ["1", "2"])


def test_unused_columns_of_a_long_table_are_listed(load):
    study = load(LONG.replace("\n", ",7\n").replace("label,7", "label,beta"))
    assert study.left_out == {"beta": "the values are in 'feature'"}


def test_a_measurement_is_not_taken_for_classes(load):
    study = load("C3,target\n" + "".join(f"{i},{i}.5\n" for i in range(20)))
    assert_array_equal(study.y, np.arange(20) + 0.5)
    study = load("C3,target\n" + "".join(f"{i},{i % 2}.5\n" for i in range(20)))
    assert set(study.y) == {"0.5", "1.5"}
