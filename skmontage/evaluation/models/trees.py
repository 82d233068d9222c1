"""Extra trees without scikit-learn's forest, which checks a small tree longer than it grows it."""

from typing import Any, Self

import numpy as np
from sklearn import config_context

_N_TREES, _LEAF = 100, 3
_ROWS_A_TREE = 1000


class ExtraTrees:
    """The very trees of `ExtraTreesRegressor`. Of many rows, each tree gets a sample."""

    def fit(self, X: np.ndarray, y: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        from sklearn.tree import ExtraTreeRegressor

        X = np.asfortranarray(X, dtype=np.float32)
        chances = None if sample_weight is None else sample_weight / sample_weight.sum()
        rng = np.random.RandomState(0)  # seeding it anew is far quicker than making another
        self.trees_: list[Any] = []
        for seed in rng.randint(np.iinfo(np.int32).max, size=_N_TREES):
            if len(y) > _ROWS_A_TREE:
                rng.seed(seed)
                drawn = rng.choice(len(y), _ROWS_A_TREE, p=chances)
                sample_weight = np.bincount(drawn, minlength=len(y)).astype(float)
            rng.seed(seed)
            tree = ExtraTreeRegressor(min_samples_leaf=_LEAF, max_features="sqrt", random_state=rng)
            with config_context(skip_parameter_validation=True, assume_finite=True):
                self.trees_.append(tree.fit(X, y, sample_weight, check_input=False))
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        X = np.ascontiguousarray(X, dtype=np.float32)
        total: Any = sum(tree.predict(X, check_input=False) for tree in self.trees_)
        return total / len(self.trees_)


class ExtraTreesOfClasses(ExtraTrees):
    """Gini's impurity is the squared error of columns that are 1 in a class and 0 elsewhere."""

    def fit(self, X: np.ndarray, y: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        members = (y[:, None] == np.unique(y)).astype(float)
        return super().fit(X, members[:, 1] if members.shape[1] == 2 else members, sample_weight)

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        shares = self.predict(X)
        return np.column_stack([1 - shares, shares]) if shares.ndim == 1 else shares
