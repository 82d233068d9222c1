"""Cross-validation by patient, for rare events."""

from collections.abc import Iterator, Mapping
from copy import copy
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_consistent_length, check_random_state, check_scalar
from sklearn.utils.multiclass import check_classification_targets

from skmontage.channels.inputs.targets import REGRESSION, is_regression
from skmontage.checks import check_number
from skmontage.criteria.splits import splitter_for_numbers
from skmontage.messages import OptionError

_MAX_DRAWS = 1000


class PatientSplit(BaseCrossValidator):
    """Repeated random splits by patient, with balanced training rows and whole test patients.

    A model learns from equally many rows of each class, and is tested at the true prevalence on
    people it has never seen. A draw that leaves a class out of either side is made again.

    Parameters
    ----------
    n_splits : int
        Number of splits. They are drawn independently, so their test patients overlap.
    test_size : float
        The share of patients to test on, rounded to leave at least one on each side.
    stratify : mapping, DataFrame or array-like, optional
        An attribute such as the seizure focus: a mapping from patient to value, or a value for
        each row. Each value gets its share of the test patients, rounded up or down at random, so
        a value that one patient alone has is fine. For several attributes, give tuples, a column
        for each, or a DataFrame indexed by patient. Every combination then gets its share, and so
        does each value of the first attribute. In nested validation, where the splitter sees some
        of the rows, they must be given by patient.
    balance : bool
        Subsample every class of the training rows to the size of the rarest.
    random_state : int or RandomState, optional
        Pass an int to get the same splits from every call.

    References
    ----------
    Gelbard-Sagiv et al. (2023), Sensors 23(13):5805, section 2.4.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage.evaluation import PatientSplit
    >>> patients = np.repeat(np.arange(8), 10)
    >>> y = np.tile([1] + [0] * 9, 8)
    >>> train, test = next(PatientSplit(random_state=0).split(y, y, patients))
    >>> np.bincount(y[train]), np.bincount(y[test])
    (array([6, 6]), array([18,  2]))
    """

    __metadata_request__split: ClassVar = {"groups": True}

    _task = "auto"

    def __init__(
        self,
        n_splits: int = 20,
        *,
        test_size: float = 0.25,
        stratify: Mapping[Any, Any] | ArrayLike | None = None,
        balance: bool = True,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_splits = check_scalar(n_splits, "n_splits", Integral, min_val=1)
        self.test_size = check_number(
            test_size, "test_size", Real, min_val=0, max_val=1, include_boundaries="neither"
        )
        self.stratify = stratify
        self.balance = balance
        self.random_state = random_state

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of splits.

        Parameters
        ----------
        X, y, groups : optional
            Ignored.
        """
        return self.n_splits

    def split(
        self, X: Any, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the ascending int32 indices of each split's training and test rows.

        Parameters
        ----------
        X : array-like of shape (n_rows, ...)
            Only its length is used.
        y : array-like of shape (n_rows,)
            The class of each row. Numbers with fractions are taken as one class.
        groups : array-like of shape (n_rows,)
            The patient of each row.
        """
        patient_of, patients = _encode(groups, "groups")
        are_numbers = is_regression(y, self._task)
        class_of, classes = _encode(np.zeros(len(X), int) if are_numbers else y, "y")
        check_consistent_length(X, class_of, patient_of)
        check_classification_targets(np.repeat(classes.tolist(), 2))
        if len(patients) < 2 or (len(classes) < 2 and not are_numbers):
            raise ValueError(
                "PatientSplit needs at least two patients and two classes, "
                f"got {len(patients)} and {len(classes)}."
            )
        strata = self._strata(patient_of, patients)
        has_class = np.zeros((len(patients), len(classes)), dtype=bool)
        has_class[patient_of, class_of] = True

        # Rows have a generator of their own, so that `balance` does not change the patients.
        seed = check_random_state(self.random_state).randint(2**31, size=4)
        patient_rng, row_rng = np.random.default_rng(seed).spawn(2)
        rows = np.arange(len(class_of), dtype=np.int32 if len(class_of) < 2**31 else np.int64)
        for _ in range(self.n_splits):
            in_test = self._draw_test_patients(patient_rng, strata, has_class)[patient_of]
            train = rows[~in_test]
            if self.balance:
                train = _balanced(row_rng, train, class_of[~in_test], len(classes))
            yield train, rows[in_test]

    def _for_numbers(self) -> Self:
        splitter = copy(self)
        splitter._task = REGRESSION
        return splitter

    def _strata(self, patient_of: np.ndarray, patients: np.ndarray) -> np.ndarray:
        """For each patient, a number for their value of each attribute: (attributes, patients)."""
        stratify = self.stratify
        names = patients.tolist()
        if stratify is None:
            return np.zeros((1, len(names)), dtype=int)
        if isinstance(stratify, pd.DataFrame | pd.Series) and len(stratify) != len(patient_of):
            stratify = dict(
                zip(stratify.index, np.asarray(stratify, dtype=object).tolist(), strict=True)
            )
        if isinstance(stratify, Mapping):
            missing = [name for name in names if name not in stratify]
            if missing:
                raise ValueError(f"stratify has no value for patients {missing}.")
            return _encode_each([stratify[name] for name in names])

        by_row = _encode_each(stratify)
        if by_row.shape[1] != len(patient_of):
            raise ValueError(
                f"stratify has {by_row.shape[1]} values for {len(patient_of)} rows. Give one "
                "for each row, or a mapping from patient to value, which suits any set of rows."
            )
        strata = np.zeros((len(by_row), len(names)), dtype=int)
        strata[:, patient_of] = by_row
        mixed = np.unique(patient_of[(strata[:, patient_of] != by_row).any(axis=0)])
        if len(mixed):
            raise ValueError(
                f"stratify changes within patients {patients[mixed].tolist()}. Give each one value."
            )
        return strata

    def _draw_test_patients(
        self, rng: np.random.Generator, strata: np.ndarray, has_class: np.ndarray
    ) -> np.ndarray:
        """A mask over patients: line them up by stratum and take them at even intervals."""
        n_patients = strata.shape[1]
        n_test = min(max(round(self.test_size * n_patients), 1), n_patients - 1)
        for _ in range(_MAX_DRAWS):
            keys: Any = [
                rng.random(n_patients),
                *(rng.permutation(n_patients)[values] for values in strata[::-1]),
            ]
            line = np.lexsort(keys)
            places = (rng.integers(n_patients) + n_patients * np.arange(n_test)) // n_test
            tested = np.isin(np.arange(n_patients), line[places])
            if has_class[tested].any(axis=0).all() and has_class[~tested].any(axis=0).all():
                return tested
        raise OptionError(
            f"No split with {n_test} of {n_patients} patients for testing has every class on both "
            f"sides; the rarest class occurs in {has_class.sum(axis=0).min()} of them. "
            "Add patients or change `test_size`."
        )


def _encode(values: Any, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Codes of the smallest integer type, and the distinct values that they stand for."""
    if values is None or np.ndim(values) != 1:
        raise ValueError(f"PatientSplit needs {name}, with one value for each row.")
    encoded = pd.Categorical(values).remove_unused_categories()
    if (encoded.codes < 0).any():
        raise ValueError(f"{name} has missing values; give those rows a value of their own.")
    return encoded.codes, encoded.categories.to_numpy()


def _encode_each(values: Any) -> np.ndarray:
    if np.ndim(values) == 0:
        raise ValueError("PatientSplit needs stratify, with one value for each row.")
    table = pd.DataFrame(list(values) if isinstance(values, pd.Series) else values)
    return np.array([_encode(column, "stratify")[0] for _, column in table.items()], dtype=int)


def _balanced(
    rng: np.random.Generator, rows: np.ndarray, class_of: np.ndarray, n_classes: int
) -> np.ndarray:
    by_class = [rows[class_of == code] for code in range(n_classes)]
    size = min(map(len, by_class))
    return np.sort(np.concatenate([rng.choice(part, size, replace=False) for part in by_class]))


splitter_for_numbers.register(PatientSplit, PatientSplit._for_numbers)
