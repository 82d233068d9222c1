"""Identify an estimator or a scorer by all that decides its scores, in any process.

A library's classes and functions count by name. The user's own count by their code, and by every
value that it can reach: defaults, closures, globals and attributes. Saved files hold these
digests, so a change to what is hashed needs a new checkpoint format.
"""

import copyreg
import hashlib
import inspect
from collections.abc import Collection, Mapping
from functools import cached_property, partial, partialmethod
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from skmontage.execution.bytecode import closure_read, globals_read
from skmontage.execution.libraries import library_name, module_name

NAME = "checkpoint_name"

# Parameters that change how a fit runs, not what it gives.
_INCIDENTAL = {"n_jobs", "verbose"}
_IN_LIBRARIES = {"memory", "verbosity", "num_threads", "num_thread", "nthreads", "nthread"}
_ATOMS = (type(None), type(...), type(NotImplemented), bool, int, float, complex, str)
# A scorer that counts or caches changes as it runs. It keeps the digest that it started with.
_ORIGINS: dict[str, str] = {}


class Identity:
    """What `value` is. An object with a ``checkpoint_name`` counts by that, unless not `by_name`.

    Attributes
    ----------
    digest : str
    unknown : list of str
        What could not be read, and so is not in the digest.
    is_named : bool
        Whether a name stood for any of it.
    is_plain : bool
        Whether library names and reprs tell it all, which is what format 1 went by.
    """

    def __init__(self, value: Any, by_name: bool = True) -> None:
        self.unknown: list[str] = []
        self.is_named = False
        self.is_plain = True
        self._by_name = by_name
        self._done: dict[int, tuple[str, Any]] = {}  # with the object, or its id could be reused
        self._open: dict[int, int] = {}  # the depth of each object that is being read
        self._exact = self._digest(value)
        self.digest = _ORIGINS.get(self._exact, self._exact)
        self._done.clear()

    def descends_from(self, earlier: "Identity") -> None:
        """Note that running turned `earlier` into this, so that both count as the same."""
        if self._exact != earlier._exact:
            _ORIGINS[self._exact] = earlier.digest

    def _digest(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return repr(value)
        if type(value) is bytes:
            return hashlib.sha256(value).hexdigest()
        key = id(value)
        if key in self._open:
            return f"<{len(self._open) - self._open[key]} up>"
        if key not in self._done:
            self._open[key] = len(self._open)
            try:
                text = " ".join(map(self._digest, self._parts(value)))
            except Exception:  # such as a lock, a generator or an open file
                self.unknown.append(f"an object of type {type(value).__name__}")
                text = "unknown"
            del self._open[key]
            self._done[key] = hashlib.sha256(text.encode()).hexdigest(), value
        return self._done[key][0]

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind in (dict, MappingProxyType):
            return ["dict", *value.items()]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self._digest, value))]
        if kind in (np.ndarray, np.memmap) or isinstance(value, np.generic):
            return _array(np.asarray(value))
        if kind is CodeType:
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_names
            return ["code", *shape, value.co_code, value.co_exceptiontable, value.co_consts]
        if kind in (staticmethod, classmethod):
            return [kind, value.__func__]
        if isinstance(value, property):
            return ["property", value.fget, value.fset]
        if isinstance(value, cached_property):
            return ["property", value.func]
        if isinstance(value, ModuleType):
            return ["module", module_name(value.__name__) or _sorted(vars(value))]
        name = _given_name(value) if self._by_name else None
        if name is not None:
            self.is_named = True
            method = value.__name__ if kind is MethodType else None
            owner = value.__self__ if method else value
            parameters = _parameters(owner) if _is_estimator(owner) else None
            return ["named", name, type(owner).__name__, method, parameters]
        if value is eval or value is exec or value is globals:
            self.unknown.append(f"a call of {value.__name__}")
        name = library_name(value)
        if name:
            return ["library", name]
        if _is_estimator(value):
            return self._estimator(value)
        if kind is partial:
            return ["partial", value.func, value.args, _sorted(value.keywords)]
        if kind not in (FunctionType, MethodType) and not isinstance(value, type):
            return self._object(value)
        self.is_plain = False
        if kind is MethodType:
            return ["method", value.__func__, value.__self__]
        return self._function(value) if kind is FunctionType else _class(value)

    def _estimator(self, estimator: Any) -> list[Any]:
        # A frozen estimator, or one that a scorer holds, is used as it was fitted.
        is_fitted = any(key.endswith("_") for key in getattr(estimator, "__dict__", ()))
        if library_name(type(estimator)) and not is_fitted:
            return ["estimator", type(estimator), _parameters(estimator)]
        self.is_plain = False
        return [
            "estimator",
            type(estimator),
            _parameters(estimator),
            _state(estimator, _INCIDENTAL),
        ]

    def _object(self, value: Any) -> list[Any]:
        """As pickle would take it apart."""
        kind = type(value)
        if value is check_random_state(None):  # SciPy's distributions hold it, and it never rests
            return ["NumPy's global generator"]
        if kind.__module__.startswith("numba.") and hasattr(value, "py_func"):
            return ["compiled", value.py_func]  # its pickle differs in each process
        reducer = copyreg.dispatch_table.get(kind)
        pieces = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(pieces, str):  # pickle would look it up, as it does under functools.cache
            is_ufunc = isinstance(value, np.ufunc) and pieces.isidentifier()
            return ["global", kind, pieces if is_ufunc else value.__wrapped__]
        build, arguments, state, items, pairs = (*pieces, None, None, None)[:5]
        if isinstance(state, dict) and NAME in state:
            state = {key: member for key, member in state.items() if key != NAME}
        if module_name(kind.__module__):
            self.is_plain &= _prints_whole(value)
        else:  # a __getstate__ may leave out what matters
            state = [kind, state, _state(value)]
        return ["object", build, arguments, state or None, list(items or ()), list(pairs or ())]

    def _function(self, function: FunctionType) -> list[Any]:
        cells = list(closure_read(function))
        bound = function.__defaults__, function.__kwdefaults__, cells, _sorted(vars(function))
        # A library's decorator may wrap the user's code. The library's own globals do not count.
        home = function.__globals__.get("__name__")
        library = module_name(home) if home and home != "builtins" else None
        read = library or list(globals_read(function))
        return ["function", function.__code__, *bound, read, vars(function).get("__wrapped__")]


