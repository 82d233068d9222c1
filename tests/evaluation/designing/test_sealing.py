import numpy as np
import pytest

from skmontage import Study
from skmontage.evaluation import seal_people
from skmontage.evaluation.designing.sealing import draw_sealed


def study_of(n_people, y=None, grouped_by="subject"):
    groups = np.arange(n_people).repeat(4)
    y = np.arange(len(groups)) % 2 if y is None else y
    X = np.arange(len(groups), dtype=float)[:, None]
    return Study(X=X, y=y, groups=groups, grouped_by=grouped_by, channels=["Cz"], kind="features")


@pytest.mark.parametrize(("n_people", "n_sealed"), [(1, 0), (5, 0), (6, 2), (12, 4), (20, 6)])
def test_three_in_ten_are_drawn_if_there_are_enough(n_people, n_sealed):
    assert len(set(draw_sealed(study_of(n_people), 0))) == n_sealed


def test_the_lot_follows_the_seed_and_not_the_labels():
    study = study_of(12)
    sealed = draw_sealed(study, 0)
    assert sealed != draw_sealed(study, 1)
    study.y = np.where(np.isin(study.groups.astype(str), sealed), 0, study.y)
    assert draw_sealed(study, 0) == sealed


@pytest.mark.parametrize("seed", range(10))
def test_patients_and_controls_are_both_drawn(seed):
    study = study_of(10, y=(np.arange(10) < 4).repeat(4))
    working, sealed = seal_people(study, draw_sealed(study, seed))
    assert set(sealed.y) == set(working.y) == {False, True}


def test_files_are_not_taken_for_people():
    assert draw_sealed(study_of(12, grouped_by="file"), 0) == []


def test_each_row_goes_to_one_side():
    working, sealed = seal_people(study_of(3), [1])
    assert sealed.X.ravel().tolist() == [4, 5, 6, 7]
    assert working.groups.tolist() == [0] * 4 + [2] * 4


@pytest.mark.parametrize(("seal", "problem"), [([7], "7, who is not"), ([0, 1], "leave some")])
def test_those_to_seal_must_be_some_of_the_study(seal, problem):
    with pytest.raises(ValueError, match=problem):
        seal_people(study_of(2), seal)
