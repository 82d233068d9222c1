"""A forward step of a linear classifier, compiled: each subset extends its parent by a block.

A Cholesky factor of the parent would not serve, since shrinkage adds to the whole diagonal an
amount that depends on the subset. So the parent is rotated to tridiagonal form, whose factor is
quick to find under any such amount.
"""

import numpy as np

from skmontage.compiled import add_scaled, cholesky, cholesky_solve, dot, kernel, project


@kernel
def extend_parent(
    matrix: np.ndarray,
    shared: np.ndarray,
    extra: np.ndarray,
    scale: float,
    shifts: np.ndarray,
    least_pivot: float,
    targets: np.ndarray,
    anchors: np.ndarray,
    offsets: np.ndarray,
    rows: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """Solve ``scale * matrix + shift * I`` for `targets`, on `shared` and each row of `extra`.

    Returns ``slopes @ (rows - anchors) + offsets``, with a row for each subset and output, and
    whether every pivot was above `least_pivot` times the trace, without which those are unfinished.
    """
    p = len(shared)
    n_subsets, e = extra.shape
    n_outputs = len(targets)
    parent = np.empty((p, p))
    wide = np.empty((p, len(matrix) + n_outputs))
    of_parent = np.empty((p, rows.shape[1]))
    for i in range(p):
        row = matrix[shared[i]]
        for j in range(p):
            parent[i, j] = scale * row[shared[j]]
        for j in range(len(row)):
            wide[i, j] = scale * row[j]
        for k in range(n_outputs):
            wide[i, len(row) + k] = targets[k, shared[i]]
        for j in range(rows.shape[1]):
            of_parent[i, j] = rows[shared[i], j]
    turn = _tridiagonalise(parent)
    turned = np.dot(wide.T, turn.T)

    extra_slopes, shared_slopes = (
        np.empty((n_subsets * n_outputs, e)),
        np.empty((n_subsets * n_outputs, p)),
    )
    work, weighted = np.empty((e + n_outputs, p)), np.empty((e + n_outputs, p))
    inverses = np.empty(p)
    links = np.zeros(p)
    schur = np.empty((e, e))
    for m in range(n_subsets):
        trace = 0.0
        smallest = np.inf
        for i in range(p):  # L D L.T of the shifted parent
            pivot = parent[i, i] + shifts[m]
            trace += pivot
            if i:
                links[i] = parent[i, i - 1] * inverses[i - 1]
                pivot -= links[i] * parent[i, i - 1]
            inverses[i] = 1 / pivot
            smallest = min(smallest, pivot)
        for a in range(len(work)):
            source = turned[extra[m, a] if a < e else len(matrix) + a - e]
            for i in range(p):
                work[a, i] = source[i]
        for i in range(1, p):
            for a in range(len(work)):
                work[a, i] -= links[i] * work[a, i - 1]
        for a in range(len(work)):
            for i in range(p):
                weighted[a, i] = work[a, i] * inverses[i]
        for a in range(e):
            for b in range(a + 1):
                schur[a, b] = scale * matrix[extra[m, a], extra[m, b]] - dot(weighted[a], work[b])
            schur[a, a] += shifts[m]
            trace += scale * matrix[extra[m, a], extra[m, a]]
        is_sound = cholesky(schur) > 0
        for a in range(e):
            smallest = min(smallest, schur[a, a] ** 2)
        if not (is_sound and smallest > least_pivot * trace):
            return shared_slopes, False
        for k in range(n_outputs):
            extra_slope, shared_slope = (
                extra_slopes[m * n_outputs + k],
                shared_slopes[m * n_outputs + k],
            )
            for a in range(e):
                extra_slope[a] = targets[k, extra[m, a]] - dot(weighted[a], work[e + k])
            cholesky_solve(schur, extra_slope)
            for i in range(p):
                shared_slope[i] = weighted[e + k, i]
            for a in range(e):
                add_scaled(-extra_slope[a], weighted[a], shared_slope)
            for i in range(p - 1, 0, -1):
                shared_slope[i - 1] -= links[i] * shared_slope[i]

    shared_slopes = np.dot(shared_slopes, turn)
    decisions = np.dot(shared_slopes, of_parent)
    for row in range(len(decisions)):
        added = extra[row // n_outputs]
        k = row % n_outputs
        out = decisions[row]
        offset = offsets[k]
        for i in range(p):
            offset -= shared_slopes[row, i] * anchors[k, shared[i]]
        for a in range(e):
            offset -= extra_slopes[row, a] * anchors[k, added[a]]
        project(rows, added, 0, extra_slopes[row], out)
        for i in range(len(out)):
            out[i] += offset
    return decisions, True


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
