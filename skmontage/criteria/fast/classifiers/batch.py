"""Subsets that are fitted together, so that the columns which they share are worked on once.

In a forward step those are the parent's, and each subset only extends the parent by a block.
Vectors have shape (n_subsets, n_vectors, width), with the shared columns first.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Batch:
    """The subsets at `places`. Each has the `shared` columns, and its row of `extra`."""

    places: np.ndarray
    shared: np.ndarray
    extra: np.ndarray

    @cached_property
    def columns(self) -> np.ndarray:
        return np.hstack([np.tile(self.shared, (len(self.extra), 1)), self.extra])

    def take(self, vectors: np.ndarray) -> np.ndarray:
        """Each subset's part of some vectors over all columns."""
        return vectors.take(self.columns, axis=1).swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class Subsets:
    """Masks of columns. One of these serves all the splits."""

    masks: np.ndarray

    @cached_property
    def batches(self) -> list[Batch]:
        return list(batches(self.masks))


def batches(masks: np.ndarray, most_values: int = 2**22, n_rows: int = 0) -> Iterator[Batch]:
    """Equally wide subsets, few enough that their blocks, of `n_rows` too, hold `most_values`."""
    widths = np.count_nonzero(masks, axis=1)
    for width in sorted(set(widths.tolist())):
        places = np.flatnonzero(widths == width)
        alike = masks if len(places) == len(masks) else masks[places]
        is_shared = alike.all(axis=0) & (len(places) > 1)
        shared = np.flatnonzero(is_shared)
        extra = (np.flatnonzero(alike & ~is_shared) % masks.shape[1]).reshape(len(places), -1)
        step = max(most_values // (extra.shape[1] * width + n_rows + 1), 1)
        for start in range(0, len(places), step):
            yield Batch(places[start : start + step], shared, extra[start : start + step])


class Rows:
    """A batch's columns of some samples, from a `table` of shape (n_columns, n_samples)."""

    def __init__(self, table: np.ndarray, batch: Batch) -> None:
        self.table, self.batch = table, batch

    @cached_property
    def shared(self) -> np.ndarray:
        return self.table[self.batch.shared]

    @cached_property
    def extra(self) -> np.ndarray:
        return self.table[self.batch.extra]

    @cached_property
    def _overlap(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Where the subsets' extra columns overlap, one product with all of them is the quicker."""
        if 2 * len(np.unique(self.batch.extra)) >= self.batch.extra.size:
            return None
        union, places = np.unique(self.batch.columns, return_inverse=True)
        return self.table[union], places.reshape(len(self.batch.columns), 1, -1)

    def project(self, slopes: np.ndarray) -> np.ndarray:
        """The products of vectors with every sample: (n_subsets, n_vectors, n_samples)."""
        if self._overlap is not None:
            union, places = self._overlap
            spread = np.zeros((*slopes.shape[:2], len(union)))
            np.put_along_axis(spread, places, slopes, axis=2)
            return times(spread, union)
        products = slopes[..., len(self.shared) :] @ self.extra
        if len(self.shared):
            products += times(slopes[..., : len(self.shared)], self.shared)
        return products

    def correlate(self, weights: np.ndarray) -> np.ndarray:
        """Sums of the samples, under weights of shape (n_subsets, n_vectors, n_samples)."""
        if self._overlap is not None:
            union, places = self._overlap
            return np.take_along_axis(times(weights, union.T), places, axis=2)
        of_extra = weights @ self.extra.swapaxes(1, 2)
        return np.concatenate([times(weights, self.shared.T), of_extra], axis=2)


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


def _blend(weights: np.ndarray, parts: np.ndarray) -> np.ndarray:
    return np.einsum("m,m...->...", weights, parts)


def times(stack: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``stack @ matrix`` as one product, and not one for each subset."""
    n_subsets, n_vectors, width = stack.shape
    product = stack.reshape(n_subsets * n_vectors, width) @ matrix
    return product.reshape(n_subsets, n_vectors, matrix.shape[1])
