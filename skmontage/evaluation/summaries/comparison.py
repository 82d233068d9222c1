"""Means and paired differences from a table of scores."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_scalar

from skmontage.channels.names import listing
from skmontage.evaluation.lineup import RANDOM
from skmontage.evaluation.splits.meaning import ACROSS, SPLITS, TRIALS
from skmontage.evaluation.splits.spread import Spread
from skmontage.evaluation.summaries.intervals import CHANCE, Evidence, score_range
from skmontage.evaluation.summaries.terms import terms_by, with_terms

_CELL = ["selector", "n_channels", "split"]


def summarize_comparison(
    results: pd.DataFrame, *, baseline: str = RANDOM, confidence: float = 0.95
) -> pd.DataFrame:
    """Held-out scores, and paired differences from a baseline, with intervals.

    Where people have every class, or a target that varies, a score is the mean of each held-out
    person's own. Where they have one label or value each, it is one score of all held-out
    decisions. The intervals count people, and not their sessions or the splits. For one person's
    data, both come from the splits.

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
        The ``definition`` says which score it is, such as "within people" or "across people".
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
    results = with_terms(results)
    if baseline not in set(results["selector"]):
        names = listing(results["selector"].unique(), 99)
        raise ValueError(f"baseline must be one of {names}, not {baseline!r}.")
    cells = terms_by(results, _CELL)
    rival = cells[cells["selector"] == baseline].rename(columns={"term": "baseline_term"})
    keys = ["split", "unit"]
    if baseline == RANDOM or not _has_one_size(rival):
        keys.append("n_channels")
    cells = cells.merge(rival[[*keys, "baseline_term"]], on=keys, how="left")

    definition = results["definition"].iloc[0]
    are_splits, are_pooled = definition.endswith(SPLITS), definition.startswith(ACROSS)
    scoring = str(results["scoring"].iloc[0]) if "scoring" in results else ""
    ends = score_range(scoring, results["score"])
    # Unseen people may score at chance. A single person's trials or splits hide nobody.
    chance = np.inf if definition.endswith(TRIALS) else CHANCE.get(scoring, np.inf)
    scored = results[results["units"].map(len) > 0]
    rows = []
    for name, terms in cells.groupby("selector", sort=False, observed=True):
        by_size = [terms]
        if not _has_one_size(terms):
            by_size = [of_size for _, of_size in terms.groupby("n_channels")]
        for of_size in by_size:
            is_of_size = scored["n_channels"].isin(of_size["n_channels"].unique())
            splits = scored[(scored["selector"] == name) & is_of_size]
            spread = Spread.read(splits.drop_duplicates("split"))
            evidence = Evidence(spread, are_splits, are_pooled, ends, confidence)
            estimates = _estimates(of_size, evidence, chance, is_baseline=name == baseline)
            people = _worst_and_best(splits)
            rows.append({"selector": name, **estimates, "definition": definition, **people})
    return pd.DataFrame(rows)


def _has_one_size(cells: pd.DataFrame) -> bool:
    """In each split. A selector that chose its own size may have another in the next."""
    return not cells.duplicated(["split", "unit"]).any()


def _estimates(
    cells: pd.DataFrame, evidence: Evidence, chance: float, is_baseline: bool
) -> dict[str, float]:
    cells = cells.assign(difference=cells["term"] - cells["baseline_term"])
    units = cells.groupby("unit")[["term", "baseline_term", "difference"]].mean()
    splits = cells.drop_duplicates("split")
    score_low, score_high = evidence.score_interval(units["term"].to_numpy(), chance)
    low, high, p_value = 0.0, 0.0, 1.0
    if not is_baseline:
        low, high, p_value = evidence.difference_interval(units["difference"].dropna().to_numpy())
    return {
        "n_channels": splits["n_channels"].mean(),
        "n_splits": len(splits),
        "score": units["term"].mean(),
        "score_low": score_low,
        "score_high": score_high,
        "baseline_score": units["baseline_term"].mean(),
        "difference": units["difference"].mean(),
        "difference_low": low,
        "difference_high": high,
        "p_value": p_value,
    }


def _worst_and_best(results: pd.DataFrame) -> dict[str, Any]:
    if "subject" not in results or results["subject"].isna().all():
        return {}
    scores = results.groupby("subject")["score"].mean()
    return {
        "worst_subject": scores.idxmin(),
        "worst_score": scores.min(),
        "median_score": scores.median(),
        "best_score": scores.max(),
    }
