"""Bring sample weights and groups to an estimator that is cross-validated."""

from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from skmontage.channels.inputs.targets import as_repeats
from skmontage.criteria.splits import Split
from skmontage.criteria.tailoring import steps_of


def weigh_splits(
    splits: list[Split], weights: np.ndarray, estimator: Any
) -> tuple[list[Split], np.ndarray | None]:
    """The splits without the rows that weigh nothing, and the weights that remain to pass on.

    For an estimator that takes none, whole weights repeat a row on its own side of a split.
    """
    parameters = _parameters_for("sample_weight", estimator)
    repeats = as_repeats(weights)
    remaining = None
    if all(parameters) or (repeats is None and parameters[-1]) or _routes_weights(estimator):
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


def fit_model(
    model: Any, X: np.ndarray, y: np.ndarray, weights: np.ndarray | None, groups: np.ndarray | None
) -> Any:
    """Fit it with the weights and groups that it can use, whether metadata routing is on or off."""
    is_routed = weights is not None and _routes_weights(model)
    given: dict[str, Any] = {}
    for name, values in {"sample_weight": weights, "groups": groups}.items():
        if values is not None and not is_routed:
            given |= dict.fromkeys(filter(None, _parameters_for(name, model)), values)
    if is_routed:
        given["sample_weight"] = weights
    splitters = {} if groups is None else _group_splitters(model)
    if not given and not splitters:
        return model.fit(X, y)
    # Splits that are made here reach a step that could take groups only by routing.
    model.set_params(**{key: list(cv.split(X, y, groups)) for key, cv in splitters.items()})
    with config_context(enable_metadata_routing=is_routed):
        model.fit(X, y, **given)
    return model.set_params(**splitters)


def _parameters_for(name: str, estimator: Any) -> list[str | None]:
    """For each step, the argument of `fit` that brings it `name`; None if it takes none."""
    if isinstance(estimator, Pipeline):
        return [
            f"{step_name}__{parameter}" if parameter else None
            for step_name, step in estimator.steps
            if not isinstance(step, str | None)
            for parameter in _parameters_for(name, step)
        ]
    if has_fit_parameter(estimator, name):
        return [name]
    is_search = hasattr(estimator, "param_grid") or hasattr(estimator, "param_distributions")
    if is_search and name == "sample_weight":  # it hands on what it is given
        return _parameters_for(name, estimator.estimator)
    return [None]


def _routes_weights(estimator: Any) -> bool:
    """Whether they can reach it by routing alone, and the user has asked for them there."""
    if _parameters_for("sample_weight", estimator)[-1]:
        return False
    last = steps_of(estimator)[-1]
    is_tuner = hasattr(last, "estimator") and hasattr(last, "cv")
    return is_tuner and bool(get_routing_for_object(estimator).consumes("fit", ["sample_weight"]))


def _group_splitters(model: Any) -> dict[str, Any]:
    """By parameter, the splitters that use groups and will split the very rows of `fit`."""
    if any(hasattr(step, "fit_resample") for step in steps_of(model)):
        return {}
    splitters = {
        key: cv
        for key, cv in model.get_params().items()
        if key.rpartition("__")[2] == "cv" and hasattr(cv, "split")
    }
    tuners = [key.removesuffix("cv") for key in splitters]
    return {
        key: cv
        for key, cv in splitters.items()
        if sum(map(key.startswith, tuners)) == 1 and _uses_groups(cv)
    }


def _uses_groups(cv: Any) -> bool:
    """scikit-learn's say so. Any other may."""
    is_foreign = not type(cv).__module__.startswith("sklearn.")
    return is_foreign or bool(get_routing_for_object(cv).consumes("split", ["groups"]))
