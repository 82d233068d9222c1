"""The compiled building blocks of every fast path.

Data is laid out as `rows`, of shape (n_columns, n_samples), and a subset is a list of indices
into it, so that trying a subset copies nothing.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
# For data of up to this many values, NumPy is quicker than compiling, unless a model says less.
MOST_UNCOMPILED = 1_000_000
_COMPILING = (
    "Compiling a fast path for skmontage. This takes some seconds, and is then kept on disk."
)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk where that is possible, and release the GIL."""
    return cast(Function, _Kernel(function, set()))


def summing_kernel(function: Function) -> Function:
    """As `kernel`, but sums may be reordered so that they vectorise. NaN keeps its meaning."""
    return cast(Function, _Kernel(function, {"reassoc", "contract"}))


class _Kernel:
    """It imports numba only when it is called: that takes longer than a small search does."""

    def __init__(self, function: Any, liberties: set[str]) -> None:
        update_wrapper(self, function)
        self._function, self._liberties = function, liberties

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        options = {"nogil": True, "error_model": "numpy", "fastmath": self._liberties}
        try:
            compiled = _numba().njit(self._function, cache=True, **options)
        except (RuntimeError, OSError):  # no folder can be written
            compiled = _numba().njit(self._function, **options)
        if compiled is not self._function:  # as it is under NUMBA_DISABLE_JIT
            compiled.compile = partial(_despite_a_full_disk, compiled.compile)
        return compiled


@cache
def _numba() -> Any:
    import numba.extending

    @numba.extending.typeof_impl.register(_Kernel)
    def type_of(kernel: _Kernel, context: Any) -> Any:  # so that kernels can call one another
        return numba.typeof(kernel.compiled)

    return numba


class _Patience:
    """Says so, once, when compiling has taken a while in all."""

    def __init__(self, seconds: float) -> None:
        self.left = seconds

    @contextmanager
    def waiting(self) -> Iterator[None]:
        left = self.left
        started = time.monotonic()
        timer = threading.Timer(left, self._say)
        if left < np.inf:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()
            if self.left < np.inf:
                self.left = max(left - time.monotonic() + started, 0)

    def _say(self) -> None:
        if self.left < np.inf:
            self.left = np.inf
            logging.getLogger("skmontage").warning(_COMPILING)


_PATIENCE = _Patience(2.0)


def _despite_a_full_disk(compile_for: Callable[[Any], Any], signature: Any) -> Any:
    with _PATIENCE.waiting():
        try:
            return compile_for(signature)
        except OSError:  # numba keeps the code before it saves it, so asking again writes nothing
            return compile_for(signature)


@kernel
def project(
    rows: np.ndarray, columns: np.ndarray, start: int, weights: np.ndarray, out: np.ndarray
) -> None:
    """Add ``weights @ rows[columns, start : start + len(out)]`` to `out`.

    Every sample is summed in the same order, so equal samples get exactly equal results.
    """
    stop = start + len(out)
    whole = len(columns) // 4 * 4
    for j in range(0, whole, 4):
        a, b = rows[columns[j], start:stop], rows[columns[j + 1], start:stop]
        c, d = rows[columns[j + 2], start:stop], rows[columns[j + 3], start:stop]
        wa, wb, wc, wd = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        for i in range(len(out)):
            out[i] += (wa * a[i] + wb * b[i]) + (wc * c[i] + wd * d[i])
    for j in range(whole, len(columns)):
        a, wa = rows[columns[j], start:stop], weights[j]
        for i in range(len(out)):
            out[i] += wa * a[i]


@summing_kernel
def correlate(
    rows: np.ndarray, columns: np.ndarray, start: int, vector: np.ndarray, out: np.ndarray
) -> None:
    """Set `out` to ``rows[columns, start : start + len(vector)] @ vector``."""
    stop = start + len(vector)
    whole = len(columns) // 4 * 4
    for j in range(0, whole, 4):
        a, b = rows[columns[j], start:stop], rows[columns[j + 1], start:stop]
        c, d = rows[columns[j + 2], start:stop], rows[columns[j + 3], start:stop]
        sa = sb = sc = sd = 0.0
        for i in range(len(vector)):
            sa += a[i] * vector[i]
            sb += b[i] * vector[i]
            sc += c[i] * vector[i]
            sd += d[i] * vector[i]
        out[j], out[j + 1], out[j + 2], out[j + 3] = sa, sb, sc, sd
    for j in range(whole, len(columns)):
        out[j] = dot(rows[columns[j], start:stop], vector)


@summing_kernel
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def add_scaled(factor: float, source: np.ndarray, out: np.ndarray) -> None:
    """``out += factor * source``, without a temporary."""
    for i in range(len(out)):
        out[i] += factor * source[i]


@summing_kernel
def cholesky(matrix: np.ndarray) -> float:
    """Overwrite the lower triangle with its Cholesky factor. Quicker than LAPACK when small.

    Returns the smallest share of a diagonal element that earlier columns leave unexplained:
    1 for a diagonal matrix, 0 for a singular one, whose factor is left unfinished.
    """
    size = len(matrix)
    independence = 1.0
    for j in range(size):
        row = matrix[j]
        pivot = row[j]
        for t in range(j):
            pivot -= row[t] * row[t]
        if not pivot > 0:
            return 0.0
        independence = min(independence, pivot / row[j])
        row[j] = np.sqrt(pivot)
        inverse = 1 / row[j]
        whole = size - (size - j - 1) % 4
        for i in range(j + 1, whole, 4):
            a, b, c, d = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
            sa, sb, sc, sd = a[j], b[j], c[j], d[j]
            for t in range(j):
                sa -= a[t] * row[t]
                sb -= b[t] * row[t]
                sc -= c[t] * row[t]
                sd -= d[t] * row[t]
            a[j], b[j], c[j], d[j] = sa * inverse, sb * inverse, sc * inverse, sd * inverse
        for i in range(whole, size):
            a = matrix[i]
            sa = a[j]
            for t in range(j):
                sa -= a[t] * row[t]
            a[j] = sa * inverse
    return independence


@summing_kernel
def cholesky_solve(factor: np.ndarray, vector: np.ndarray) -> None:
    """Overwrite `vector` with ``inv(L @ L.T) @ vector``, for the `factor` L from `cholesky`."""
    for i in range(len(vector)):
        row = factor[i]
        rest = vector[i]
        for t in range(i):
            rest -= row[t] * vector[t]
        vector[i] = rest / row[i]
    for i in range(len(vector) - 1, -1, -1):
        row = factor[i]
        solved = vector[i] = vector[i] / row[i]
        for t in range(i):
            vector[t] -= solved * row[t]


@kernel
def gather(
    values: np.ndarray,
    samples: np.ndarray,
    columns: np.ndarray,
    centre: np.ndarray,
    gain: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Set ``rows[columns]`` to those rows of ``((values[samples] - centre) * gain).T``."""
    for start in range(0, len(samples), 8):  # as many rows as the cache can hold open
        strip = samples[start : start + 8]
        for column in columns:
            out = rows[column, start:]
            offset, factor = centre[column], gain[column]
            for i in range(len(strip)):
                out[i] = (values[strip[i], column] - offset) * factor
