import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV

from skmontage.evaluation.splits.patient_split import PatientSplit

PATIENTS = np.repeat(np.arange(12), 10)
Y = np.tile([1] + [0] * 9, 12)


def held_out(splitter, y=Y):
    return [tuple(np.unique(PATIENTS[test])) for _, test in splitter.split(y, y, PATIENTS)]


@pytest.mark.parametrize("seed", range(10))
def test_splits_of_uneven_studies(seed):
    rng = np.random.default_rng(seed)
    n_patients, test_size = rng.integers(4, 30), rng.uniform(0.2, 0.5)
    patient = rng.integers(n_patients, size=1000)
    groups, y = np.char.add("P", patient.astype(str)), rng.choice(list("aaaaabbc"), 1000)
    focus = rng.integers(6, size=n_patients)
    splitter = PatientSplit(5, test_size=test_size, stratify=focus[patient], random_state=seed)
    for train, test in splitter.split(y, y, groups):
        tested = np.unique(patient[test])
        whole = np.isin(patient, tested)
        assert len(tested) == round(test_size * n_patients)
        assert_array_equal(test, np.flatnonzero(whole))
        assert not whole[train].any()
        assert_array_equal(train, np.unique(train))
        rarest = np.unique(y[~whole], return_counts=True)[1].min()
        assert_array_equal(np.unique(y[train], return_counts=True)[1], [rarest] * 3)
        share = np.bincount(focus, minlength=6) * len(tested) / n_patients
        assert abs(np.bincount(focus[tested], minlength=6) - share).max() < 1
        assert train.dtype == test.dtype == np.int32


def test_every_patient_is_equally_likely_to_be_tested_even_if_alone_in_a_stratum():
    focus = dict(enumerate("aaaaaaabbcde"))
    tested = held_out(PatientSplit(1000, stratify=focus, random_state=0))
    assert abs(np.bincount(np.ravel(tested)) / 1000 - 0.25).max() < 0.05


def test_a_seed_fixes_the_splits():
    splitter = PatientSplit(random_state=0)
    tested = held_out(splitter)
    assert len(tested) == splitter.get_n_splits() == 20
    assert len(set(tested)) > 15
    assert held_out(splitter) == held_out(pickle.loads(pickle.dumps(splitter))) == tested
    assert held_out(PatientSplit(balance=False, random_state=0)) == tested
    assert held_out(PatientSplit(random_state=1)) != tested


def test_unbalanced_training_keeps_every_row():
    train, test = next(PatientSplit(balance=False).split(Y, Y, PATIENTS))
    assert sorted([*train, *test]) == list(range(120))


def test_both_sides_get_a_patient_with_seizures():
    for tested in held_out(PatientSplit(random_state=0), y=Y * (PATIENTS < 2)):
        assert len({0, 1} & set(tested)) == 1


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_the_splitter_in_a_grid_search(routing):
    X = Y[:, None] + np.random.default_rng(0).normal(size=(120, 1))
    splitter = PatientSplit(1, random_state=0)
    train, test = next(splitter.split(X, Y, PATIENTS))
    with config_context(enable_metadata_routing=routing):
        search = GridSearchCV(LogisticRegression(), {"C": [1]}, cv=splitter)
        search.fit(X, Y, groups=PATIENTS)
    assert search.best_score_ == LogisticRegression().fit(X[train], Y[train]).score(
        X[test], Y[test]
    )


@pytest.mark.parametrize(
    ("stratify", "y", "groups", "message"),
    [
        (None, Y, None, "needs groups"),
        (None, None, PATIENTS, "needs y"),
        (None, Y, PATIENTS * 0, "two patients"),
        (None, Y * 0, PATIENTS, "two classes"),
        (None, Y, PATIENTS[1:], "inconsistent"),
        (None, Y, np.where(Y, np.nan, PATIENTS), "groups has missing"),
        (None, Y * (PATIENTS == 0), PATIENTS, "rarest class occurs in 1"),
        (Y, Y, PATIENTS, "changes within patients"),
        (range(12), Y, PATIENTS, "12 values for 120 rows"),
        (dict.fromkeys(range(11), "T7"), Y, PATIENTS, r"no value for patients \[11\]"),
    ],
)
def test_mistakes_are_named(stratify, y, groups, message):
    with pytest.raises(ValueError, match=message):
        next(PatientSplit(stratify=stratify).split(Y, y, groups))


@pytest.mark.parametrize("form", ["mapping", "frame", "rows"])
def test_several_attributes_each_get_their_share(form):
    traits = pd.DataFrame({"lobe": np.repeat(list("tf"), [16, 8]), "side": list("lr") * 12})
    groups, y = np.repeat(np.arange(24), 2), np.arange(48) % 2
    given = {"mapping": dict(enumerate(traits.itertuples(index=False))), "frame": traits}
    splitter = PatientSplit(10, stratify=given.get(form, traits.to_numpy()[groups]), random_state=0)
    for _, test in splitter.split(y, y, groups):
        counts = traits.loc[np.unique(groups[test])].value_counts().to_dict()
        assert counts == {("t", "l"): 2, ("t", "r"): 2, ("f", "l"): 1, ("f", "r"): 1}


def test_numbers_keep_every_row_of_their_patients():
    numbers = np.random.default_rng(0).normal(size=len(PATIENTS))
    for train, test in PatientSplit(3).split(numbers, numbers, PATIENTS):
        assert (len(train), len(test)) == (90, 30)
        assert not set(PATIENTS[train]) & set(PATIENTS[test])
