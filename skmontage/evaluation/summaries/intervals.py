"""How far a score may be from that of another study, and from the truth for new people."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from skmontage.evaluation.splits.spread import Spread

# The folds of a cross-validation train on one another's test data, and choose different channels.
# These multiples of the plain variance make up for that in benchmarks/intervals.py: for people, a
# constant and what is added to it over their number; for splits, of Nadeau and Bengio's term.
_SHARED_TRAINING, _FEW_PEOPLE = 2.0, 4.0
_FIVE_FOLDS = 0.25  # test over training size; smaller tests need up to twice the multiple
_OVERLAP_IN_SCORES, _OVERLAP_IN_DIFFERENCES = 1.5, 2.0
_UNSEEN = 2  # people for whom the device may fail, though it did for nobody in the study
_MAY_AGREE = 3  # so few people can score all but alike by chance

_SHARE, _SIGNED, _EXPLAINED, _LOSS = (0.0, 1.0), (-1.0, 1.0), (-np.inf, 1.0), (-np.inf, 0.0)
_RANGES = {
    **dict.fromkeys(["roc_auc", "partial_pr_auc", "accuracy", "balanced_accuracy"], _SHARE),
    **dict.fromkeys(["correlation", "matthews_corrcoef"], _SIGNED),
    **dict.fromkeys(["r2", "explained_variance", "d2_absolute_error_score"], _EXPLAINED),
    "reconstruction": _EXPLAINED,
    "neg_brier_score": (-1.0, 0.0),
}
CHANCE = {"roc_auc": 0.5, "r2": 0.0, "correlation": 0.0}


def score_range(scoring: str, scores: pd.Series) -> tuple[float, float]:
    """That of a known measure, or else the narrowest of the usual ones that holds the scores."""
    scores = scores.dropna()
    if scoring in _RANGES and scores.between(*_RANGES[scoring]).all():
        return _RANGES[scoring]
    if scoring.startswith("neg_") or (len(scores) and np.signbit(scores).all()):
        return _LOSS
    usual = [_SHARE, _LOSS, _SIGNED, (0.0, np.inf), (-np.inf, np.inf)]
    return next(ends for ends in usual if scores.between(*ends).all())


class Evidence(NamedTuple):
    """What makes an interval of some terms, which are of people unless they `are_splits`.

    They `are_pooled` if the score is one of all the folds' decisions.
    """

    spread: Spread
    are_splits: bool
    are_pooled: bool
    ends: tuple[float, float]
    confidence: float

    def score_interval(self, terms: np.ndarray, chance: float = np.inf) -> tuple[float, float]:
        """Student's interval, bent so that it stays in the measure's range."""
        mean = terms.mean()
        error, df = self._error(terms, _OVERLAP_IN_SCORES)
        reach = error * stats.t.ppf((1 + self.confidence) / 2, df)
        worst, best = self.ends
        if np.isnan(reach):
            return np.nan, np.nan
        if np.isfinite(self.ends).all():
            span = best - worst
            are_few = not self.are_splits and len(terms) <= _MAY_AGREE
            low, high = worst + span * self._wilson((mean - worst) / span, reach / span, are_few)
        elif mean < best < np.inf:  # what is missing from the best is known to within a factor
            low, high = best - (best - mean) * np.exp(np.array([reach, -reach]) / (best - mean))
        else:
            low, high = np.clip([mean - reach, mean + reach], worst, best)
        if not self.are_splits and mean > chance:
            low = min(low, (len(terms) * mean + _UNSEEN * chance) / (len(terms) + _UNSEEN))
        # Each fold's model leans away from its own test, which can take such a score below chance.
        if self.are_pooled and self.spread.overlap_factor > 0 and high < chance < np.inf:
            high = chance
        return low, high

    def difference_interval(self, differences: np.ndarray) -> tuple[float, float, float]:
        """The ends of Student's interval, and the two-sided p-value of a difference of 0."""
        if not len(differences):
            return np.nan, np.nan, np.nan
        mean, n_cases, span = differences.mean(), self.spread.n_cases, np.ptp(self.ends)
        error, df = self._error(differences, _OVERLAP_IN_DIFFERENCES)
        reach = error * stats.t.ppf((1 + self.confidence) / 2, df)
        least = self._least_weight
        if error == 0:  # all agree, as near a perfect score, which proves only so much
            scale = span if np.isfinite(span) else abs(mean)
            reach = scale * least / (1 + least)
            share = min(abs(mean) / scale, 1 - 1e-12) if mean else 0
            p_value = 2 * stats.norm.sf(np.sqrt(n_cases * share / (1 - share))) if share else 1.0
        else:
            p_value = 2 * stats.t.sf(abs(mean) / error, df)
        if least > 1:  # so few cases that they could all fall one way by chance
            reach = np.maximum(reach, abs(mean))
        p_value = np.maximum(p_value, 2 * stats.norm.sf(np.sqrt(n_cases)))
        low, high = np.clip([mean - reach, mean + reach], -span, span)
        return low, high, p_value

    def _error(self, terms: np.ndarray, overlap: float) -> tuple[float, float]:
        """The standard error of the mean, and its degrees of freedom."""
        count, spread = len(terms), self.spread
        if count < 2:
            return np.nan, np.nan
        variance = terms.var(ddof=1)
        if np.sqrt(variance) <= 1e-12 * abs(terms).max():  # rounding alone
            variance = 0.0
        factor, df = 1 / count, count - 1.0
        if self.are_splits:
            factor, df = spread.mean_factor + overlap * spread.overlap_factor, spread.df
        elif spread.overlap_factor > 0:
            factor *= _SHARED_TRAINING + _FEW_PEOPLE / count
            factor *= np.clip(np.sqrt(_FIVE_FOLDS / spread.overlap_factor), 1, 2)
        elif variance > 0:  # fewer if a few people make most of the variance (Satterthwaite)
            df = min(df, 2 * count / max(stats.kurtosis(terms, fisher=False) - 1, 1))
        return np.sqrt(factor * variance), df

    def _wilson(self, share: float, reach: float, are_few: bool) -> np.ndarray:
        """Wilson's form of an interval, which leans away from 0 and 1."""
        least, share = self._least_weight, min(max(share, 0), 1)
        weight = reach**2 / (share * (1 - share)) if reach and 0 < share < 1 else least
        if are_few:  # no narrower than the sampling of their cases, of two classes, makes it
            weight = max(weight, least / 2)
        half = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
        low, high = (share + weight / 2 + np.array([-half, half])) / (1 + weight)
        # No interval claims more than a perfect score on this many cases could.
        low = np.clip(low, 0, min(share, 1 / (1 + least)))
        high = np.clip(high, max(share, least / (1 + least)), 1)
        return np.array([low, high])

    @property
    def _least_weight(self) -> float:
        return stats.norm.ppf((1 + self.confidence) / 2) ** 2 / self.spread.n_cases
