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
    """The subsets at `places`. Each has the `shared` columns, and its row of `extra`.

    Or else, as in a backward step, each has those `shared` columns that its row of `kept` marks.
    """

    places: np.ndarray
    shared: np.ndarray
    extra: np.ndarray
    kept: np.ndarray | None = None

    @property
    def width(self) -> int:
        return self.columns.shape[1] if self.kept is None else int(self.kept[0].sum())

    @cached_property
    def columns(self) -> np.ndarray:
        return np.hstack([np.tile(self.shared, (len(self.extra), 1)), self.extra])

    @cached_property
    def overlap(self) -> tuple[np.ndarray, np.ndarray] | None:
        """All the columns in use, and each subset's places among them, if the extra ones overlap.

        Then one product with all of them is quicker than one for each subset.
        """
        if 2 * np.count_nonzero(np.bincount(self.extra.ravel())) >= self.extra.size:
            return None
        union, places = np.unique(self.columns, return_inverse=True)
        return union, places.reshape(self.columns.shape)

    def take(self, vectors: np.ndarray) -> np.ndarray:
        """Each subset's part of some vectors over all columns."""
        return self.masked(vectors.take(self.columns, axis=1).swapaxes(0, 1))

    def masked(self, vectors: np.ndarray) -> np.ndarray:
        """With 0 in the columns that a subset has dropped."""
        return vectors if self.kept is None else vectors * self.kept[:, None]


@dataclass(frozen=True, eq=False)
class Subsets:
    """Masks of columns. One of these serves all the splits."""

    masks: np.ndarray

    @cached_property
    def batches(self) -> list[Batch]:
        return list(batches(self.masks))


def batches(
    masks: np.ndarray, most_values: int = 2**22, n_rows: int = 0, may_drop: bool = False
) -> Iterator[Batch]:
    """Equally wide subsets, few enough that their blocks, of `n_rows` too, hold `most_values`.

    With `may_drop`, they are told by what they lack of their union, where that is less to tell.
    """
    widths = np.count_nonzero(masks, axis=1)
    for width in sorted(set(widths.tolist())):
        places = np.flatnonzero(widths == width)
        alike = masks if len(places) == len(masks) else masks[places]
        is_shared = alike.all(axis=0) & (len(places) > 1)
        shared = np.flatnonzero(is_shared)
        extra = (np.flatnonzero(alike & ~is_shared) % masks.shape[1]).reshape(len(places), -1)
        union = np.flatnonzero(alike.any(axis=0))
        block = extra.shape[1]
        kept = None
        if may_drop and 0 < len(union) - width < block:
            block = len(union) - width
            shared, extra, kept = union, extra[:, :0], alike[:, union]
        step = max(most_values // (block * width + n_rows + 1), 1)
        for start in range(0, len(places), step):
            part = slice(start, start + step)
            yield Batch(places[part], shared, extra[part], None if kept is None else kept[part])


class Rows:
    """A batch's columns of some samples, from a `table` of shape (n_columns, n_samples)."""

    def __init__(self, table: np.ndarray, batch: Batch) -> None:
        self.table, self.batch = table, batch

    def read(self, columns: np.ndarray) -> np.ndarray:
        return self.table[columns]

    @cached_property
    def shared(self) -> np.ndarray:
        return self.read(self.batch.shared)

    @cached_property
    def extra(self) -> np.ndarray:
        return self.read(self.batch.extra)

    @cached_property
    def _overlap(self) -> tuple[np.ndarray, np.ndarray] | None:
        if self.batch.overlap is None:
            return None
        union, places = self.batch.overlap
        return self.read(union), places

    def project(self, slopes: np.ndarray) -> np.ndarray:
        """The products of vectors with every sample: (n_subsets, n_vectors, n_samples)."""
        if self._overlap is not None:
            union, places = self._overlap
            spread = np.zeros((*slopes.shape[:2], len(union)))
            spread[np.arange(len(places))[:, None], :, places] = slopes.swapaxes(1, 2)
            return times(spread, union)
        if not self.batch.extra.size:
            return times(slopes, self.shared)
        products = slopes[..., len(self.shared) :] @ self.extra
        if len(self.shared):
            products += times(slopes[..., : len(self.shared)], self.shared)
        return products

    def correlate(self, weights: np.ndarray) -> np.ndarray:
        """Sums of the samples, under weights of shape (n_subsets, n_vectors, n_samples)."""
        if self._overlap is not None:
            union, places = self._overlap
            return np.take_along_axis(times(weights, union.T), places[:, None], axis=2)
        of_extra = weights @ self.extra.swapaxes(1, 2)
        return np.concatenate([times(weights, self.shared.T), of_extra], axis=2)


def times(stack: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``stack @ matrix`` as one product, and not one for each subset."""
    n_subsets, n_vectors, width = stack.shape
    product = stack.reshape(n_subsets * n_vectors, width) @ matrix
    return product.reshape(n_subsets, n_vectors, matrix.shape[1])
