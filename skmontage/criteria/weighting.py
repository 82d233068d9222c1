"""Bring sample weights to an estimator that is cross-validated."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from skmontage.channels.inputs.targets import as_repeats
from skmontage.criteria.splits import Split


def weigh_splits(
    splits: list[Split], weights: np.ndarray, estimator: Any
) -> tuple[list[Split], np.ndarray | None]:
    """The splits without the rows that weigh nothing, and the weights that remain to pass on.

    For an estimator that takes none, whole weights repeat a row on its own side of a split.
    """
    parameters = weight_parameters(estimator)
    repeats = as_repeats(weights)
    remaining = None
    if all(parameters) or (repeats is None and parameters[-1]):
        repeats = (weights > 0).astype(int)
        remaining = weights
    elif repeats is None:
        raise ValueError(
            f"{estimator!r} takes no sample_weight. Give small whole numbers, which repeat rows, "
            "or an estimator that takes weights, such as LogisticRegression."
        )
    return [
        Split(np.repeat(train, repeats[train]), np.repeat(test, repeats[test]))
        for train, test in splits
    ], remaining


def weight_parameters(estimator: Any) -> list[str | None]:
    """For each step, the argument of `fit` that brings it weights; None if it takes none."""
    if not isinstance(estimator, Pipeline):
        return ["sample_weight" if has_fit_parameter(estimator, "sample_weight") else None]
    return [
        f"{name}__{parameter}" if parameter else None
        for name, step in estimator.steps
        if not isinstance(step, str | None)
        for parameter in weight_parameters(step)
    ]
