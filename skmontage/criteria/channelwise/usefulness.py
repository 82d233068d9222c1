"""How useful each channel is for each sample: the input of the integer program."""

from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression, Ridge

from skmontage.channels.inputs.problem import Problem
from skmontage.channels.names import listing
from skmontage.criteria.channelwise.standardise import standardised_channels, standardised_outputs
from skmontage.remembering import remembered


def checked_usefulness(usefulness: Any, problem: Problem) -> np.ndarray:
    """Usefulness of shape (n_samples, n_channels): finite, not negative and not all zero."""
    values = np.array(usefulness, dtype=float, ndmin=2)
    names = np.array(problem.data.names)
    if values.ndim != 2 or values.shape[1] != len(names):
        raise ValueError(
            f"The usefulness has shape {values.shape}, but must be (n_samples, {len(names)}): "
            "one column a channel."
        )
    values[~np.isfinite(values) & ~problem.rules.allowed] = 0
    wrong = ~((values >= 0) & (values < np.inf)).all(axis=0)
    if wrong.any():
        raise ValueError(
            f"Negative values in data, or NaN: the usefulness of {listing(names[wrong])} must be "
            "finite and 0 or more. Take absolute values, or scale them to [0, 1]."
        )
    if not values.any():
        raise ValueError("The usefulness is 0 everywhere, so no montage is better than another.")
    return values


def logistic_usefulness(problem: Problem) -> np.ndarray:
    """``abs(w_e x_se)``, summed over a channel's columns first, min-maxed within each sample."""
    data, allowed = problem.data, problem.rules.allowed
    values = standardised_channels(data.flat, data.columns, allowed, problem.counts)
    columns = [data.columns[channel] for channel in problem.candidates]
    order = np.concatenate(columns)
    starts = np.cumsum([0, *map(len, columns[:-1])])
    contributions = np.zeros((len(values), len(columns)))
    for weights in _slopes(values, problem):
        contributions += abs(
            np.add.reduceat((values * weights).take(order, axis=1), starts, axis=1)
        )
    above_least = contributions - contributions.min(axis=1, keepdims=True)
    spread = above_least.max(axis=1, keepdims=True)
    usefulness = np.zeros((len(values), len(allowed)))
    # A sample whose channels all contribute alike is served by any of them.
    usefulness[:, allowed] = np.divide(
        above_least, spread, out=np.ones_like(above_least), where=spread > 0
    )
    return usefulness


def _slopes(values: np.ndarray, problem: Problem) -> np.ndarray:
    if problem.is_regression:
        outputs = standardised_outputs(np.asarray(problem.y), problem.counts)
        return _ridge_slopes(values, outputs, problem.counts)
    return _logistic_slopes(values, problem.codes, problem.counts)


@remembered
def _ridge_slopes(values: np.ndarray, outputs: np.ndarray, counts: np.ndarray) -> np.ndarray:
    # With more columns than a small penalty could tame, the slopes would be mostly noise.
    return np.atleast_2d(Ridge(values.shape[1]).fit(values, outputs, counts).coef_)


@remembered
def _logistic_slopes(values: np.ndarray, codes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """With balanced classes."""
    sizes = np.bincount(codes, counts)
    balanced = counts * sizes.mean() / sizes[codes]
    # Newton's method is untroubled by correlated channels, but slow on very many columns.
    solver = "newton-cholesky" if values.shape[1] * len(sizes) <= 1200 else "lbfgs"
    return LogisticRegression(solver=solver, max_iter=1000).fit(values, codes, balanced).coef_


def precomputed_usefulness(problem: Problem) -> np.ndarray:
    if problem.data.flat.shape[1] != len(problem.data.names):
        raise ValueError(
            "With usefulness='precomputed', X must be (n_samples, n_channels), with one column "
            f"a channel, but it has {problem.data.flat.shape[1]} for {len(problem.data.names)}."
        )
    return problem.data.flat
