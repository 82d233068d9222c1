"""A forward step of a linear classifier, compiled: each subset extends its parent by a block.

A Cholesky factor of the parent would not serve, since shrinkage adds to the whole diagonal an
amount that depends on the subset. So the parent is rotated to tridiagonal form, whose factor is
quick to find under any such amount.
"""

import numpy as np

from skmontage.compiled import (
    add_scaled,
    cholesky,
    cholesky_solve,
    dot,
    kernel,
    project,
    summing_kernel,
)


@summing_kernel
def extend_parent(
    matrix: np.ndarray,
    shared: np.ndarray,
    extra: np.ndarray,
    scale: float,
    shifts: np.ndarray,
    least_pivot: float,
    targets: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """Solve ``scale * matrix + shift * I`` for `targets`, on `shared` and each row of `extra`.

    Returns the solutions, and whether every pivot was above `least_pivot` times the trace, without
    which they are unfinished.
    """
    p = len(shared)
    n_subsets, e = extra.shape
    n_outputs = len(targets)
    slopes = np.empty((n_subsets, n_outputs, p + e))
    parent = np.empty((p, p))
    # What borders the parent: the extra columns, then the targets. Subsets are the inner loop.
    border = np.empty((p, e + n_outputs, n_subsets))
    for i in range(p):
        row = matrix[shared[i]]
        for j in range(p):
            parent[i, j] = scale * row[shared[j]]
        for m in range(n_subsets):
            for a in range(e):
                border[i, a, m] = scale * row[np.uintp(extra[m, a])]
            for k in range(n_outputs):
                border[i, e + k, m] = targets[k, shared[i]]
    turn = _tridiagonalise(parent)
    border = np.dot(turn, border.reshape(p, -1)).reshape(border.shape)
    inverses, explained = _eliminate(parent, shifts, border, e)

    schur = np.empty((e, e))
    for m in range(n_subsets):
        trace = 0.0
        for i in range(p):
            trace += parent[i, i] + shifts[m]
        for a in range(e):
            for b in range(a + 1):
                schur[a, b] = scale * matrix[extra[m, a], extra[m, b]] - explained[a, b, m]
            schur[a, a] += shifts[m]
            trace += scale * matrix[extra[m, a], extra[m, a]]
        is_sound = cholesky(schur) > 0
        for a in range(e):
            is_sound &= schur[a, a] ** 2 > least_pivot * trace
        for i in range(p):
            is_sound &= 0 < inverses[i, m] * least_pivot * trace < 1
        if not is_sound:
            return slopes, False
        for k in range(n_outputs):
            for a in range(e):
                slopes[m, k, p + a] = targets[k, extra[m, a]] - explained[e + k, a, m]
            cholesky_solve(schur, slopes[m, k, p:])

    turned, of_extra = np.empty((p, n_subsets)), np.empty((e, n_subsets))
    for k in range(n_outputs):
        for m in range(n_subsets):
            for a in range(e):
                of_extra[a, m] = slopes[m, k, p + a]
        for i in range(p - 1, -1, -1):
            rest = border[i, e + k]
            for a in range(e):
                for m in range(n_subsets):
                    rest[m] -= of_extra[a, m] * border[i, a, m]
            if i + 1 < p:
                add_scaled(-parent[i + 1, i], turned[i + 1], rest)
            for m in range(n_subsets):
                turned[i, m] = rest[m] * inverses[i, m]
        of_shared = np.dot(turned.T, turn)
        for m in range(n_subsets):
            for i in range(p):
                slopes[m, k, i] = of_shared[m, i]
    return slopes, True


@summing_kernel
def _eliminate(
    parent: np.ndarray, shifts: np.ndarray, border: np.ndarray, e: int
) -> tuple[np.ndarray, np.ndarray]:
    """With each shifted parent as ``L @ D @ L.T``, overwrite `border` by ``inv(L) @ border``.

    Returns the inverse of D, and the lower triangle of ``border.T @ inv(D) @ border[:, :e]``.
    """
    p, width, n_subsets = border.shape
    inverses = np.empty((p, n_subsets))
    explained = np.zeros((width, e, n_subsets))
    for m in range(n_subsets):
        inverses[0, m] = 1 / (parent[0, 0] + shifts[m])
    for i in range(1, p):
        link, own = parent[i, i - 1], parent[i, i]
        for m in range(n_subsets):
            inverses[i, m] = 1 / (own + shifts[m] - link * link * inverses[i - 1, m])
        for a in range(width):
            for m in range(n_subsets):
                border[i, a, m] -= link * inverses[i - 1, m] * border[i - 1, a, m]
    for i in range(p):
        for a in range(width):
            for b in range(min(a + 1, e)):
                for m in range(n_subsets):
                    explained[a, b, m] += border[i, a, m] * border[i, b, m] * inverses[i, m]
    return inverses, explained


@kernel
def linear_decisions(
    shared: np.ndarray,
    extra: np.ndarray,
    slopes: np.ndarray,
    anchors: np.ndarray,
    offsets: np.ndarray,
    rows: np.ndarray,
) -> np.ndarray:
    """``slopes @ (rows - anchors) + offsets``, on `shared` and each row of `extra`."""
    p = len(shared)
    n_subsets, n_outputs, _ = slopes.shape
    # The intercept is the slope of a row of ones.
    of_parent = np.ones((p + 1, rows.shape[1]))
    for i in range(p):
        row = rows[shared[i]]
        for j in range(len(row)):
            of_parent[i, j] = row[j]
    weights = np.empty((n_subsets, n_outputs, p + 1))
    for m in range(n_subsets):
        for k in range(n_outputs):
            intercept = offsets[k]
            for i in range(p):
                weights[m, k, i] = slopes[m, k, i]
                intercept -= slopes[m, k, i] * anchors[k, shared[i]]
            for a in range(extra.shape[1]):
                intercept -= slopes[m, k, p + a] * anchors[k, extra[m, a]]
            weights[m, k, p] = intercept
    decisions = np.dot(weights.reshape(-1, p + 1), of_parent).reshape(n_subsets, n_outputs, -1)
    for m in range(n_subsets):
        for k in range(n_outputs):
            project(rows, extra[m], 0, slopes[m, k, p:], decisions[m, k])
    return decisions


@kernel
def _tridiagonalise(matrix: np.ndarray) -> np.ndarray:
    """Householder's method. Returns Q, and leaves the middle bands of ``Q @ matrix @ Q.T``."""
    size = len(matrix)
    turn = np.zeros((size, size))
    normals = np.zeros((size, size))
    image = np.empty(size)
    for j in range(size - 2):
        v, w = normals[j, j + 1 :], image[j + 1 :]
        for i in range(len(v)):
            v[i] = matrix[j, j + 1 + i]
        length = -np.copysign(np.sqrt(dot(v, v)), v[0])
        v[0] -= length
        gain = np.sqrt(2 / dot(v, v)) if length else 0.0
        for i in range(len(v)):
            v[i] *= gain
        for i in range(len(v)):
            w[i] = dot(matrix[j + 1 + i, j + 1 :], v)
        add_scaled(-dot(v, w) / 2, v, w)
        for i in range(len(v)):
            row, vi, wi = matrix[j + 1 + i, j + 1 :], v[i], w[i]
            for t in range(len(v)):
                row[t] -= vi * w[t] + wi * v[t]
        matrix[j + 1, j] = length
    for i in range(size):
        turn[i, i] = 1
    for j in range(size - 3, -1, -1):
        v = normals[j, j + 1 :]
        for i in range(j + 1, size):
            add_scaled(-dot(turn[i, j + 1 :], v), v, turn[i, j + 1 :])
    return turn
