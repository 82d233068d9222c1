"""A scorer of scikit-learn's, made to score decisions that were kept, as a `Measure` does."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.metrics import get_scorer
from sklearn.utils import Tags

_METHODS = ("predict", "predict_proba", "decision_function")


@dataclass(frozen=True)
class Replayed:
    """`method` is the one that `scorer` calls on a model."""

    scorer: Any
    method: str

    def response(self, estimator: Any, X: Any) -> np.ndarray:
        return getattr(estimator, self.method)(X)

    def of_response(
        self, response: np.ndarray, y: np.ndarray, classes: np.ndarray, weights: Any = None
    ) -> float:
        weighing = {} if weights is None else {"sample_weight": weights}
        with config_context(enable_metadata_routing=False):
            return float(self.scorer(_Echo([self.method], classes), response, y, **weighing))


def replayed(scorer: Any, estimator: Any, y: np.ndarray, classes: np.ndarray) -> Replayed | None:
    """None for a function of the user's own, which may look at the model or at the data."""
    if type(scorer) is not type(get_scorer("accuracy")):
        return None
    echo = _Echo([method for method in _METHODS if hasattr(estimator, method)], classes)
    try:
        scorer(echo, None, y)
    except _Asked as asked:
        return Replayed(scorer, str(asked))
    except (AttributeError, ValueError):  # the real model will raise it in full
        pass
    return None


class _Asked(Exception):
    """Names the method that was called."""


class _Echo(BaseEstimator):
    """A model whose `methods` answer with what they are given."""

    def __init__(self, methods: list[str], classes_: np.ndarray) -> None:
        self.methods = methods
        self.classes_ = classes_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "classifier" if len(self.classes_) else "regressor"
        return tags

    def __getattr__(self, name: str) -> Callable[[Any], Any]:
        if name not in vars(self).get("methods", ()):
            raise AttributeError(name)

        def answer(response: Any) -> Any:
            if response is None:
                raise _Asked(name)
            return response

        answer.__name__ = name
        return answer
