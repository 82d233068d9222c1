"""Each engine's held-out decisions, against its scores and against the generic engine."""

import mne
import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier, RidgeCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from skmontage import BayesMOGClassifier
from skmontage.criteria.engines import fastest_engine
from skmontage.criteria.fast.classifiers import engine as fast_engine
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.measures import Measure
from skmontage.criteria.splits import Split
from skmontage.criteria.tailoring import needs_epochs

ROWS = np.random.default_rng(0).permutation(60)
TRAIN, TEST = ROWS[:40], ROWS[40:]  # in order of neither row nor class
SUBSETS = [(0, 2), (1,), (1, 2)]
CLASSIFIERS = [
    ("lda", LDA()),
    ("ridge", RidgeClassifier()),
    ("naive_bayes", GaussianNB()),
    ("logistic", LogisticRegression(tol=1e-10, solver="newton-cg")),
    ("bayes_mog", BayesMOGClassifier()),
    ("mdm", make_pipeline(Covariances(), MDM())),
    ("tangent_space", make_pipeline(Covariances(), TangentSpace(), LDA())),
    ("tangent_space", make_pipeline(Covariances(), TangentSpace(), SVC())),
    ("covariances", make_pipeline(Covariances(), MDM("euclid"))),
    ("csp", make_pipeline(CSP(2), LDA())),
]


def signals():
    rng = np.random.default_rng(1)
    return rng.normal(size=(60, 3, 30)) * rng.lognormal(0, 0.2, (60, 3, 1))


def check_decisions(name, estimator, measure, X, y, subsets=SUBSETS):
    classes, codes = np.unique(y, return_inverse=True)
    if y.dtype == float:
        classes, codes = np.empty(0), np.zeros(len(y), int)
    values = X if needs_epochs(estimator) else np.log(X.var(axis=2))
    entries, splits = list(np.arange(3)[:, None]), [Split(TRAIN, TEST)]
    generic = GenericEngine(
        estimator, measure, values, entries, list("abc"), y, classes, codes, splits
    )
    with mne.use_log_level("error"):
        fast, _ = fastest_engine(generic, np.ones(3, bool))
        assert fast.name == name
        ours, theirs = fast.decide(subsets, 0), generic.decide(subsets, 0)
        for engine, decisions in [(fast, ours), (generic, theirs)]:
            scores = [measure.of_response(response, y[TEST], classes) for response in decisions]
            np.testing.assert_allclose(scores, engine.score(subsets, 0)[:, 0], atol=1e-9)
    assert ours.shape == theirs.shape
    if ours.dtype == float:
        np.testing.assert_allclose(ours, theirs, atol=1e-5)
    else:
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("n_classes", "measure"),
    [
        (2, Measure("roc_auc")),
        (2, Measure("partial_pr_auc", 0.5, positive=0)),
        (2, Measure("accuracy")),
        (3, Measure("roc_auc")),
        (3, Measure("balanced_accuracy")),
    ],
    ids=repr,
)
@pytest.mark.parametrize(("name", "classifier"), CLASSIFIERS)
def test_classes(name, classifier, n_classes, measure):
    y = np.array(["left", "right", "feet"])[np.arange(60) % n_classes]
    name = "generic" if (name, n_classes) == ("csp", 3) else name
    check_decisions(name, classifier, measure, signals(), y)


@pytest.mark.parametrize("shape", [(60,), (60, 2)])
@pytest.mark.parametrize(
    ("name", "regressor"),
    [
        ("ridge", Ridge()),
        ("ridge", RidgeCV()),
        ("tangent_space", make_pipeline(Covariances(), TangentSpace(), Ridge())),
    ],
)
def test_numbers(name, regressor, shape):
    y = np.random.default_rng(2).normal(size=shape)
    check_decisions(name, regressor, Measure("r2"), signals(), y)


@pytest.mark.parametrize(("name", "classifier"), [CLASSIFIERS[0], CLASSIFIERS[-1]])
def test_singular_subsets_keep_their_places(name, classifier, monkeypatch):
    monkeypatch.setattr(fast_engine, "_MOST_DECISIONS", 0)  # batches of 8
    X = signals()
    X[:, 2] = X[:, 0]
    subsets = [(1,)] * 7 + SUBSETS[::-1]
    check_decisions(name, classifier, Measure("roc_auc"), X, np.arange(60) % 2, subsets)
