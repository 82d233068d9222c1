"""Each person's part in a score that is taken across people."""

import numpy as np

from skmontage.channels.inputs.targets import varies
from skmontage.criteria.measures import ROC_AUC, weight_below
from skmontage.evaluation.data.dataset import Dataset


def jackknife(
    data: Dataset, responses: np.ndarray, rows: np.ndarray, units: np.ndarray
) -> np.ndarray:
    """A term at each unit's number. Their mean is the score, and its variance the jackknife's.

    For an AUC, that is all but DeLong's variance, summed by person as Obuchowski (1997) does.
    """
    whole = data.measured(responses, rows)
    distinct, places = np.unique(units, return_inverse=True)
    if data.measure == ROC_AUC:
        without = _aucs_without(data, responses, rows, places)
    else:
        kept = (places != place for place in range(len(distinct)))
        without = np.array([_score_or_nan(data, responses[mask], rows[mask]) for mask in kept])
    without[~np.isfinite(without)] = whole  # the only one of a class cannot be left out
    terms = np.full(distinct.max() + 1, np.nan)
    terms[distinct] = whole + (len(distinct) - 1) * (without.mean() - without)
    return terms


def _score_or_nan(data: Dataset, responses: np.ndarray, rows: np.ndarray) -> float:
    classes, codes = data.labels
    if not len(rows) or len(np.unique(codes[rows])) < len(classes) or not varies(data.y[rows]):
        return np.nan
    return data.measured(responses, rows)


def _aucs_without(
    data: Dataset, responses: np.ndarray, rows: np.ndarray, units: np.ndarray
) -> np.ndarray:
    """The AUC without each unit in turn, from the pairs of samples that go with it."""
    codes = data.labels[1][rows]
    weights = np.ones(len(rows)) if data.weights is None else data.weights[rows]
    by_class = {1: responses} if responses.ndim == 1 else dict(enumerate(responses.T))
    members = np.split(np.argsort(units, kind="stable"), np.cumsum(np.bincount(units))[:-1])
    aucs = []
    for code, scores in by_class.items():
        events, others = weights * (codes == code), weights * (codes != code)
        wins = events * weight_below(scores, others)
        losses = others * weight_below(-scores, events)
        inside = [events[part] @ weight_below(scores[part], others[part]) for part in members]
        n_won = wins.sum() - np.bincount(units, wins + losses) + inside
        n_events, n_others = np.bincount(units, events), np.bincount(units, others)
        n_pairs = (n_events.sum() - n_events) * (n_others.sum() - n_others)
        aucs.append(n_won / np.where(n_pairs > 0, n_pairs, np.nan))
    return np.mean(aucs, axis=0)
