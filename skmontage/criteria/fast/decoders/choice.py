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
from skmontage.criteria.fast.decoders.moments import ESTIMATORS, BlockEngine, Moments
from skmontage.criteria.generic import GenericEngine, steps_of
from skmontage.criteria.measures import Measure

_CSP_ESTIMATORS = {None: "scm", "empirical": "scm", "ledoit_wolf": "lwf", "oas": "oas"}
# For an estimator: its fast path's name, its scaler and its classifier; or None.
FastPath = Callable[[Any], tuple[str, Any, Any] | None]


def decoder_engine(generic: GenericEngine, allowed: np.ndarray, fast_path: FastPath) -> Any:
    """An engine that gives the scores of `generic` sooner; or None."""
    first, *rest = steps = steps_of(generic.estimator)
    values, readable = generic.values, allowed[owners_of(generic.entries)]
    # A scorer of the user's own may look at the signals, or at the decoder's first step.
    is_plain = type(generic.scorer).__module__.partition(".")[0] in ("sklearn", "skmontage")
    if values.ndim != 3 or generic.weights is not None or not is_plain or values.shape[2] < 2:
        return None
    if _has_own_pipeline(generic.estimator):
        return None
    if generic.matrices:
        return _of_matrices(generic, steps, fast_path) if _is_riemannian(steps) else None
    too_large = 16 * len(values) * values.shape[1] ** 2 > memory_limit() / 2
    if too_large or not rest or not np.isfinite(values.sum(axis=(0, 2))[readable]).all():
        return None
    if _is(first, "mne", "CSP") and _is_plain_csp(first, generic) and _accepts(first, generic):
        from skmontage.criteria.fast.decoders.spatial import CSP

        kind = _CSP_ESTIMATORS.get(first.reg, "scm")
        moments, after = Moments.of(values, readable, kind, centre=False), make_pipeline(*rest)
        return CSP(generic, moments, first, after, fast_path(after))
    is_covariances = _is(first, "pyriemann", "Covariances") and not first.kwds
    if not is_covariances or first.estimator not in list(ESTIMATORS):
        return None
    settings = {own.name: getattr(generic, own.name) for own in fields(generic)}
    moments = Moments.of(values, readable, first.estimator, centre=True)
    blocks = BlockEngine(**settings | {"estimator": make_pipeline(*rest)}, moments=moments)
    return (_is_riemannian(rest) and _riemannian(blocks, moments, rest, fast_path)) or blocks


def _of_matrices(generic: GenericEngine, steps: list[Any], fast_path: FastPath) -> Any:
    stack = np.ascontiguousarray(generic.values.transpose(1, 2, 0), dtype=np.float64)
    return _riemannian(generic, Moments(stack, None, 0), steps, fast_path)


def _riemannian(
    fallback: GenericEngine, moments: Moments, steps: list[Any], fast_path: FastPath
) -> Any:
    from skmontage.criteria.fast.decoders.spatial import MDM, TangentSpace, metrics_of

    before = [own.func for own in takewhile(_is_function, steps)]
    step, *rest = steps[len(before) :]
    mean, other = metrics_of(step)
    if mean not in ("riemann", "logeuclid", "euclid") or other != "riemann":
        return None
    if _is(step, "pyriemann", "MDM"):
        is_known = isinstance(fallback.scorer, Measure) and len(fallback.classes)
        return MDM(fallback, moments, step) if is_known and not before else None
    if step.tsupdate or not rest:
        return None
    after = make_pipeline(*rest)
    return TangentSpace(fallback, moments, step, after, fast_path(after), before)


def _has_own_pipeline(estimator: Any) -> bool:
    """A subclass, such as imbalanced-learn's, may do more than run its steps."""
    parts = [estimator, *estimator.get_params().values()]
    return any(isinstance(own, Pipeline) and type(own) is not Pipeline for own in parts)


def _is_riemannian(steps: list[Any]) -> bool:
    step = next((own for own in steps if not _is_function(own)), None)
    return _is(step, "pyriemann", "TangentSpace") or (
        _is(step, "pyriemann", "MDM") and step is steps[-1]
    )


def _is_function(step: Any) -> bool:
    return (
        type(step) is FunctionTransformer
        and step.func is not None
        and not (step.validate or step.kw_args)
    )


def _is(step: Any, library: str, name: str) -> bool:
    """Of that exact type, since a subclass may do anything. It imports nothing."""
    return type(step).__name__ == name and type(step).__module__.partition(".")[0] == library


def _is_plain_csp(csp: Any, generic: GenericEngine) -> bool:
    is_shrunk = isinstance(csp.reg, Real) or csp.reg in list(_CSP_ESTIMATORS)
    others = csp.rank, csp.cov_method_params, getattr(csp, "info", None)
    return (
        is_shrunk
        and len(generic.classes) == 2
        and all(own is None for own in others)
        and (csp.cov_est, csp.transform_into, csp.log is False)
        == ("concat", "average_power", False)
        and getattr(csp, "restr_type", "restricting") == "restricting"
    )


def _accepts(csp: Any, generic: GenericEngine) -> bool:
    """Fit a toy problem, so that what MNE refuses is left for it to refuse."""
    import mne

    X, y = np.random.default_rng(0).normal(size=(4, 2, 16)), np.tile(generic.classes, 2)
    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            clone(csp).fit(X, y)
    except (TypeError, ValueError):
        return False
    return True
