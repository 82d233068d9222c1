"""Means and logarithms of covariance matrices, for several subsets and all epochs at once.

Stacks have shape (n_subsets, size, size, n_epochs), so that the arithmetic runs along the epochs.
A matrix is held as a root: any A for which it is ``A @ A.T``. Whitening it is then one product. Its
logarithm follows once the columns of A are orthogonal, which from step to step they nearly stay.
"""

import numpy as np

from skmontage.compiled import summing_kernel
from skmontage.criteria.covariance import of_eigenvalues

_MOST_STEPS = 50
_MOST_SWEEPS = 30
# The last step, from a slope of this size, ends within about 1e-7 of the mean.
_TOLERANCE = 1e-6
_LEAST_INDEPENDENCE = 1e-10


def roots_of(matrices: np.ndarray) -> np.ndarray:
    """The Cholesky factors. Raises LinAlgError if some matrix is all but singular."""
    roots = np.zeros(matrices.shape)
    for j in range(matrices.shape[1]):
        column = matrices[:, j:, j] - np.einsum("bikn,bkn->bin", roots[:, j:, :j], roots[:, j, :j])
        if not (column[:, 0] > _LEAST_INDEPENDENCE * matrices[:, j, j]).all():
            raise np.linalg.LinAlgError
        np.divide(column, np.sqrt(column[:, :1]), out=roots[:, j:, j])
    return roots


def whiten(roots: np.ndarray, metric: str, is_small: bool) -> tuple[np.ndarray, np.ndarray]:
    """``M ** -0.5`` for the "riemann", "logeuclid" or "euclid" mean M, and the roots under it."""
    if metric == "logeuclid":
        turned = roots.copy()
        whitener = of_eigenvalues(np.exp, _mean_log(turned, is_small, _MOST_SWEEPS) / -2)
        return whitener, times(whitener, turned)
    whitener = of_eigenvalues(lambda values: values**-0.5, _mean_product(roots, roots))
    whitened = times(whitener, roots)
    identity = np.eye(roots.shape[1])
    if metric == "euclid":
        return whitener, whitened
    # Gradient descent, with Barzilai and Borwein's steps. The rotations converge along with it.
    rates = np.ones((len(roots), 1, 1))
    last_slope = None
    for _ in range(_MOST_STEPS):
        slope = _mean_log(whitened, is_small, 2 if last_slope is None else 1)
        if last_slope is not None:
            change = last_slope - slope
            rates = rates * _inner(last_slope, change) / (_inner(change, change) + 1e-300)
            rates = rates.clip(0.2, 1)
        last_slope = slope
        half = slope * (rates / -2)
        step = identity + half + half @ half / 2  # near enough to its exponential
        whitener = step @ whitener
        if _inner(slope, slope).max() <= _TOLERANCE**2:
            left, _, right = np.linalg.svd(whitener)
            turn = (left @ right).swapaxes(1, 2)
            return turn @ whitener, times(turn @ step, whitened)
        whitened = times(step, whitened)
    raise np.linalg.LinAlgError


def tangent_vectors(whitened: np.ndarray, is_small: bool) -> np.ndarray:
    """As pyRiemann's `tangent_space`: (n_subsets, n_features, n_epochs)."""
    squares = _orthogonalise(whitened, is_small, _MOST_SWEEPS)
    weighted = whitened * (np.log(squares) / squares)[:, None]
    rows = []
    for i in range(whitened.shape[1]):
        rows.append(np.einsum("bkn,bjkn->bjn", weighted[:, i], whitened[:, i:]))
        rows[-1][:, 1:] *= np.sqrt(2)
    return np.concatenate(rows, axis=1)


def squared_distances(whitened: np.ndarray, is_small: bool) -> np.ndarray:
    return np.square(np.log(_orthogonalise(whitened, is_small, _MOST_SWEEPS))).sum(axis=1)


def times(matrices: np.ndarray, roots: np.ndarray) -> np.ndarray:
    return (matrices @ roots.reshape(*roots.shape[:2], -1)).reshape(roots.shape)


def _mean_log(roots: np.ndarray, is_small: bool, n_sweeps: int) -> np.ndarray:
    squares = _orthogonalise(roots, is_small, n_sweeps)
    return _mean_product(roots * (np.log(squares) / squares)[:, None], roots)


def _mean_product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    shape = *first.shape[:2], -1
    return first.reshape(shape) @ second.reshape(shape).swapaxes(1, 2) / first.shape[3]


def _inner(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first * second).sum(axis=(1, 2), keepdims=True)


def _orthogonalise(roots: np.ndarray, is_small: bool, n_sweeps: int) -> np.ndarray:
    """Rotate the columns of each root, in place. Returns their squared lengths, the eigenvalues."""
    if is_small:
        vectors, lengths, _ = np.linalg.svd(roots.transpose(0, 3, 1, 2))
        roots[:] = (vectors * lengths[:, :, None]).transpose(0, 2, 3, 1)
        return np.square(lengths.swapaxes(1, 2))
    squares = np.einsum("bikn,bikn->bkn", roots, roots)
    _jacobi(roots, squares, n_sweeps)
    return squares


@summing_kernel
def _jacobi(stack: np.ndarray, lengths: np.ndarray, n_sweeps: int) -> None:
    """Hestenes' one-sided method, with every epoch taking the same pair of columns together."""
    _, size, _, n = stack.shape
    products, cosines, sines = np.empty(n), np.empty(n), np.empty(n)
    for subset in range(len(stack)):
        roots, squares = stack[subset], lengths[subset]
        for _ in range(n_sweeps):
            slant = 0.0
            for p in range(size):
                for q in range(p):
                    first, second = squares[p], squares[q]
                    for e in range(n):
                        products[e] = 0.0
                    for i in range(size):
                        a, b = roots[i, p], roots[i, q]
                        for e in range(n):
                            products[e] += a[e] * b[e]
                    off = on = 0.0
                    for e in range(n):
                        gap = second[e] - first[e]
                        twice = 2 * products[e]
                        off, on = off + twice * twice, on + first[e] * second[e]
                        spread = np.copysign(np.sqrt(gap * gap + twice * twice) + 1e-150, gap)
                        gain = np.copysign(1 / np.sqrt(2 * spread * (spread + gap)), gap)
                        cosines[e], sines[e] = (spread + gap) * gain, twice * gain
                        first[e] -= (spread - gap) / 2
                        second[e] += (spread - gap) / 2
                    slant = max(slant, off / on)
                    for i in range(size):
                        a, b = roots[i, p], roots[i, q]
                        for e in range(n):
                            x, y = a[e], b[e]
                            a[e] = cosines[e] * x - sines[e] * y
                            b[e] = sines[e] * x + cosines[e] * y
            if slant < 1e-11:  # a sweep squares it, so this one has left next to nothing
                break
