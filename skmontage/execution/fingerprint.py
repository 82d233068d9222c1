"""Digests of a search's data and settings, and of its estimator and scoring as format 1 knew them.

Saved files hold these digests. Nothing here may depend on a library's version or on pickle,
and a change to what is hashed needs a new checkpoint format.
"""

import hashlib
import inspect
import json
import re
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from skmontage.execution.identity import NAME

# Parameters that change how a fit runs, not what it gives.
_INCIDENTAL = {"n_jobs", "num_threads", "verbose", "verbosity", "memory"}
_ROWS_AT_ONCE = 2**20


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(_plain(value), sort_keys=True).encode()).hexdigest()


def digest_arrays(arrays: Iterable[np.ndarray]) -> str:
    state = hashlib.sha256()
    for array in arrays:
        state.update(json.dumps(array.shape).encode())
        step = max(_ROWS_AT_ONCE * len(array) // max(array.size, 1), 1)
        for start in range(0, len(array), step):
            state.update(np.ascontiguousarray(array[start : start + step], dtype="<f8").data)
    return state.hexdigest()


def _plain(value: Any) -> Any:
    """`value` as JSON can hold it."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, np.ndarray):
        return digest_arrays([value.ravel()]) if value.dtype.kind in "biuf" else _plain(list(value))
    if isinstance(value, Mapping):
        return {str(key): _plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(member) for member in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.random.RandomState):
        return _plain(value.get_state())
    if isinstance(value, partial):
        return _plain([value.func, value.args, value.keywords])
    if inspect.isfunction(value):
        return _plain_function(value)
    if hasattr(value, "get_params") and not inspect.isclass(value):
        return [type(value).__name__, _plain(_chosen_parameters(value))]
    if type(value).__repr__ is object.__repr__:
        state = getattr(value, "__dict__", {})
        return [type(value).__name__, _plain({key: state[key] for key in state if key != NAME})]
    # A scorer's repr shows only the name of the function that it wraps.
    wrapped = [part for part in getattr(value, "__dict__", {}).values() if inspect.isfunction(part)]
    return [re.sub(r" at 0x\w+", "", repr(value)), _plain(wrapped)]


def _plain_function(function: Any) -> Any:
    """A library's function by name, and a user's own by what it does."""
    folders = Path(function.__code__.co_filename).parts
    is_installed = "site-packages" in folders or "dist-packages" in folders
    if is_installed or str(function.__module__).startswith("skmontage."):
        return function.__qualname__
    bound = [*(function.__defaults__ or ()), *inspect.getclosurevars(function).nonlocals.values()]
    return [_plain_code(function.__code__), [v for v in bound if isinstance(v, str | int | float)]]


def _plain_code(code: CodeType) -> Any:
    constants = [
        _plain_code(constant) if isinstance(constant, CodeType) else _plain(constant)
        for constant in code.co_consts
    ]
    return [code.co_code.hex(), code.co_names, constants]


def _chosen_parameters(estimator: Any) -> dict[str, Any]:
    """Those that differ from the default, so that a library may add parameters."""
    defaults = {
        name: repr(parameter.default)
        for name, parameter in inspect.signature(type(estimator)).parameters.items()
    }
    return {
        name: setting
        for name, setting in estimator.get_params(deep=False).items()
        if name not in _INCIDENTAL and repr(setting) != defaults.get(name)
    }
