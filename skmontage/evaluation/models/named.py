"""The classifiers and regressors that can be asked for by name, to judge montages."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, RidgeClassifier, RidgeCV
from sklearn.multioutput import MultiOutputRegressor
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmontage.channels.inputs.targets import as_repeats
from skmontage.checks import check_choice
from skmontage.evaluation.models.blend import PENALTIES, BlendClassifier, BlendRegressor
from skmontage.evaluation.models.weighted_lda import WeightedLDA
from skmontage.messages import Message, OptionError
from skmontage.mixture.classifier import BayesMOGClassifier


def _lightgbm(kind: str = "LGBMClassifier") -> Any:
    try:
        import lightgbm
    except ImportError as error:
        problem = Message("`estimator='lightgbm'` needs the extra skmontage[lightgbm].")
        raise ImportError(problem) from error
    return getattr(lightgbm, kind)(verbose=-1, random_state=0)


CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "lda": lambda: make_pipeline(
        StandardScaler(), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    ),
    "logistic": lambda: make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)),
    "ridge": lambda: make_pipeline(StandardScaler(), RidgeClassifier()),
    "naive-bayes": lambda: make_pipeline(StandardScaler(), GaussianNB()),
    "bayes-mog": BayesMOGClassifier,
    "lightgbm": _lightgbm,
    "blend": BlendClassifier,
}
_REGRESSORS: dict[str, Callable[[], Any]] = {
    "ridge": lambda: make_pipeline(StandardScaler(), RidgeCV(PENALTIES)),
    "lightgbm": lambda: _lightgbm("LGBMRegressor"),
    "blend": BlendRegressor,
}
# One object, so that the decoders which get it are equal. Only its clones are fitted.
_LDA_OF_SAMPLES = make_pipeline(StandardScaler(), WeightedLDA())


def as_regressor(estimator: Any, n_outputs: int) -> Any:
    """The regressor of that name, by default ridge. Anything else comes back as it is."""
    if not isinstance(estimator, str | None):
        return estimator
    name = estimator or "ridge"
    if name not in _REGRESSORS:
        raise OptionError(
            f"`estimator={name!r}` cannot predict numbers. Use ridge or lightgbm, or the blend."
        )
    regressor = _REGRESSORS[name]()
    return MultiOutputRegressor(regressor) if n_outputs > 1 and name == "lightgbm" else regressor


def as_classifier(estimator: Any, weights: np.ndarray | None = None) -> Any:
    """The classifier of that name, by default LDA. Anything else comes back as it is."""
    if not isinstance(estimator, str | None):
        return estimator
    name = estimator or "lda"
    check_choice(name, "estimator", CLASSIFIERS)
    if name == "lda" and weights is not None and as_repeats(weights) is None:
        return make_pipeline(StandardScaler(), WeightedLDA())
    return CLASSIFIERS[name]()


def for_many_columns(estimator: Any) -> Any:
    """The default classifier, solved without a matrix of columns by columns; or any other."""
    if repr(estimator) == repr(CLASSIFIERS["lda"]()):
        return _LDA_OF_SAMPLES
    return estimator
