"""The `cv` parameter, as a list of splits that every subset shares."""

from functools import singledispatch
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold, check_cv

from skmontage.channels.inputs.targets import varies
from skmontage.messages import OptionError


class TooFewUnits(OptionError):
    """There are too few samples, trials or subjects to split."""


class Split(NamedTuple):
    train: np.ndarray
    test: np.ndarray


@singledispatch
def splitter_for_rows(cv: Any, rows: np.ndarray) -> Any:
    """The splitter for some of the rows. One that knows when each was recorded is cut to them."""
    return cv


@singledispatch
def splitter_for_numbers(cv: Any) -> Any:
    """The splitter for numbers to predict. Ours would take whole ones for classes."""
    return cv


def make_splits(
    cv: Any,
    y: np.ndarray,
    groups: np.ndarray | None,
    *,
    test_needs_all_classes: bool,
    is_regression: bool = False,
) -> list[Split]:
    """Run the splitter once.

    A number means at most that many stratified folds, with every group on one side: fewer if
    some class has fewer samples, or lies in fewer groups. Numbers are split into stretches.
    """
    strata = y
    rows = np.arange(len(y), dtype=np.int32)
    if cv is None or isinstance(cv, Integral):
        n_folds = 5 if cv is None else int(cv)
        strata = _strata(y, groups, n_folds) if is_regression else y
        cv = _default_splitter(n_folds, strata, groups, is_regression)
    elif is_regression:
        cv = splitter_for_numbers(cv)
    parts = check_cv(cv).split(rows[:, None], strata, groups)
    splits = [Split(rows[train], rows[test]) for train, test in parts]
    if not splits:
        raise ValueError("cv gave no splits. A generator is used up by one fit: pass a list.")

    check_splits(splits, y, test_needs_all_classes, is_regression)
    return splits


def check_splits(splits: list[Split], y: np.ndarray, tests_too: bool, is_regression: bool) -> None:
    """Raise if some side lacks a class, or a spread of numbers."""
    classes = np.empty(0) if is_regression else pd.unique(y)
    for number, (train, test) in enumerate(splits, start=1):
        where = f"Split {number} of {len(splits)}"
        sides = {"training": train, "test": test} if tests_too else {"training": train}
        for side, rows in sides.items():
            if is_regression and tests_too and not varies(y[rows]):
                raise TooFewUnits(
                    f"{where} has only one value of `y` on its {side} side, so no share of its "
                    "variance can be explained. Use fewer folds, or "
                    "`scoring='neg_mean_absolute_error'`."
                )
            if is_regression:
                continue
            absent = np.setdiff1d(classes, pd.unique(y[rows]))
            if len(absent):
                raise TooFewUnits(
                    f"{where} has no sample of class {absent[0]} on its {side} side, so its score "
                    "would be NaN. Use fewer folds, or another `cv`.",
                    python=" StratifiedGroupKFold spreads each class over the folds.",
                )


def thin(
    test: np.ndarray, codes: np.ndarray, cap: int | None
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each class's test rows, at most `cap` evenly spaced, and how many rows each stands for."""
    labels = codes[test]
    members = [test[labels == code] for code in range(labels.max() + 1)]
    kept = [
        rows if cap is None or len(rows) <= cap else rows[np.arange(cap) * len(rows) // cap]
        for rows in members
    ]
    return kept, np.bincount(labels) / [max(len(rows), 1) for rows in kept]


def _units_by_label(y: np.ndarray, groups: np.ndarray | None) -> pd.Series:
    """For each label, its number of groups, or else of samples."""
    return pd.Series(y).value_counts() if groups is None else pd.Series(groups).groupby(y).nunique()


def _strata(y: np.ndarray, groups: np.ndarray | None, n_folds: int) -> np.ndarray:
    """Numbers are one stratum, unless they are levels of which every fold can have each."""
    are_levels = y.ndim == 1 and not (y % 1).any() and _units_by_label(y, groups).min() >= n_folds
    return y if are_levels else np.zeros(len(y), dtype=int)


def _default_splitter(
    n_folds: int, y: np.ndarray, groups: np.ndarray | None, is_regression: bool
) -> Any:
    if n_folds < 2:
        raise ValueError(f"cv must be 2 folds or more, not {n_folds}.")
    unit, fix = "sample", "Drop that class, or add samples."
    if groups is not None:
        unit, fix = "group", "Leave groups out to split within the one group."
    available = _units_by_label(y, groups).sort_index()
    if available.min() < 2:
        whose = "X" if is_regression else f"Class {available.idxmin()}"
        raise TooFewUnits(
            f"{whose} has only 1 {unit}, and cross-validation needs at least 2. {fix}"
        )
    splitter = StratifiedKFold if groups is None else StratifiedGroupKFold
    return splitter(min(n_folds, int(available.min())))
