"""Decide whether an estimator can take a fast path."""

import warnings
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier, RidgeCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skmontage.channels.inputs.memory import memory_limit
from skmontage.criteria.fast.classifiers.engine import FastEngine
from skmontage.criteria.fast.conditioning import scale_obstacle
from skmontage.criteria.fast.decoders.choice import decoder_engine
from skmontage.criteria.fast.regression import RidgeEngine
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.measures import Measure
from skmontage.execution.jobs import Engine
from skmontage.execution.workers import usable_threads
from skmontage.mixture.classifier import BayesMOGClassifier

Check = Callable[[Any], bool]


def fastest_engine(
    generic: GenericEngine, allowed: np.ndarray, n_jobs: int | None = None, n_fits: float = np.inf
) -> tuple[Engine, str]:
    """The fast equivalent of `generic`; or `generic` itself, and why there is none."""
    engine = decoder_engine(generic, allowed, partial(_fast_path, generic))
    if engine is not None:
        return engine, ""
    scaler, classifier = _scaler_and_model(generic.estimator)
    obstacle = (
        _model_obstacle(generic, generic.estimator)
        or _shape_obstacle(generic)
        or scale_obstacle(generic, allowed, scaler, classifier)
    )
    if obstacle:
        return generic, obstacle
    scale = scaler is not None and scaler.with_std
    if not len(generic.classes):
        return RidgeEngine(generic, classifier, scale, allowed), ""
    name, _ = _ENGINES[type(classifier)]
    return FastEngine(generic, name, classifier, scale, allowed, usable_threads(n_jobs), n_fits), ""


def _fast_path(generic: GenericEngine, estimator: Any) -> tuple[str, Any, Any] | None:
    """For the classifier at the end of a decoder."""
    if not len(generic.classes) or _model_obstacle(generic, estimator):
        return None
    scaler, classifier = _scaler_and_model(estimator)
    return _ENGINES[type(classifier)][0], scaler, classifier


def _one_of(*choices: Any) -> Check:
    return lambda setting: isinstance(setting, str | Real | None) and setting in choices


def _is_positive(setting: Any) -> bool:
    return isinstance(setting, Real) and 0 < float(setting) < np.inf


def _is_shrinkage(shrinkage: Any) -> bool:
    return _one_of(None, "auto", 0)(shrinkage) or (_is_positive(shrinkage) and shrinkage <= 1)


def _are_priors(priors: Any) -> bool:
    return priors is None or (min(priors) > 0 and abs(sum(priors) - 1) < 1e-9)


def _unchecked(*names: str) -> dict[str, Check]:
    return dict.fromkeys(names, lambda setting: True)


_OF_RIDGE: dict[str, Check] = {
    "alpha": _is_positive,
    "solver": _one_of("auto", "cholesky", "svd"),
    **_unchecked("copy_X", "max_iter", "random_state", "tol"),
}
# Exact types only: a subclass may do anything. A parameter not listed must be at its default.
_ENGINES: dict[type, tuple[str, dict[str, Check]]] = {
    LinearDiscriminantAnalysis: (
        "lda",
        {
            "solver": _one_of("svd", "lsqr", "eigen"),
            "shrinkage": _is_shrinkage,
            "priors": _are_priors,
            **_unchecked("store_covariance"),
        },
    ),
    RidgeClassifier: ("ridge", _OF_RIDGE | _unchecked("class_weight")),
    Ridge: ("ridge", _OF_RIDGE),
    RidgeCV: ("ridge", {"alphas": lambda alphas: all(map(_is_positive, np.ravel(alphas)))}),
    GaussianNB: ("naive_bayes", {"priors": _are_priors, "var_smoothing": _is_positive}),
    LogisticRegression: (
        "logistic",
        {
            "C": _is_positive,
            "alpha": _is_positive,
            "tol": lambda tol: _is_positive(tol) and tol <= 1e-3,  # more is early stopping
            "penalty": _one_of("l2"),
            "solver": _one_of("lbfgs", "newton-cg", "newton-cholesky"),
            "max_iter": lambda steps: (
                _is_positive(steps) and steps >= 100
            ),  # fewer is early stopping
            **_unchecked("class_weight", "n_jobs", "random_state", "verbose", "warm_start"),
        },
    ),
    BayesMOGClassifier: ("bayes_mog", _unchecked(*BayesMOGClassifier().get_params())),
}


def _scaler_and_model(estimator: Any) -> tuple[StandardScaler | None, Any]:
    if type(estimator) is Pipeline:
        *before, last = (step for _, step in estimator.steps)
        if not before:
            return None, last
        if len(before) == 1 and type(before[0]) is StandardScaler:
            return before[0], last
    return None, estimator


def _model_obstacle(generic: GenericEngine, estimator: Any) -> str:
    _, classifier = _scaler_and_model(estimator)
    if type(classifier) not in _ENGINES:
        return f"there is no fast path for this {type(classifier).__name__}"
    if not isinstance(generic.scorer, Measure):
        return "there is no fast path for this scoring"
    if generic.weights is not None and type(classifier) is not Ridge:
        return f"there is no fast path for {type(classifier).__name__} with sample_weight"
    return _refusal(estimator, classifier, generic.classes) or _parameter_obstacle(classifier)


def _refusal(estimator: Any, classifier: Any, classes: np.ndarray) -> str:
    """Fit a toy problem: scikit-learn has no other public way to check parameters."""
    probe = clone(estimator)
    if type(classifier) is BayesMOGClassifier:  # its fast path runs its own checks
        if estimator is classifier:
            return ""
        probe.steps[-1] = (probe.steps[-1][0], GaussianNB())
    y = np.tile(classes, 4) if len(classes) else np.arange(8.0)
    try:
        with warnings.catch_warnings(action="ignore"):
            probe.fit(np.random.default_rng(0).normal(size=(len(y), len(classes) or 2)), y)
    except Exception as error:  # the generic path will raise it in full
        return f"scikit-learn refuses the estimator: {error}"
    return ""


def _parameter_obstacle(classifier: Any) -> str:
    kind = type(classifier)
    checks = _ENGINES[kind][1]
    defaults = kind().get_params()
    for name, setting in classifier.get_params(deep=False).items():
        is_default = _one_of(defaults[name])(setting)
        if not (is_default or (name in checks and checks[name](setting))):
            return f"there is no fast path for {kind.__name__}({name}={setting!r})"
    return ""


def _shape_obstacle(generic: GenericEngine) -> str:
    if generic.values.ndim > 2:
        return "the estimator is given 3-D input"
    width = generic.values.shape[1]
    # A covariance of all columns for each class and split, besides totals and work space.
    if 8 * (generic.n_splits + 2) * (len(generic.classes) or 1) * width**2 > memory_limit() / 2:
        return f"the covariances of {width} columns would not fit in memory"
    return ""
