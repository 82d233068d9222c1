"""Every fast path against scikit-learn itself."""

from itertools import combinations

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from skmontage import BayesMOGClassifier, ForwardChannelSelector, SFFSChannelSelector
from skmontage.criteria.engines import fastest_engine
from skmontage.criteria.fast.classifiers.areas import ranking_areas
from skmontage.criteria.fast.classifiers.model import FoldModel
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.measures import Measure
from skmontage.criteria.splits import make_splits
from skmontage.metrics import partial_pr_auc

STRONG = {"alpha": 20} if "alpha" in LogisticRegression().get_params() else {"C": 0.05}
MODELS = [
    LDA(),
    LDA(solver="lsqr"),
    LDA(solver="lsqr", shrinkage=0.1),
    LDA(solver="lsqr", shrinkage="auto"),
    LDA(solver="eigen", shrinkage=0.4),
    RidgeClassifier(),
    RidgeClassifier(alpha=30, class_weight="balanced"),
    GaussianNB(),
    GaussianNB(var_smoothing=0.01),
    LogisticRegression(tol=1e-10, solver="newton-cg"),
    LogisticRegression(**STRONG, class_weight={0: 3, 1: 0.5}, tol=1e-10, solver="newton-cg"),
    BayesMOGClassifier(),
    BayesMOGClassifier(3, covariance_type="full", shrinkage=0.2),
    BayesMOGClassifier(covariance_type="diag"),
]
MEASURES = [
    Measure("roc_auc"),
    Measure("accuracy"),
    Measure("balanced_accuracy"),
    Measure("partial_pr_auc", 0.7),
]
QUIRKS = ["plain", "three classes", "ties", "rank-deficient", "flat", "outlier", "bootstrap"]


def force_compiled(monkeypatch):
    """Problems as small as these would never be compiled."""
    monkeypatch.setattr(FoldModel, "is_small", lambda *_: False)
    sizes = [f"{module}.MOST_UNCOMPILED" for module in ("engine", "fold", "ledoit_wolf")]
    for name in [*sizes, "linear._FEWEST_COMPILED"]:
        monkeypatch.setattr(f"skmontage.criteria.fast.classifiers.{name}", 0)
    monkeypatch.setattr("skmontage.criteria.fast.classifiers.linear._WIDTHS_COMPILED", range(99))


@pytest.fixture(params=["plain", "compiled"])
def path(request, monkeypatch):
    if request.param == "compiled":
        force_compiled(monkeypatch)


def assert_both_forms_agree(generic, jobs, atol=1e-9):
    """The plain and the compiled form, against one run of scikit-learn, which takes longest."""
    expected = [generic.score(*job) for job in jobs]
    with pytest.MonkeyPatch.context() as monkeypatch:
        for form in ("plain", "compiled"):
            if form == "compiled":
                force_compiled(monkeypatch)
            fast, obstacle = fastest_engine(generic, np.ones(len(generic.names), bool))
            assert not obstacle
            for job, scores in zip(jobs, expected, strict=True):
                np.testing.assert_allclose(fast.score(*job), scores, atol=atol, err_msg=form)


def awkward_problem(quirk, rng):
    """Four uneven, interleaved channels on different scales, and unbalanced classes."""
    y = rng.permutation(np.arange(120) % 4 % (3 if quirk == "three classes" else 4)) % 3
    y = y if quirk == "three classes" else (y == 1).astype(int)
    owners = np.array([0, 1, 2, 0, 3, 2, 0])
    X = rng.normal(size=(120, 7)) @ (np.eye(7) + 0.3 * rng.normal(size=(7, 7)))
    X = (X + 0.5 * rng.normal(size=(3, 7))[y]) * rng.uniform(0.3, 3, 7) + 5
    if quirk == "ties":
        X = X[rng.integers(25, size=120)]
    elif quirk == "rank-deficient":
        X[:, 4], X[:, 6] = X[:, 1], X[:, 0] - X[:, 3]
    elif quirk == "flat":
        X[:, 5] = 0.5
    elif quirk == "outlier":
        X[0, 0] = 1e4
    cv = list(StratifiedKFold(3).split(X, y))
    if quirk == "bootstrap":
        cv = [(rng.choice(train, 100), test) for train, test in cv]
    return X, y, [np.flatnonzero(owners == channel) for channel in range(4)], cv


