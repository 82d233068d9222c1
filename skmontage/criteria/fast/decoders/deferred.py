"""A step that the fast path knows, and that costs no import unless it is really fitted."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin


class DeferredTangentSpace(TransformerMixin, BaseEstimator):
    """pyRiemann's `TangentSpace`. Importing that takes as long as a small assessment."""

    tsupdate = False

    def __init__(self, metric: Any) -> None:
        self.metric = metric

    def fit(self, X: np.ndarray, y: Any = None, sample_weight: Any = None) -> Self:
        from pyriemann.tangentspace import TangentSpace

        self.space_ = TangentSpace(self.metric).fit(X, y, sample_weight)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return self.space_.transform(X)
