"""Symmetric matrices on each subset of a batch, which are solved under any shrinkage."""

from functools import cached_property

import numpy as np

from skmontage.criteria.fast.classifiers.batch import Batch, Rows, times


class Blocks:
    """A weighted sum of symmetric matrices on each subset, with the shared block diagonalised.

    Unlike a Cholesky factor, that serves whatever each subset adds to its diagonal.
    """

    def __init__(self, matrices: np.ndarray, weights: np.ndarray, batch: Batch) -> None:
        shared, extra = batch.shared, batch.extra
        rows = _blend(weights, matrices[:, shared])
        self.values, self.vectors = np.linalg.eigh(rows[:, shared])
        turned = rows.take(extra.ravel(), axis=1).T @ self.vectors
        self.cross = turned.reshape(*extra.shape, len(shared))
        places = extra[:, :, None] * matrices.shape[2] + extra[:, None]
        self.corner = _blend(weights, matrices.reshape(len(matrices), -1).take(places, axis=1))

    @cached_property
    def trace(self) -> np.ndarray:
        return self.values.sum() + np.einsum("bii->b", self.corner)

    @cached_property
    def squares(self) -> np.ndarray:
        """The sum of each matrix's squared entries."""
        cross, corner = (
            np.einsum("bij,bij->b", block, block) for block in (self.cross, self.corner)
        )
        return self.values @ self.values + 2 * cross + corner

    def times(self, vectors: np.ndarray) -> np.ndarray:
        first, second = self.turned(vectors)
        upper = first * self.values + second @ self.cross
        return self.joined(upper, first @ self.cross.swapaxes(1, 2) + second @ self.corner)

    def quadratic(self, vectors: np.ndarray) -> np.ndarray:
        """The sum of ``v @ matrix @ v`` over each subset's vectors."""
        first, second = self.turned(vectors)
        upper = np.einsum("bkp,bkp->b", first, first * self.values + 2 * second @ self.cross)
        return upper + np.einsum("bke,bke->b", second, second @ self.corner)

    def shifted(self, scale: np.ndarray, shift: np.ndarray) -> "Shifted":
        return Shifted(self, scale, shift)

    def turned(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shared part along the eigenvectors, and the extra part."""
        width = len(self.values)
        return times(vectors[..., :width], self.vectors), vectors[..., width:]

    def joined(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.concatenate([times(first, self.vectors.T), second], axis=2)


class Shifted:
    """``scale * matrix + shift * I`` on each subset, by block elimination."""

    def __init__(self, blocks: Blocks, scale: np.ndarray, shift: np.ndarray) -> None:
        self.blocks = blocks
        scale = scale[:, None, None]
        shift = shift[:, None, None]
        self.pivots = scale * blocks.values + shift
        self.explained = blocks.cross * (scale / self.pivots)
        remainder = blocks.corner - self.explained @ blocks.cross.swapaxes(1, 2)
        self.schur = scale * remainder + shift * np.eye(remainder.shape[1])

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        first, second = self.blocks.turned(vectors)
        rest = second.swapaxes(1, 2) - self.explained @ first.swapaxes(1, 2)
        second = np.linalg.solve(self.schur, rest).swapaxes(1, 2)
        return self.blocks.joined(first / self.pivots - second @ self.explained, second)

    def log_determinant(self) -> np.ndarray:
        return np.log(self.pivots).sum(axis=(1, 2)) + np.linalg.slogdet(self.schur)[1]

    def distances(self, rows: Rows) -> np.ndarray:
        """``x @ inv(matrix) @ x`` for every sample: (n_subsets, n_samples)."""
        first = self.blocks.vectors.T @ rows.shared
        rest = rows.extra - times(self.explained, first)
        of_extra = np.einsum("ben,ben->bn", np.linalg.inv(self.schur) @ rest, rest)
        return 1 / self.pivots[:, 0] @ np.square(first) + of_extra


class Minors:
    """As `Blocks`, for subsets that each drop a few of the shared columns.

    Vectors span all the shared columns, and are 0 in those that are dropped.
    """

    def __init__(self, matrices: np.ndarray, weights: np.ndarray, batch: Batch) -> None:
        assert batch.kept is not None
        self.batch = batch
        self.matrix = _blend(weights, matrices[:, batch.shared[:, None], batch.shared])
        self.dropped = np.nonzero(~batch.kept)[1].reshape(len(batch.kept), -1)
        self.trace = batch.kept @ self.matrix.diagonal()
        self.squares = np.vecdot(batch.kept @ self.matrix**2, batch.kept)

    @cached_property
    def spectrum(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The eigenvalues and eigenvectors, and the latter's rows for the dropped columns."""
        values, vectors = np.linalg.eigh(self.matrix)
        return values, vectors, vectors[self.dropped]

    def times(self, vectors: np.ndarray) -> np.ndarray:
        return self.batch.masked(times(vectors, self.matrix))

    def quadratic(self, vectors: np.ndarray) -> np.ndarray:
        return np.vecdot(vectors, times(vectors, self.matrix)).sum(axis=1)

    def shifted(self, scale: np.ndarray, shift: np.ndarray) -> "ShiftedMinors":
        return ShiftedMinors(self, scale, shift)


class ShiftedMinors:
    """As `Shifted`. A minor's inverse is a Schur complement in the inverse of the whole."""

    def __init__(self, minors: Minors, scale: np.ndarray, shift: np.ndarray) -> None:
        self.batch = minors.batch
        values, self.vectors, dropped = minors.spectrum
        self.pivots = scale[:, None, None] * values + shift[:, None, None]
        self.cross = dropped / self.pivots
        self.corner = self.cross @ dropped.swapaxes(1, 2)

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        turned = times(vectors, self.vectors)
        excess = np.linalg.solve(self.corner, self.cross @ turned.swapaxes(1, 2))
        solved = turned / self.pivots - excess.swapaxes(1, 2) @ self.cross
        return self.batch.masked(times(solved, self.vectors.T))

    def log_determinant(self) -> np.ndarray:
        return np.log(self.pivots).sum(axis=(1, 2)) + np.linalg.slogdet(self.corner)[1]

    def distances(self, rows: Rows) -> np.ndarray:
        turned = self.vectors.T @ rows.shared
        along = times(self.cross, turned)
        excess = np.einsum("ben,ben->bn", np.linalg.inv(self.corner) @ along, along)
        return 1 / self.pivots[:, 0] @ np.square(turned) - excess


def blocks_of(matrices: np.ndarray, weights: np.ndarray, batch: Batch) -> Blocks | Minors:
    return (Blocks if batch.kept is None else Minors)(matrices, weights, batch)


def _blend(weights: np.ndarray, parts: np.ndarray) -> np.ndarray:
    return np.einsum("m,m...->...", weights, parts)