def _prints_whole(value: Any) -> bool:
    try:
        return "..." not in repr(value)
    except AttributeError:  # scikit-learn 1.6 cannot print a scorer of a partial function
        return False


def _given_name(value: Any) -> Any:
    name = inspect.getattr_static(value, NAME, None)
    if isinstance(value, MethodType):
        return _given_name(value.__self__)
    if name is None or name is getattr(getattr(value, "__wrapped__", None), NAME, None):
        return None  # a decorator copies the name of what it wraps, yet is something else
    return getattr(value, NAME)


def _array(array: np.ndarray) -> list[Any]:
    if array.dtype.names:  # the padding between fields holds anything
        return ["records", {name: array[name] for name in array.dtype.names}]
    if array.dtype.kind not in "biufcmM":
        return ["array", array.shape, array.tolist()]
    content = hashlib.sha256(array.ravel().view("u1").data).digest()
    return ["array", array.dtype.str, array.shape, content]


def _class(kind: type) -> list[Any]:
    # Of the dunder names only methods count: Python and pickle keep notes under the others.
    methods = (FunctionType, staticmethod, classmethod, property, partial, partialmethod)
    members = {
        name: member
        for name, member in sorted(vars(kind).items())
        if name not in (NAME, "_abc_impl") and (name[:2] != "__" or isinstance(member, methods))
    }
    return ["class", kind.__name__, kind.__bases__, members]


def _is_estimator(value: Any) -> bool:
    return hasattr(type(value), "get_params")


def _parameters(estimator: Any) -> dict[str, Any]:
    parameters = estimator.get_params(deep=False)
    ignored = set(_INCIDENTAL)
    if library_name(type(estimator)):  # defaults are left out, so that a library may add some
        ignored |= _IN_LIBRARIES
        for name, declared in inspect.signature(type(estimator)).parameters.items():
            setting = parameters.get(name)
            if type(setting) in _ATOMS and repr(setting) == repr(declared.default):
                ignored.add(name)
    return _sorted(parameters, ignored)


def _state(value: Any, ignored: Collection[str] = ()) -> list[Any]:
    state: Any = object.__getstate__(value)
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    return [_sorted(attributes or {}, ignored), _sorted(slots, ignored)]


def _sorted(attributes: Mapping[str, Any], ignored: Collection[str] = ()) -> dict[str, Any]:
    names = sorted(attributes.keys() - {NAME, *ignored})
    return {name: attributes[name] for name in names if not name[:2] == name[-2:] == "__"}
