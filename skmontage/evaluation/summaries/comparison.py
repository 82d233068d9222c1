"""Means and paired differences from a table of scores."""

from numbers import Real
from typing import Any

import pandas as pd
from sklearn.utils import check_scalar

from skmontage.channels.names import listing
from skmontage.evaluation.lineup import RANDOM
from skmontage.evaluation.splits.spread import Spread
from skmontage.evaluation.summaries.intervals import (
    difference_interval,
    score_interval,
    score_range,
)

_CELL = ["selector", "n_channels", "split"]


def summarize_comparison(
    results: pd.DataFrame, *, baseline: str = RANDOM, confidence: float = 0.95
) -> pd.DataFrame:
    """Mean scores, and paired differences from a baseline, with intervals.

    The intervals count independent units, such as subjects, and not splits: repeating a split
    narrows nothing. They are widened for the overlap of training sets (Nadeau and Bengio, 2003),
    stay within the range that the scores lie in, and keep a width at a perfect score.

    Parameters
    ----------
    results : DataFrame
        From `compare_selectors`.
    baseline : str, default="random"
        "random", "all" or one of the selectors. Pairs are of the same split, and of the same size
        where the baseline has several.
    confidence : float, default=0.95
        How often an interval should hold the true value.

    Returns
    -------
    DataFrame
        A row for each ``selector`` and ``n_channels``; or one row, with the mean size, for a
        selector that chose its own. ``score`` lies between ``score_low`` and ``score_high``, and
        its ``difference`` from ``baseline_score`` between ``difference_low`` and
        ``difference_high``. ``p_value`` is two-sided, and not adjusted for the number of rows.
        Results by subject add the ``worst_subject``, and the ``worst_score``, ``median_score`` and
        ``best_score`` among the subjects.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import SeparabilitySelector
    >>> from skmontage.evaluation import compare_selectors, summarize_comparison
    >>> X = np.random.default_rng(0).normal(size=(200, 6, 2))
    >>> y = np.arange(200) % 2
    >>> X[y == 1, 4] += 1
    >>> summary = summarize_comparison(compare_selectors({"mine": SeparabilitySelector()}, X, y))
    >>> bool(summary.loc[0, "difference_low"] > 0)
    True
    """
    needed = [*_CELL, "score", "test_ratio"]
    if not set(needed) <= set(getattr(results, "columns", ())):
        raise ValueError(f"Pass the table from compare_selectors, with {', '.join(needed)}.")
    check_scalar(confidence, "confidence", Real, min_val=0, max_val=1, include_boundaries="neither")
    numbers = [*needed, *(name for name in Spread._fields if name in results)]
    cells = results[numbers].groupby(_CELL, sort=False, as_index=False, observed=True).mean()
    rival = cells[cells["selector"] == baseline].rename(columns={"score": "baseline_score"})
    if rival.empty:
        raise ValueError(
            f"baseline must be one of {listing(cells['selector'].unique(), 99)}, not {baseline!r}."
        )
    has_one_size = baseline != RANDOM and rival["split"].is_unique
    keys = ["split"] if has_one_size else ["split", "n_channels"]
    cells = cells.merge(rival[[*keys, "baseline_score"]], on=keys, how="left")

    ends = score_range(results["score"])
    rows = []
    for name, splits in cells.groupby("selector", sort=False, observed=True):
        by_size = [splits]
        if not splits["split"].is_unique:
            by_size = [of_size for _, of_size in splits.groupby("n_channels")]
        for of_size in by_size:
            estimates = _estimates(of_size, ends, confidence, is_baseline=name == baseline)
            rows.append({"selector": name, **estimates, **_across_people(results, of_size)})
    return pd.DataFrame(rows)


def _estimates(
    cells: pd.DataFrame, ends: Any, confidence: float, is_baseline: bool
) -> dict[str, float]:
    spread = Spread.read(cells)
    score_low, score_high = score_interval(cells["score"], spread, ends, confidence)
    differences = (cells["score"] - cells["baseline_score"]).dropna()
    low, high, p_value = 0, 0, 1.0
    if not is_baseline:
        low, high, p_value = difference_interval(differences, spread, ends, confidence)
    return {
        "n_channels": cells["n_channels"].mean(),
        "n_splits": len(cells),
        "score": cells["score"].mean(),
        "score_low": score_low,
        "score_high": score_high,
        "baseline_score": cells["baseline_score"].mean(),
        "difference": differences.mean(),
        "difference_low": low,
        "difference_high": high,
        "p_value": p_value,
    }


def _across_people(results: pd.DataFrame, cells: pd.DataFrame) -> dict[str, Any]:
    if "subject" not in results or results["subject"].isna().all():
        return {}
    scores = results.merge(cells[_CELL]).groupby("subject")["score"].mean()
    return {
        "worst_subject": scores.idxmin(),
        "worst_score": scores.min(),
        "median_score": scores.median(),
        "best_score": scores.max(),
    }
