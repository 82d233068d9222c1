import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import get_scorer, roc_auc_score
from sklearn.model_selection import GridSearchCV, KFold, PredefinedSplit
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmontage import (
    ConsensusSelector,
    ElectrodeSelector,
    EnergyRatioSelector,
    ForwardChannelSelector,
    MIPChannelSelector,
    MutualInfoSelector,
    PFASelector,
    SeparabilitySelector,
    SubsetSelector,
)
from skmontage.criteria import Reconstruction

RNG = np.random.default_rng(0)
X, CLASSES, NUMBERS = RNG.normal(size=(60, 5, 8)), np.arange(60) % 3, RNG.normal(size=(60, 2))
WEIGHTS, GROUPS = RNG.integers(0, 4, 60), np.arange(60) // 20
ROWS = np.repeat(np.arange(60), WEIGHTS)


def evidence(fitted):
    if hasattr(fitted, "path_"):
        return fitted.path_.select_dtypes("number")
    return fitted.separation_ if hasattr(fitted, "separation_") else fitted.scores_


@pytest.mark.parametrize(
    ("selector", "y"),
    [
        *(
            (SeparabilitySelector(criterion=name), CLASSES)
            for name in ("scatter", "xdawn", "riemann")
        ),
        (SeparabilitySelector(), NUMBERS),
        (MIPChannelSelector(), CLASSES),
        (MIPChannelSelector(), NUMBERS),
        (MIPChannelSelector(usefulness="separability"), CLASSES),
        (MIPChannelSelector(coverage="per_sample"), CLASSES),
        (EnergyRatioSelector(), CLASSES),
        (PFASelector(), None),
        (SubsetSelector(Reconstruction()), None),
        (ConsensusSelector(n_channels=2), CLASSES),
        (ElectrodeSelector(n_electrodes=3), CLASSES),
    ],
    ids=lambda argument: "" if np.ndim(argument) else repr(argument),
)
def test_whole_weights_equal_repeated_rows(selector, y):
    weighted = clone(selector).fit(X, y, GROUPS, sample_weight=WEIGHTS)
    repeated = clone(selector).fit(X[ROWS], None if y is None else y[ROWS], GROUPS[ROWS])
    assert weighted.selected_channels_ == repeated.selected_channels_
    np.testing.assert_allclose(evidence(weighted), evidence(repeated), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "y", "engine"),
    [
        (LinearDiscriminantAnalysis(), CLASSES, "lda"),
        (None, CLASSES, "bayes_mog"),
        (make_pipeline(StandardScaler(), GaussianNB()), CLASSES, "generic"),
        (make_pipeline(StandardScaler(), Ridge(9)), NUMBERS, "ridge"),
    ],
)
def test_in_a_search_the_copies_of_a_row_stay_on_one_side(model, y, engine):
    search, folds = ForwardChannelSelector(model, n_channels=2), np.arange(60) % 2
    weighted = clone(search).set_params(cv=PredefinedSplit(folds)).fit(X, y, sample_weight=WEIGHTS)
    repeated = clone(search).set_params(cv=PredefinedSplit(folds[ROWS])).fit(X[ROWS], y[ROWS])
    assert weighted.engine_ == engine
    np.testing.assert_allclose(evidence(weighted), evidence(repeated), rtol=1e-6)


@pytest.mark.parametrize("routing", [False, True])
def test_fractions_reach_the_estimator_and_the_score(routing):
    y, weights, scores = CLASSES > 0, np.linspace(0.1, 3, 60), []
    with config_context(enable_metadata_routing=routing):
        model = make_pipeline(StandardScaler(), LogisticRegression())
        search = ForwardChannelSelector(model, n_channels=1, cv=KFold(2))
        kept = search.fit(X, y, sample_weight=weights).transform(X)[:, 0]
    for train, test in KFold(2).split(X):
        scaled = StandardScaler().fit(kept[train], sample_weight=weights[train]).transform(kept)
        decide = LogisticRegression().fit(scaled[train], y[train], weights[train]).decision_function
        scores.append(roc_auc_score(y[test], decide(scaled[test]), sample_weight=weights[test]))
    assert search.score_ == pytest.approx(np.mean(scores))


def test_weights_are_routed_when_they_are_asked_for():
    y, Z = np.arange(200) % 2, np.random.default_rng(0).normal(size=(200, 3))
    Z[:50, 0] += 2 * y[:50]
    Z[50:, 2] += 2 * y[50:]
    weights, order = np.where(np.arange(200) < 50, 1, 0.01), RNG.permutation(200)
    with config_context(enable_metadata_routing=True):
        model = LogisticRegression().set_fit_request(sample_weight=True)
        pipe = make_pipeline(SeparabilitySelector(n_channels=1), model)
        with pytest.warns(UserWarning, match="sample_weight"):
            assert pipe.fit(Z, y, sample_weight=weights)[0].selected_channels_ == ["ch2"]
        pipe[0].set_fit_request(sample_weight=True)
        scoring = get_scorer("accuracy").set_score_request(sample_weight=True)
        choices = {"logisticregression__fit_intercept": [True]}
        grid = GridSearchCV(pipe, choices, scoring=scoring, cv=2)
        grid.fit(Z[order], y[order], sample_weight=weights[order])
    assert grid.best_estimator_[0].selected_channels_ == ["ch0"]


def test_the_unit_of_small_weights_does_not_matter():
    first, second = (
        SeparabilitySelector().fit(X, CLASSES, sample_weight=(1 + WEIGHTS) / unit)
        for unit in (9, 1e4)
    )
    np.testing.assert_allclose(evidence(first), evidence(second))


def test_a_function_may_take_them():
    def mean(kept, y, sample_weight=None):
        return np.average(kept.mean(axis=(1, 2)), weights=sample_weight)

    fitted = SubsetSelector(mean, n_channels=1).fit(X, sample_weight=WEIGHTS / 7)
    assert fitted.score_ == pytest.approx(X[ROWS].mean(axis=(0, 2)).max())


def test_what_cannot_use_them_says_so():
    with pytest.warns(UserWarning, match="cannot use sample_weight.*repeated"):
        fitted = MutualInfoSelector().fit(X, CLASSES, sample_weight=WEIGHTS)
    assert fitted.path_.equals(MutualInfoSelector().fit(X[ROWS], CLASSES[ROWS]).path_)
    for selector in (MutualInfoSelector(), ForwardChannelSelector(LinearDiscriminantAnalysis())):
        with pytest.raises(ValueError, match="sample_weight"):
            selector.fit(X, CLASSES, sample_weight=0.5 + WEIGHTS)
    with pytest.raises(ValueError, match="negative"):
        SeparabilitySelector().fit(X, CLASSES, sample_weight=WEIGHTS - 1)


def test_a_checkpoint_knows_its_weights(tmp_path):
    search = ForwardChannelSelector(Ridge(), n_channels=1, cv=2, checkpoint=tmp_path / "a")
    search.fit(X, NUMBERS, sample_weight=1 + WEIGHTS)
    for weights in (None, 2 + WEIGHTS):
        with pytest.raises(ValueError, match="differs in y"):
            search.fit(X, NUMBERS, sample_weight=weights)
