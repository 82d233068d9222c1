"""Score every subset of a size, as a percent of what all channels score."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from skmontage.channels.rules import Subset, to_subset
from skmontage.search.subsets import SubsetSpace

_CHUNK = 2048


class SplitScorer(Protocol):
    """Gives a subset's score and ROC AUC on each split. `cap` thins a split's test rows."""

    def table(self, subsets: Sequence[Subset]) -> np.ndarray: ...
    def can_thin(self, cap: int) -> bool: ...
    def cells(
        self, wanted: Mapping[int, Sequence[Subset]], cap: int | None = None
    ) -> dict[int, np.ndarray]: ...


class Standings(NamedTuple):
    """A row for each subset.

    Attributes
    ----------
    subsets : ndarray of shape (n_subsets, size)
    percent : ndarray of shape (n_subsets, 3)
        The quartiles over splits of the percent of full.
    measures : ndarray of shape (n_subsets, 2)
        The medians of the score and of the ROC AUC, over the splits that were fitted.
    n_splits, estimated : ndarray of shape (n_subsets,)
    """

    subsets: np.ndarray
    percent: np.ndarray
    measures: np.ndarray
    n_splits: np.ndarray
    estimated: np.ndarray


def score_full(evaluator: SplitScorer, allowed: np.ndarray) -> np.ndarray:
    """What percents are of: on each split, the score of all allowed channels."""
    full = evaluator.table([to_subset(allowed)])[0, :, 0]
    if (
        full < 0
    ).any():  # as R squared is where the whole cap overfits, while a few channels do not
        warnings.warn(
            f"All channels together score {full.min():.3g} on a split, and a percent of that means "
            "nothing. So percents are of 1, and layouts are ranked by their scores.",
            stacklevel=5,
        )
        return np.ones_like(full)
    return percent_base(full)


def percent_base(full: np.ndarray) -> np.ndarray:
    """The whole cap's score on each split, with something else where that is 0."""
    if (full < 0).any():
        raise ValueError(
            f"All channels together score {full.min():.3g} on a split, so a percent of that means "
            "nothing. Use a scoring that is above 0 for these data, as 'roc_auc' nearly always is."
        )
    if not full.any():  # as an AUC can be, when each split tests on one block of each class
        warnings.warn(
            "All channels together score 0 on every split, so percents are of 1.", stacklevel=5
        )
        return np.ones_like(full)
    if not full.all():
        warnings.warn(
            f"All channels together score 0 on {np.sum(full == 0)} of {len(full)} splits. There, "
            "percents are of the mean over splits instead. Larger test sets would avoid this.",
            stacklevel=5,
        )
    return np.where(full > 0, full, full.mean())


def score_all(evaluator: SplitScorer, space: SubsetSpace, full: np.ndarray) -> Standings:
    """Stream the subsets, keeping only a few numbers of each."""
    subsets: Iterator[Subset] = iter(space)
    parts = []
    while chunk := list(islice(subsets, _CHUNK)):
        table = evaluator.table(chunk)
        parts.append(
            Standings(
                np.array(chunk, dtype=np.int32),
                quartiles(100 * table[:, :, 0] / full),
                np.median(table, axis=1),
                np.full(len(chunk), len(full)),
                np.zeros(len(chunk), dtype=bool),
            )
        )
    return Standings(*map(np.concatenate, zip(*parts, strict=True)))


def quartiles(percent: np.ndarray) -> np.ndarray:
    return np.quantile(percent, [0.25, 0.5, 0.75], axis=1).T