def generic_engine(estimator, measure, X, y, columns, cv):
    splits = make_splits(cv, y, None, test_needs_all_classes=True)
    names = [f"ch{index}" for index in range(len(columns))]
    return GenericEngine(estimator, measure, X, columns, names, y, np.unique(y), y, splits, True)


@pytest.mark.parametrize("quirk", QUIRKS)
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_scores_agree(model, quirk):
    seed = MODELS.index(model) + QUIRKS.index(quirk)
    X, y, columns, cv = awkward_problem(quirk, np.random.default_rng(seed))
    measure = MEASURES[seed % (3 if quirk == "three classes" else 4)]
    unrelated, siblings = [(1,), (2,), (0, 2), (1, 3), (0, 1, 2, 3)], [(0, 1, 2), (0, 2, 3)]
    for estimator in (model, make_pipeline(StandardScaler(), model)):
        generic = generic_engine(estimator, measure, X, y, columns, cv)
        assert_both_forms_agree(generic, [(unrelated, 0), (siblings, 2)])


@pytest.mark.parametrize(
    "model",
    [LDA(), LDA(solver="lsqr", shrinkage="auto"), GaussianNB(), BayesMOGClassifier()],
    ids=repr,
)
@pytest.mark.parametrize("measure", MEASURES, ids=lambda measure: measure.name)
def test_priors_and_thinned_test_sets_agree(model, measure):
    model = clone(model).set_params(priors=np.array([0.4, 0.6]))
    generic = generic_engine(model, measure, *awkward_problem("plain", np.random.default_rng(0)))
    assert_both_forms_agree(generic, [(list(combinations(range(4), 2)), 1, 12)])


@pytest.mark.parametrize("quirk", ["plain", "three classes", "flat", "rank-deficient"])
@pytest.mark.parametrize(
    "model",
    [
        LDA(solver="lsqr", shrinkage=0.1),
        LDA(solver="lsqr", shrinkage="auto"),
        GaussianNB(),
        BayesMOGClassifier(),
        BayesMOGClassifier(3, shrinkage=0.01),
    ],
    ids=repr,
)
def test_long_steps_forward_and_backward_agree(model, quirk):
    """More subsets than are solved at a time, of a width that fills no whole panel."""
    rng = np.random.default_rng(QUIRKS.index(quirk))
    y = rng.permutation(150) % (3 if quirk == "three classes" else 2)
    X = rng.normal(size=(150, 57)) @ (np.eye(57) + 0.2 * rng.normal(size=(57, 57)))
    X = (X + 0.3 * rng.normal(size=(3, 57))[y]) * rng.uniform(0.3, 3, 57)
    if quirk == "flat":
        X[:, 5] = 0.5
    elif quirk == "rank-deficient":
        X[:, 4] = X[:, 1]
    columns = list(np.arange(57).reshape(3, 19).T)
    generic = generic_engine(model, Measure("roc_auc"), X, y, columns, 3)
    forward = [(0, 1, added) for added in range(2, 19)]
    backward = list(combinations(range(19), 18))[-5:]
    assert_both_forms_agree(generic, [(forward, 0), (backward, 1)])


def test_ledoit_wolf_does_not_read_an_excluded_channel(planted, path, monkeypatch):
    X = planted.X.copy()
    X[0, 0] = np.nan
    model = LDA(solver="lsqr", shrinkage="auto")
    generic = generic_engine(
        model,
        Measure("roc_auc"),
        X.reshape(len(X), -1),
        planted.y,
        list(np.arange(X[0].size).reshape(X[0].shape)),
        3,
    )
    fast, obstacle = fastest_engine(generic, np.arange(X.shape[1]) > 0)
    expected = generic.score([(1, 2), (1, 3)], 0)
    monkeypatch.delattr(GenericEngine, "score")  # a NaN would send the subset there
    assert not obstacle
    np.testing.assert_allclose(fast.score([(1, 2), (1, 3)], 0), expected, atol=1e-9)


@pytest.mark.parametrize("scoring", ["roc_auc", "accuracy", "balanced_accuracy"])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_scores_are_those_of_cross_val_score(planted, scoring, n_classes):
    y = np.array(["a", "b", "c"])[np.arange(180) % 4 % n_classes]
    select = ForwardChannelSelector(LDA(), n_channels=2, scoring=scoring).fit(planted.X, y)
    name = "roc_auc_ovr" if (scoring, n_classes) == ("roc_auc", 3) else scoring
    X = select.transform(planted.X).reshape(180, -1)
    assert select.score_ == pytest.approx(
        cross_val_score(LDA(), X, y, cv=10, scoring=name).mean(), abs=1e-12
    )


