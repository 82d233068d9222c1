"""How far a mean over splits may be from the score that another study would give."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skmontage.evaluation.splits.spread import Spread

# Nadeau and Bengio's term for overlap leaves out how the choice of channels varies between studies.
# On studies with no effect (benchmarks/null_studies.py) it takes these multiples to cover.
_OVERLAP_IN_SCORES, _OVERLAP_IN_DIFFERENCES = 1.5, 2.0


def score_range(scores: pd.Series) -> tuple[float, float]:
    """The narrowest of the usual ranges that holds all the scores."""
    if np.signbit(scores.dropna()).all():  # a loss of nothing is -0
        return -np.inf, 0.0
    usual = [(0.0, 1.0), (-np.inf, 0.0), (-1.0, 1.0), (0.0, np.inf), (-np.inf, np.inf)]
    return next(ends for ends in usual if scores.dropna().between(*ends).all())


def score_interval(values: pd.Series, spread: Spread, ends: Any, confidence: float) -> Any:
    """Student's interval; for a share, in Wilson's form, which leans away from 0 and 1."""
    mean = values.mean()
    error, reach = _error(values, spread, _OVERLAP_IN_SCORES, confidence)
    least = _least_weight(spread, confidence)
    if ends != (0, 1) or np.isnan(reach):  # near the best there is, it keeps a width too
        low = np.minimum(mean - reach, ends[1] - least / (1 + least))
        return tuple(np.clip([low, mean + reach], *ends))
    weight = reach**2 / (mean * (1 - mean)) if error else least
    half = np.sqrt(weight * mean * (1 - mean) + weight**2 / 4)
    low = (mean + weight / 2 - half) / (1 + weight)
    high = (mean + weight / 2 + half) / (1 + weight)
    # No interval claims more than a perfect score on this many cases could.
    low = np.clip(low, 0, min(mean, 1 / (1 + least)))
    high = np.clip(high, max(mean, least / (1 + least)), 1)
    return low, high


def difference_interval(values: pd.Series, spread: Spread, ends: Any, confidence: float) -> Any:
    """The ends of Student's interval, and the two-sided p-value of a difference of 0."""
    error, reach = _error(values, spread, _OVERLAP_IN_DIFFERENCES, confidence)
    mean = values.mean()
    least = _least_weight(spread, confidence)
    if error == 0:  # all splits agree, as near a perfect score, which proves only so much
        share = min(abs(mean), 1 - 1e-12)
        reach = least / (1 + least)
        p_value = 2 * stats.norm.sf(np.sqrt(spread.n_cases * share / (1 - share))) if share else 1.0
    else:
        p_value = 2 * stats.t.sf(abs(mean) / error, spread.df)
    if least > 1:  # so few cases that they could all fall one way by chance
        reach = np.maximum(reach, abs(mean))
    p_value = np.maximum(p_value, 2 * stats.norm.sf(np.sqrt(spread.n_cases)))
    return *np.clip([mean - reach, mean + reach], -np.ptp(ends), np.ptp(ends)), p_value


def _error(
    values: pd.Series, spread: Spread, overlap: float, confidence: float
) -> tuple[float, float]:
    """The standard error of the mean, and half the width of Student's interval."""
    error = np.sqrt((spread.mean_factor + overlap * spread.overlap_factor) * values.var())
    error = 0.0 if error < 1e-12 * abs(values).max() else error
    return error, error * stats.t.ppf((1 + confidence) / 2, spread.df)


def _least_weight(spread: Spread, confidence: float) -> float:
    return stats.norm.ppf((1 + confidence) / 2) ** 2 / spread.n_cases
