"""Decide whether a decoder that starts with pyRiemann or MNE can take a fast path."""

import warnings
from collections.abc import Callable
from dataclasses import fields
from itertools import takewhile
from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skmontage.channels.inputs.data import owners_of
from skmontage.channels.inputs.memory import memory_limit
from skmontage.criteria.fast.decoders.deferred import DeferredTangentSpace
from skmontage.criteria.fast.decoders.moments import ESTIMATORS, BlockEngine, Moments
from skmontage.criteria.fast.decoders.spatial import CSP, MDM, TangentSpace, metrics_of
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.measures import Measure
from skmontage.criteria.tailoring import steps_of

_CSP_ESTIMATORS = {None: "scm", "empirical": "scm", "ledoit_wolf": "lwf", "oas": "oas"}
# For an estimator: its fast path's name, its scaler and its classifier; or None.
FastPath = Callable[[Any], tuple[str, Any, Any] | None]


def decoder_engine(generic: GenericEngine, allowed: np.ndarray, fast_path: FastPath) -> Any:
    """An engine that gives the scores of `generic` sooner; or None."""
    steps = steps_of(generic.estimator)
    first, *rest = steps
    values = generic.values
    readable = allowed[owners_of(generic.entries)]
    # A scorer of the user's own may look at the signals, or at the decoder's first step.
    is_plain = type(generic.scorer).__module__.partition(".")[0] in ("sklearn", "skmontage")
    if values.ndim != 3 or generic.weights is not None or not is_plain or values.shape[2] < 2:
        return None
    if _has_pipeline_subclass(generic.estimator):
        return None
    if generic.matrices:
        return _engine_for_matrices(generic, steps, fast_path) if _is_riemannian(steps) else None
    too_large = 16 * len(values) * values.shape[1] ** 2 > memory_limit() / 2
    if too_large or not rest or not np.isfinite(values.sum(axis=(0, 2))[readable]).all():
        return None
    if (
        _is_exactly(first, "mne", "CSP")
        and _is_plain_csp(first, generic)
        and _mne_accepts(first, generic)
    ):
        kind = _CSP_ESTIMATORS.get(first.reg, "scm")
        moments = Moments.of(values, readable, kind, centre=False)
        after = make_pipeline(*rest)
        return CSP(generic, moments, first, after, fast_path(after))
    is_covariances = _is_exactly(first, "pyriemann", "Covariances") and not first.kwds
    if not is_covariances or first.estimator not in list(ESTIMATORS):
        return None
    settings = {field.name: getattr(generic, field.name) for field in fields(generic)}
    moments = Moments.of(values, readable, first.estimator, centre=True)
    blocks = BlockEngine(**settings | {"estimator": make_pipeline(*rest)}, moments=moments)
    if _is_riemannian(rest):
        return _riemannian_engine(blocks, moments, rest, fast_path) or blocks
    return blocks


def _engine_for_matrices(generic: GenericEngine, steps: list[Any], fast_path: FastPath) -> Any:
    stack = np.ascontiguousarray(generic.values.transpose(1, 2, 0), dtype=np.float64)
    return _riemannian_engine(generic, Moments(stack, None, 0), steps, fast_path)


def _riemannian_engine(
    fallback: GenericEngine, moments: Moments, steps: list[Any], fast_path: FastPath
) -> Any:
    before = [step.func for step in takewhile(_is_function, steps)]
    step, *rest = steps[len(before) :]
    mean_metric, map_metric = metrics_of(step)
    if mean_metric not in ("riemann", "logeuclid", "euclid") or map_metric != "riemann":
        return None
    if _is_exactly(step, "pyriemann", "MDM"):
        is_known = isinstance(fallback.scorer, Measure) and len(fallback.classes)
        return MDM(fallback, moments, step) if is_known and not before else None
    if step.tsupdate or not rest:
        return None
    after = make_pipeline(*rest)
    return TangentSpace(fallback, moments, step, after, fast_path(after), before)


def _has_pipeline_subclass(estimator: Any) -> bool:
    """A subclass, such as imbalanced-learn's, may do more than run its steps."""
    parts = [estimator, *estimator.get_params().values()]
    return any(isinstance(part, Pipeline) and type(part) is not Pipeline for part in parts)


def _is_riemannian(steps: list[Any]) -> bool:
    step = next((step for step in steps if not _is_function(step)), None)
    if _is_exactly(step, "pyriemann", "MDM"):
        return step is steps[-1]
    return _is_exactly(step, "pyriemann", "TangentSpace") or type(step) is DeferredTangentSpace


def _is_function(step: Any) -> bool:
    return (
        type(step) is FunctionTransformer
        and step.func is not None
        and not (step.validate or step.kw_args)
    )


def _is_exactly(step: Any, library: str, name: str) -> bool:
    """Of that exact type, since a subclass may do anything. It imports nothing."""
    return type(step).__name__ == name and type(step).__module__.partition(".")[0] == library


def _is_plain_csp(csp: Any, generic: GenericEngine) -> bool:
    is_shrunk = isinstance(csp.reg, Real) or csp.reg in list(_CSP_ESTIMATORS)
    return (
        is_shrunk
        and len(generic.classes) == 2
        and csp.rank is None
        and csp.cov_method_params is None
        and getattr(csp, "info", None) is None
        and csp.cov_est == "concat"
        and csp.transform_into == "average_power"
        and csp.log is not False
        and getattr(csp, "restr_type", "restricting") == "restricting"
    )


def _mne_accepts(csp: Any, generic: GenericEngine) -> bool:
    """Fit a toy problem, so that what MNE refuses is left for it to refuse."""
    import mne

    X, y = np.random.default_rng(0).normal(size=(4, 2, 16)), np.tile(generic.classes, 2)
    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            clone(csp).fit(X, y)
    except (TypeError, ValueError):
        return False
    return True
