import numpy as np
import pytest

from skmontage import Study
from skmontage.evaluation import compare_selectors
from skmontage.preprocessing import NoiseLimits, make_event_epochs


def people(*names, seed=0):
    groups = np.repeat(names, 30)
    X, y = np.random.default_rng(seed).normal(size=(len(groups), 3)), np.arange(len(groups)) % 2
    channels = ["C3", "Cz", "C4"]
    return Study(X=X, y=y, groups=groups, grouped_by="subject", channels=channels, kind="features")


def test_a_test_on_other_people_gets_no_caution(caution):
    assert caution(people("ann", "bo"), test=people("cy", "di", seed=1)) == ""


def test_shared_people_are_named_once(caution):
    text = caution(people("ann", "bo"), test=people("Bo", "cy", seed=1))
    assert "subjects named Bo. If" in text
    assert text.count("people") == 1


def test_a_test_without_subjects_may_be_of_anyone(caution):
    test = people("cy", "di", seed=1)
    test.groups = test.grouped_by = None
    assert "only if the separate study is of other people" in caution(people("a", "b"), test=test)


def test_shared_rows_are_found_under_other_names_in_another_order_and_precision(caution):
    study, test = people("ann", "bo"), people("cy", "di", seed=1)
    test.X[[3, 40]] = study.X[[17, 2]]
    test.X, test.channels = test.X[:, ::-1].astype("float32"), test.channels[::-1]
    assert caution(study, test=test).startswith("2 of the 60 samples in test are also in")
    with pytest.warns(UserWarning, match="2 of the 60 samples"):
        compare_selectors({"named": ["C3"]}, study, test=test, n_random=1)


@pytest.mark.parametrize("seed", range(3))
def test_coarse_or_flat_rows_are_alike_by_chance(caution, seed):
    study, test = people("ann", "bo", seed=seed), people("cy", "di", seed=10 + seed)
    study.X[:3] = test.X[:3] = 0
    assert "also in" not in caution(study, test=test)
    study.X, test.X = study.X.round(), test.X.round()
    assert "also in" not in caution(study, test=test)


@pytest.mark.parametrize(("spoilt", "is_uneven"), [(np.s_[1:60:2], True), (np.s_[:40], False)])
def test_only_uneven_rejection_gets_a_caution(caution, recording, spoilt, is_uneven):
    def with_pops(signal):
        signal[230 + 200 * np.arange(120)[spoilt]] = 1e-3
        return signal

    raw = recording().apply_function(with_pops, picks="C4")
    study = make_event_epochs(raw, {"a": "a", "b": "b"}, reject=NoiseLimits(amplitude=4e-4))
    expected = (
        "50% of the class b were dropped, against 0% of the rest. To keep those rejected for noise "
        "at C4, give reject=None."
    )
    text = caution(study)
    assert expected in text if is_uneven else "dropped" not in text