@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize("seed", range(20))
def test_areas_agree_under_ties_and_weights(seed, is_small):
    rng = np.random.default_rng(seed)
    sizes, weights = rng.integers(1, [700, 40]), rng.uniform(1, 5, 2)
    y = np.repeat([0, 1], sizes)
    scores = (rng.integers(0, rng.choice([1, 4, 1000]), (2, len(y))) + y * (seed % 2)).astype(float)
    areas = ranking_areas(scores, np.r_[0, sizes.cumsum()], weights, 1, 0.7, is_small)
    for (auc, area), row in zip(areas, scores, strict=True):
        assert auc == pytest.approx(roc_auc_score(y, row))
        assert area == pytest.approx(partial_pr_auc(y, row, sample_weight=weights[y]))


@pytest.mark.parametrize(
    "model", [LDA(solver="lsqr", shrinkage=0.1), RidgeClassifier(), BayesMOGClassifier()], ids=repr
)
def test_more_columns_than_samples(model, path):
    X, y = np.random.default_rng(0).normal(size=(30, 3, 25)), np.arange(30) % 2
    select = SFFSChannelSelector(model, n_channels=2, cv=3)
    fast = select.fit(X, y).path_
    generic = select.set_params(engine="generic").fit(X, y).path_
    assert fast["channels"].equals(generic["channels"])
    np.testing.assert_allclose(fast["score"], generic["score"], atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_parent_that_is_singular_but_for_rounding(seed, path):
    X, y = np.random.default_rng(seed).normal(size=(300, 12)).astype("f4"), np.arange(300) % 2
    X[:, :8] -= X[:, :8].mean(axis=1, keepdims=True)
    select = ForwardChannelSelector(LDA(), n_channels=9, cv=2, include=[f"ch{i}" for i in range(8)])
    fast, generic = (
        select.set_params(engine=engine).fit(X, y).score_ for engine in ("auto", "generic")
    )
    assert fast == pytest.approx(generic, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_samples_on_a_mixtures_first_cut_go_the_same_way(seed, path):
    rng, y = np.random.default_rng(seed), np.arange(120) % 2
    X = rng.normal(2, 2, (120, 1))
    X[:40:2, 0] = np.repeat([0, 2, 3], [5, 5, 10])  # five lie at their class's mean
    select = ForwardChannelSelector(n_channels=1, cv=[(np.arange(40), np.arange(40, 120))])
    fast, generic = (
        select.set_params(engine=engine).fit(X, y).score_ for engine in ("auto", "generic")
    )
    assert fast == pytest.approx(generic, abs=1e-9)


def test_256_channels():
    X, y = np.random.default_rng(0).normal(size=(200, 256, 2)), np.arange(200) % 2
    X[y == 1, 100::100] += 1
    select = ForwardChannelSelector(LDA(), n_channels=2, cv=3).fit(X, y)
    assert (select.engine_, select.selected_channels_) == ("lda", ["ch100", "ch200"])


class Subclass(LDA):
    pass


@pytest.mark.parametrize(
    ("parameters", "engine", "reason"),
    [
        ({}, "bayes_mog", ""),
        ({"estimator": make_pipeline(StandardScaler(), LogisticRegression())}, "logistic", ""),
        ({"estimator": RidgeClassifier(), "scoring": "partial_pr_auc"}, "ridge", ""),
        ({"estimator": GaussianNB()}, "naive_bayes", ""),
        ({"estimator": Subclass()}, "generic", "Subclass"),
        ({"estimator": make_pipeline(MinMaxScaler(), LDA())}, "generic", "Pipeline"),
        ({"estimator": LogisticRegression(solver="saga", tol=0.1)}, "generic", "saga"),
        ({"estimator": RidgeClassifier(fit_intercept=False)}, "generic", "fit_intercept"),
        ({"scoring": "f1"}, "generic", "scoring"),
        ({"engine": "generic"}, "generic", "asked for"),
    ],
)
def test_the_selector_says_which_path_ran(planted, parameters, engine, reason):
    select = ForwardChannelSelector(n_channels=1, cv=2, **parameters).fit(planted.X, planted.y)
    assert select.engine_ == engine
    assert reason in select.engine_reason_
    assert bool(reason) == bool(select.engine_reason_)


def rescaled(estimator, scale, offset):
    rng = np.random.default_rng(0)
    y = 1 * (rng.random(150) < 0.3)
    X = (rng.normal(size=(150, 4)) + 0.5 * y[:, None] * rng.normal(size=4)) * scale + offset
    splits = make_splits(3, y, None, test_needs_all_classes=True)
    columns, measure = list(np.arange(4).reshape(2, 2)), Measure("balanced_accuracy")
    generic = GenericEngine(
        estimator, measure, X, columns, ["a", "b"], y, np.unique(y), y, splits, True
    )
    return generic, *fastest_engine(generic, np.ones(2, bool))


ONE_OF_EACH = [
    LDA(solver="lsqr", shrinkage="auto"),
    RidgeClassifier(class_weight="balanced"),
    GaussianNB(),
    LogisticRegression(),
    BayesMOGClassifier(),
]
SCALERS = [StandardScaler(), StandardScaler(with_mean=False), StandardScaler(with_std=False)]
BADLY_SCALED = {
    "offset": (1, 1e4),
    "large offset": (1, 1e8),
    "last digits": (1, 1e14),
    "tesla": (1e-13, 0),
    "vanishing": (1e-90, 0),
    "huge": (1e13, 0),
    "overflowing": (1e90, 0),
    "mixed": ([1, 1e5, 1, 1e5], 0),
    "volts and tesla": ([1e-5, 1e-13, 1e-5, 1e-13], 0),
    "tesla and a constant": ([1e-13, 0, 1e-13, 0], [0, 0.1, 0, 0.1]),
}


@pytest.mark.parametrize("data", BADLY_SCALED)
@pytest.mark.parametrize("model", ONE_OF_EACH, ids=repr)
def test_badly_scaled_data_agree_or_step_aside(model, data):
    for estimator in [model, *(make_pipeline(scaler, model) for scaler in SCALERS)]:
        generic, engine, reason = rescaled(estimator, *BADLY_SCALED[data])
        assert (engine is generic) == bool(reason)
        if not reason:
            assert_both_forms_agree(generic, [([(0,), (0, 1)], 0)], atol=0.004)


@pytest.mark.parametrize("model", ONE_OF_EACH, ids=repr)
def test_ordinary_features_keep_the_fast_path(model):
    for microvolts in [([3, 10, 30, 400], 20), ([1, 1, 1, 0], 3)]:
        assert not rescaled(model, *microvolts)[2]
    for logs_of_volts in [(0.2, -12), (0.5, -27)]:  # on which scikit-learn's logistic stops short
        assert bool(rescaled(model, *logs_of_volts)[2]) == isinstance(model, LogisticRegression)
        assert not rescaled(make_pipeline(StandardScaler(), model), *logs_of_volts)[2]
    for any_unit in [(1e-13, 0), (1e-5, 0.03), ([1e-6, 1, 1e6, 0], [0, 0, 0, 1])]:
        assert not rescaled(make_pipeline(StandardScaler(), model), *any_unit)[2]


@pytest.mark.parametrize("kind", [RidgeClassifier, LogisticRegression])
@pytest.mark.parametrize("weights", [{0: 0, 1: 1}, {1: 1e-12}])
def test_a_class_without_weight_steps_aside(kind, weights):
    assert "class_weight" in rescaled(kind(class_weight=weights), 1, 0)[2]


@pytest.mark.parametrize(
    "model",
    [
        LDA(store_covariance="yes"),
        LDA(shrinkage=0),
        LDA(priors=0.5),
        RidgeClassifier(tol=-1),
        RidgeClassifier(fit_intercept=1.0),
        RidgeClassifier(random_state="seed"),
        GaussianNB(priors=[0.2, 0.3, 0.5]),
        LogisticRegression(max_iter=100.5),
        LogisticRegression(class_weight="even"),
        LogisticRegression(verbose=-1),
        BayesMOGClassifier(random_state="seed"),
        make_pipeline(StandardScaler(with_mean="no"), LDA()),
        make_pipeline(StandardScaler(copy=None), BayesMOGClassifier()),
        make_pipeline(StandardScaler(), LDA(), memory=3),
    ],
    ids=repr,
)
def test_both_paths_refuse_the_same_parameters(planted, model):
    errors = []
    for engine in ("auto", "generic"):
        with pytest.raises((ValueError, TypeError, NotImplementedError, IndexError)) as caught:
            ForwardChannelSelector(model, n_channels=1, engine=engine).fit(planted.X, planted.y)
        errors.append(str(caught.value))
    assert errors[0] == errors[1]
