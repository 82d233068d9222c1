"""Sample weights count in the choice, in the training and in the score."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut
from sklearn.neighbors import KNeighborsClassifier

from skmontage import (
    ElectrodeSelector,
    MIPChannelSelector,
    PFASelector,
    SeparabilitySelector,
    assess_montage,
)
from skmontage.evaluation import alpha_path, compare_selectors
from skmontage.evaluation.models.weighted_lda import WeightedLDA


@pytest.mark.parametrize(
    ("selector", "options"),
    [
        (SeparabilitySelector(n_channels=2), {}),
        (SeparabilitySelector(n_channels=2), {"scoring": "accuracy"}),
        (SeparabilitySelector(n_channels=2), {"calibration": "unlabelled"}),
        (SeparabilitySelector(n_channels=2), {"estimator": KNeighborsClassifier()}),
        (SelectKBest(k=2), {}),
        (ElectrodeSelector(n_electrodes=3), {"features": "raw"}),
        (PFASelector(n_channels=3, random_state=0), {"scoring": "reconstruction"}),
    ],
)
def test_a_whole_number_counts_as_that_many_copies(study, selector, options):
    weights = np.random.default_rng(0).integers(3, size=240)

    def scores(rows, **weighing):
        table = compare_selectors(
            {"mine": selector},
            study.X[rows],
            study.y[rows],
            groups=study.groups[rows],
            cv=LeaveOneGroupOut(),
            n_random=1,
            **weighing,
            **options,
        )
        return table["score"].tolist()

    rows = np.arange(240)
    assert scores(rows, sample_weight=weights) == pytest.approx(scores(np.repeat(rows, weights)))


def test_fractions_reach_the_model_and_the_score(study):
    weights = np.random.default_rng(0).uniform(0.1, 3, size=240)
    X, y, cv = study.X[:, :, 0], study.y, GroupKFold(3)
    expected = []
    for train, test in cv.split(X, y, study.groups):
        model = LogisticRegression().fit(X[train], y[train], sample_weight=weights[train])
        decisions = model.decision_function(X[test])
        expected.append(roc_auc_score(y[test], decisions, sample_weight=weights[test]))
    options = {"groups": study.groups, "cv": cv, "estimator": LogisticRegression()}
    table = compare_selectors({}, X, y, sample_weight=weights, **options)
    assert table["score"].tolist() == pytest.approx(expected, abs=1e-3)


def test_the_heavy_rows_decide_the_montage(study):
    X, is_heavy = study.X.copy(), np.arange(240) % 8 < 2
    X[is_heavy & (study.y == 1), 0] += 2
    options = {"groups": study.groups, "channels": study.names}
    select = SeparabilitySelector(n_channels=1)
    assert assess_montage(select, X, study.y, **options).selected_channels == ["Pz"]
    weighed = assess_montage(select, X, study.y, sample_weight=is_heavy + 0.013, **options)
    assert weighed.selected_channels == ["Fp1"]


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_weighted_lda_is_scikit_learns_on_repeated_rows(n_classes):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(90, 5)) @ rng.normal(size=(5, 5)), np.arange(90) % n_classes
    weights = rng.integers(1, 4, size=90)
    rows = np.repeat(np.arange(90), weights)
    theirs = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(X[rows], y[rows])
    ours = WeightedLDA().fit(X, y, sample_weight=weights)
    np.testing.assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=1e-8)


def test_a_model_that_takes_no_weights_refuses_fractions(study):
    weights = np.random.default_rng(0).random(240)
    with pytest.raises(ValueError, match="whole numbers"):
        compare_selectors(
            {}, study.X, study.y, estimator=KNeighborsClassifier(), sample_weight=weights
        )


def test_the_alpha_path_weighs_usefulness_as_the_selector_does(study):
    weights = np.random.default_rng(0).integers(4, size=240) ** 3
    select = MIPChannelSelector(alpha=0.6, channels=study.names)
    path = alpha_path(select, study.X, study.y, alphas=[0.6], sample_weight=weights, cv=2)
    select.fit(study.X, study.y, sample_weight=weights)
    assert path.loc[0, "usefulness"] == pytest.approx(select.coverage_)
