"""Linear systems that share no factor, solved side by side.

One small Cholesky factor has loops too short for the processor's vector instructions. So several
are found in lockstep, with the inner loop over subsets: entry (i, j) of the subset in some lane is
``system[i, j * _LANES + lane]``.
"""

import numpy as np

from skmontage.compiled import summing_kernel

_LANES = 16  # subsets at a time
_PANEL = 4  # columns at a time
_CACHE_LINE = 8  # values


@summing_kernel
def solve_in_lockstep(
    matrices: np.ndarray,
    mix: np.ndarray,
    diagonals: np.ndarray,
    targets: np.ndarray,
    subsets: np.ndarray,
    n_shared: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Solve each subset's `mix` of `matrices`, plus its row of `diagonals`, for `targets`.

    The first `n_shared` columns are the same in all `subsets`. Returns the solutions, and the
    pivots, which are not all positive if a solution is worthless.
    """
    n_subsets, width = subsets.shape
    size = -(-width // _PANEL) * _PANEL
    slopes, pivots = np.empty((n_subsets, len(targets), width)), np.empty((n_subsets, width))
    # The targets are further rows, so that factorising does half of the solving.
    system = _aligned(size + len(targets), size * _LANES)
    chosen = np.empty(_LANES, np.intp)
    for start in range(0, n_subsets, _LANES):
        for lane in range(_LANES):  # spare lanes repeat the last subset
            chosen[lane] = min(start + lane, n_subsets - 1)
        _clear(system)
        for k in range(len(matrices)):
            _add_matrix(system, matrices[k], mix[:, k], subsets, chosen, n_shared)
        for lane, m in enumerate(chosen):
            for j in range(size):
                system[j, j * _LANES + lane] += diagonals[m, j] if j < width else 1.0
            for output in range(len(targets)):
                for j in range(width):
                    system[size + output, j * _LANES + lane] = targets[output, subsets[m, j]]
        _factorise(system)
        for vector in system[size:]:
            _substitute(system, vector)
        for lane, m in enumerate(chosen):
            for j in range(width):
                pivots[m, j] = 1 / system[j, j * _LANES + lane] ** 2
                for output in range(len(targets)):
                    slopes[m, output, j] = system[size + output, j * _LANES + lane]
    return slopes, pivots


@summing_kernel
def _aligned(height: int, width: int) -> np.ndarray:
    """An empty array whose vectors do not straddle the lines of the cache."""
    room = np.empty(height * width + _CACHE_LINE)
    start = -np.intp(room.ctypes.data) // room.itemsize % _CACHE_LINE
    return room[start : start + height * width].reshape(height, width)


@summing_kernel
def _clear(system: np.ndarray) -> None:
    """Zero the lower triangle, and the rest of the panels on the diagonal."""
    for i in range(len(system)):
        row = system[i, : (i + _PANEL) * _LANES]
        for place in range(len(row)):
            row[place] = 0


@summing_kernel
def _add_matrix(
    system: np.ndarray,
    matrix: np.ndarray,
    mix: np.ndarray,
    subsets: np.ndarray,
    chosen: np.ndarray,
    n_shared: int,
) -> None:
    """Add to each lane its subset's share of `matrix`, reading shared rows where it can."""
    width = subsets.shape[1]
    shares, columns = np.empty(_LANES), np.empty((width, _LANES), np.uintp)
    for lane, m in enumerate(chosen):
        shares[lane] = mix[m]
        for j in range(width):
            columns[j, lane] = subsets[m, j]
    for i in range(n_shared):
        source, row = matrix[columns[i, 0]], system[i]
        for j in range(i + 1):
            value = source[columns[j, 0]]
            for lane in range(_LANES):
                row[j * _LANES + lane] += shares[lane] * value
        for j in range(n_shared, width):
            for lane in range(_LANES):
                system[j, i * _LANES + lane] += shares[lane] * source[columns[j, lane]]
    for i in range(n_shared, width):
        for lane in range(_LANES):
            source, share = matrix[columns[i, lane]], shares[lane]
            for j in range(n_shared, i + 1):
                system[i, np.uintp(j * _LANES + lane)] += share * source[columns[np.uintp(j), lane]]


@summing_kernel
def _factorise(system: np.ndarray) -> None:
    """Overwrite the lower triangle with its Cholesky factor, whose diagonal is left inverted."""
    for first in range(0, system.shape[1] // _LANES, _PANEL):
        start = first * _LANES
        a, b, c, d = system[first], system[first + 1], system[first + 2], system[first + 3]
        for i in range(first, len(system)):
            out = system[i, start:]
            _subtract_products(out, system[i], a, b, c, d, first // _PANEL)
            if i >= first + _PANEL:
                _divide(out, a[start:], b[start:], c[start:], d[start:])
                continue
            for j in range(i - first + 1):
                above = system[first + j, start:]
                for lane in range(_LANES):
                    place = j * _LANES + lane
                    rest = out[place]
                    for t in range(lane, place, _LANES):
                        rest -= out[t] * above[t]
                    out[place] = rest * above[place] if first + j < i else 1 / np.sqrt(rest)


@summing_kernel
def _subtract_products(
    out: np.ndarray,
    row: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    c: np.ndarray,
    d: np.ndarray,
    n_panels: int,
) -> None:
    """Take from four entries the products of `row` with four rows, over the earlier panels."""
    for panel in range(n_panels):
        for lane in range(_LANES):
            p, q, r, s = lane, lane + _LANES, lane + 2 * _LANES, lane + 3 * _LANES
            sa, sb, sc, sd = out[p], out[q], out[r], out[s]
            for column in range(_PANEL):
                t = np.uintp((panel * _PANEL + column) * _LANES + lane)
                sa -= row[t] * a[t]
                sb -= row[t] * b[t]
                sc -= row[t] * c[t]
                sd -= row[t] * d[t]
            out[p], out[q], out[r], out[s] = sa, sb, sc, sd


@summing_kernel
def _divide(out: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> None:
    """Solve four entries by the finished triangle above them."""
    for lane in range(_LANES):
        p, q, r, s = lane, lane + _LANES, lane + 2 * _LANES, lane + 3 * _LANES
        sa = out[p] * a[p]
        sb = (out[q] - sa * b[p]) * b[q]
        sc = (out[r] - sa * c[p] - sb * c[q]) * c[r]
        sd = (out[s] - sa * d[p] - sb * d[q] - sc * d[r]) * d[s]
        out[p], out[q], out[r], out[s] = sa, sb, sc, sd


@summing_kernel
def _substitute(system: np.ndarray, vector: np.ndarray) -> None:
    """Solve for `vector` by the transposed factor, in place."""
    solved = np.empty(_LANES)
    for i in range(len(vector) // _LANES - 1, -1, -1):
        row = system[i]
        for lane in range(_LANES):
            vector[i * _LANES + lane] *= row[i * _LANES + lane]
            solved[lane] = vector[i * _LANES + lane]
        for t in range(i * _LANES):
            vector[t] -= solved[t % _LANES] * row[t]
