"""What comes with each sample: its class or its numbers, its group and its weight."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from skmontage.channels.inputs.data import ChannelData
from skmontage.checks import check_choice
from skmontage.messages import OptionError, warn

CLASSIFICATION, REGRESSION = "classification", "regression"
_FEW_VALUES = 10  # so few distinct fractions may be classes, as flicker frequencies are
_MOST_REPEATS = 100  # on average, for weights to be turned into repeated rows


def is_regression(y: Any, task: str = "auto") -> bool:
    """Unless `task` says which, it is one if `y` has fractions or several columns."""
    check_choice(task, "task", ("auto", CLASSIFICATION, REGRESSION))
    if task != "auto" or y is None:
        return task == REGRESSION
    y = np.asarray(y)
    if y.dtype == object and y.ndim == 1:
        y = pd.Series(y).infer_objects().to_numpy()
    has_fractions = y.dtype.kind == "f" and bool((y[np.isfinite(y)] % 1).any())
    return has_fractions or (y.ndim == 2 and y.shape[1] > 1)


def read_target(
    y: Any, n_samples: int, task: str, *, needed_by: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `y`, the sorted classes, and each sample's index into them.

    Numbers have no classes, and the index 0 throughout.
    """
    if y is None:
        raise ValueError(f"{needed_by} requires y to be passed, but the target y is None.")
    if not is_regression(y, task):
        classes, codes = read_labels(y, n_samples, needed_by=needed_by)
        return classes[codes], classes, codes
    numbers = _read_numbers(y, n_samples)
    if task == "auto" and numbers.ndim == 1:
        count = len(pd.unique(numbers))
        if count <= min(_FEW_VALUES, n_samples / 5):
            warn(
                f"The {count} distinct values of `y` are taken as numbers to predict, since some "
                "are fractions. If they are classes, give them as text.",
                stacklevel=4,
            )
    return numbers, np.empty(0), np.zeros(n_samples, dtype=int)


def read_labels(y: Any, n_samples: int, *, needed_by: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the sorted classes, and each sample's index into them."""
    if is_regression(y):
        raise OptionError(
            f"Unknown label type: {needed_by} needs classes, but `y` holds continuous numbers. "
            "Separability, the searches and the integer program can predict those."
        )
    y = column_or_1d(y, warn=True)
    _check_complete(y, n_samples)
    if y.dtype == object:
        y = pd.Series(y).infer_objects().to_numpy()
    classes = pd.unique(y)  # lighter than np.unique on millions of samples
    if y.dtype.kind not in "biu" or len(classes) > _FEW_VALUES:  # or else it could find no fault
        check_classification_targets(y)
    classes = np.sort(classes)
    if len(classes) < 2:
        raise OptionError(
            f"`y` has only 1 class ({classes[0]}), and {needed_by} needs two or more to tell "
            "apart. If this is one fold of a cross-validation, use a stratified splitter."
        )
    return classes, np.searchsorted(classes, y)


def _read_numbers(y: Any, n_samples: int) -> np.ndarray:
    y = np.asarray(y)
    try:
        y = y if y.dtype.kind in "iu" else y.astype(float)
    except (TypeError, ValueError) as error:
        raise OptionError(f"A regression needs numbers in `y`, but: {error}.") from None
    if y.ndim not in (1, 2):
        raise ValueError(f"y has shape {y.shape}. Give (samples,) or (samples, outputs).")
    _check_complete(y, n_samples)
    if not varies(y):
        raise OptionError(
            f"`y`, or one of its outputs, is the same in all {n_samples} sample(s), so there is "
            "nothing to predict. Leave that output out."
        )
    return y.ravel() if y.size == n_samples else y


def _check_complete(y: np.ndarray, n_samples: int) -> None:
    if len(y) != n_samples:
        raise ValueError(f"X has {n_samples} samples but y has {len(y)}. Give one label a sample.")
    if pd.isna(y).any() or (y.dtype.kind == "f" and np.isinf(y).any()):
        raise ValueError("y contains NaN or infinity. Drop the samples that have no label.")


def varies(y: np.ndarray) -> bool:
    """Whether every output has two or more values."""
    return bool((y != y[:1]).any(axis=0).all())


def read_groups(groups: Any, n_samples: int, name: str = "groups") -> np.ndarray | None:
    if groups is None:
        return None
    groups = column_or_1d(groups)
    if len(groups) != n_samples or pd.isna(groups).any():
        raise ValueError(
            f"{name} must name the subject or run of each of X's {n_samples} samples, with none "
            f"missing or NaN. It has {pd.notna(groups).sum()} names."
        )
    return groups


def read_weights(weights: Any, n_samples: int) -> np.ndarray | None:
    """Return the weights, or None if every one is 1."""
    if weights is None:
        return None
    if np.isscalar(weights):
        weights = np.full(n_samples, weights)
    weights = check_array(weights, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != (n_samples,):
        raise ValueError(
            f"sample_weight has shape {weights.shape}. Give one for each of X's {n_samples} "
            "samples."
        )
    if (weights < 0).any() or not weights.any():
        raise ValueError("sample_weight must have no negative weight, and not be all zero.")
    return None if (weights == 1).all() else weights


def as_repeats(weights: np.ndarray) -> np.ndarray | None:
    """The weights as numbers of copies, if they are whole and that makes not too many."""
    is_fit = not (weights % 1).any() and weights.mean() <= _MOST_REPEATS
    return weights.astype(int) if is_fit else None


def repeated(data: ChannelData, repeats: np.ndarray, *per_sample: Any) -> tuple[Any, ...]:
    """The data, and what comes with each sample, with so many copies of each."""
    check_consistent_length(data.values, *per_sample)
    rows: Any = slice(None) if (repeats == 1).all() else np.repeat(np.arange(len(repeats)), repeats)
    copies = [None if column is None else np.asarray(column)[rows] for column in per_sample]
    return data.take(rows), *copies
