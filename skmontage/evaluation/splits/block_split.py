"""Cross-validation that knows which samples were recorded together, and when."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_scalar

from skmontage.criteria.splits import (
    Split,
    TooFewUnits,
    make_splits,
    splitter_for_numbers,
    splitter_for_rows,
)
from skmontage.evaluation.data.timeline import Timeline, fewest_units, most_labels
from skmontage.study import Study

# Seconds in which the ringing of a 1 Hz high-pass filter dies down.
_LEAST_GAP = 3.0


class BlockSplit(BaseCrossValidator):
    """Folds that keep subjects whole; or else recordings; or else trials, blocks and seizures.

    It keeps the largest of those in which every class occurs twice or more. Within a recording
    each fold tests on one stretch of each class, and no training window overlaps a test window or
    comes within `gap` of it. Where the classes come in long runs, a run counts as one block.
    Numbers to predict are split as if all were one class, and a run of one value is a block.
    Evaluations split in this way whenever their `cv` is a number.

    Parameters
    ----------
    study : Study
        Its `y`, `groups`, `sessions`, `trials`, `starts` and `duration` are read, as far as it
        has them. `split` must be given the same rows, in the same order.
    n_splits : int, default=5
        There are fewer if some class has fewer units.
    gap : float, optional
        In seconds. By default the length of a window, and at least 3.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import Study
    >>> from skmontage.evaluation import BlockSplit
    >>> trials = np.arange(16) // 4  # four trials, each of four windows of 2 s
    >>> times = {"trials": trials, "starts": 2.0 * np.arange(16), "duration": 2.0}
    >>> study = Study(X=np.zeros((16, 1)), y=trials % 2, channels=["Cz"], kind="features", **times)
    >>> next(BlockSplit(study).split(study.X, study.y))
    (array([10, 11, 12, 13, 14, 15]), array([0, 1, 2, 3, 4, 5, 6, 7]))
    """

    def __init__(self, study: Study, n_splits: int = 5, *, gap: float | None = None) -> None:
        if not isinstance(study, Study) or study.y is None:
            raise TypeError(
                "BlockSplit needs a labelled Study, as from load_study or make_windows."
            )
        self._settle(Timeline.of(study), np.asarray(study.y), n_splits, gap, strict=True)

    def _settle(
        self, timeline: Timeline, y: np.ndarray, n_splits: Any, gap: Any, strict: bool
    ) -> Self:
        if check_scalar(n_splits, "n_splits", Integral) < 2:
            raise ValueError(f"cv must be 2 folds or more, not {n_splits}.")
        self._timeline = timeline
        self._y = y
        self._strict = strict
        self.n_splits = n_splits
        self.gap = max(timeline.duration, _LEAST_GAP) if gap is None else gap
        check_scalar(self.gap, "gap", Real, min_val=0)
        return self

    def _for_rows(self, rows: np.ndarray) -> Self:
        part = copy(self)
        part._timeline, part._y = self._timeline.take(rows), self._y[rows]
        return part

    def _for_numbers(self) -> Self:
        splitter = copy(self)
        splitter._timeline = replace(self._timeline, is_regression=True)
        return splitter

    def __repr__(self) -> str:
        return f"BlockSplit(<{len(self._y)} samples>, n_splits={self.n_splits}, gap={self.gap:g})"

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of splits.

        Parameters
        ----------
        X, y, groups : optional
            As in `split`.
        """
        return len(list(self.split(X, y, groups)))

    def split(self, X: Any = None, y: Any = None, groups: Any = None) -> Iterator[Any]:
        """Yield the indices of each split's training and test rows.

        Parameters
        ----------
        X : array-like
            Only its length is used.
        y : array-like, optional
            By default the study's.
        groups : array-like of int, optional
            Used only where `X` is a part of the study, as in nested cross-validation. It must then
            hold each row's number in the study.
        """
        splitter = self
        if X is not None and len(X) != len(self._y):
            rows = np.asarray(groups)
            if rows.dtype.kind not in "iu" or len(np.unique(rows)) != len(X):
                raise ValueError(
                    f"BlockSplit was made for {len(self._y)} samples, but X has {len(X)}. In "
                    "nested cross-validation, pass np.arange(len(study.y)) as the inner groups."
                )
            splitter = self._for_rows(rows)
        for train, test in splitter._splits(splitter._y if y is None else np.asarray(y)):
            yield train.astype(int), test.astype(int)

    def _splits(self, y: np.ndarray) -> list[Split]:
        timeline = self._timeline
        y = timeline.strata(y)
        for units in (timeline.groups, timeline.recordings):
            if units is not None and fewest_units(y, units) > 1:
                return self._purged(self._stratified(y, units), y)
        if timeline.blocks is None and timeline.starts is None:
            return self._stratified(y, None)
        cases = timeline.cases
        n_folds = min(fewest_units(y, cases), self.n_splits)
        if n_folds > 1 and most_labels(y, cases) > 1:  # trials that hold several classes
            return self._purged(self._stratified(y, cases), y)
        if n_folds > 1:
            return self._purged(self._in_stretches(y, cases, n_folds), y)
        if not self._strict:
            n_folds = len(self._stratified(y, None))
            return self._purged(self._in_stretches(y, np.arange(len(y)), n_folds), y)
        if timeline.is_regression:
            raise TooFewUnits("All samples are from one trial, so none is left to test on.")
        rare = min(pd.unique(y), key=lambda label: len(np.unique(cases[y == label])))
        raise TooFewUnits(
            f"All samples of the class {rare} are from one trial, block or recording, so none is "
            "left to test on. Record each class at least five separate times, in alternation with "
            "the others, or in several people."
        )

    def _stratified(self, y: np.ndarray, units: np.ndarray | None) -> list[Split]:
        return make_splits(self.n_splits, y, units, test_needs_all_classes=False)

    def _in_stretches(self, y: np.ndarray, cases: np.ndarray, n_folds: int) -> list[Split]:
        order = self._timeline.order
        folds = np.empty(len(y), dtype=int)
        for label in pd.unique(y):
            rows = order[y[order] == label]
            places, distinct = pd.factorize(cases[rows])
            folds[rows] = places * n_folds // len(distinct)
        tested = [folds == fold for fold in range(n_folds)]
        return [Split(np.flatnonzero(~rows), np.flatnonzero(rows)) for rows in tested]

    def _purged(self, splits: list[Split], y: np.ndarray) -> list[Split]:
        """Without the training windows that are near a test window."""
        if self._timeline.starts is None:
            return splits
        near = self._timeline.near
        purged = [Split(train[~near(train, test, self.gap)], test) for train, test in splits]
        if all(has_each_class_twice(y[train], y) for train, _ in purged):
            return purged
        if self._strict:
            raise TooFewUnits(
                f"With {self.gap:g} s kept clear around the test windows, too little of some class "
                "is left to train on. Record for longer, or use shorter windows."
            )
        return splits


def block_split_along(
    timeline: Timeline, y: np.ndarray, n_splits: Any, gap: float | None, *, strict: bool
) -> BlockSplit:
    """Unless `strict`, it cuts blocks rather than fail, which serves a choice but no score."""
    n_splits = 5 if n_splits is None else n_splits
    return BlockSplit.__new__(BlockSplit)._settle(timeline, y, n_splits, gap, strict)


def has_each_class_twice(labels: np.ndarray, y: np.ndarray) -> bool:
    counts = np.unique(labels, return_counts=True)[1]
    return np.sum(counts > 1) == len(pd.unique(y))


splitter_for_rows.register(BlockSplit, BlockSplit._for_rows)
splitter_for_numbers.register(BlockSplit, BlockSplit._for_numbers)
