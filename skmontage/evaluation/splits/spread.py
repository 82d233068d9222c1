"""How many independent units the splits test, and how far they overlap."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, stats

# Beyond five folds the training sets are all but the same, so more folds tell little more.
_MOST_DF = 4.0


class Spread(NamedTuple):
    """What the splits' scores can tell, given the independent units that they share.

    Times the variance between the splits, `mean_factor` is the variance of their mean, and
    `overlap_factor` what shared training rows add to it. That estimate has `df` degrees of freedom.
    `n_cases` is the harmonic mean over the classes of their independent trials.
    """

    mean_factor: float
    overlap_factor: float
    df: float
    n_cases: float

    @classmethod
    def of(cls, tests: list[np.ndarray], ratio: float, n_cases: float) -> "Spread":
        """`tests` has the units of each split's test rows. `ratio` is test over training size."""
        distinct = [np.unique(units) for units in tests]
        sizes = list(map(len, distinct))
        count = len(tests)
        cells = np.repeat(np.arange(count), sizes), np.concatenate(distinct)
        weights = sparse.csr_array((1 / np.repeat(sizes, sizes), cells))
        # The covariance of the splits' scores, if each is a mean over units of variance 1.
        shared = (weights @ weights.T).toarray()
        centring = np.eye(count) - 1 / count
        between = centring @ shared @ centring
        if np.trace(between) < 1e-9 * np.trace(shared):  # every split tests on the same units
            return cls(np.nan, np.nan, np.nan, n_cases)
        per_variance = (count - 1) / np.trace(between)
        overlap = ratio * shared.diagonal().mean() * per_variance
        df = min(np.trace(between) ** 2 / np.sum(between**2), _MOST_DF if ratio else np.inf)
        return cls(shared.mean() * per_variance, overlap, df, n_cases)

    @classmethod
    def read(cls, cells: pd.DataFrame) -> "Spread":
        """From a table's rows. One from an earlier release tells only its `test_ratio`."""
        if set(cls._fields) <= set(cells):
            return cls(*cells[list(cls._fields)].mean())
        ratio = cells["test_ratio"].mean()
        count = min(len(cells), round(1 + 1 / ratio))
        return cls(1 / count, ratio, min(count - 1, _MOST_DF), np.inf)


def count_cases(y: np.ndarray, cases: np.ndarray) -> float:
    return stats.hmean([len(pd.unique(cases[y == label])) for label in pd.unique(y)])
