"""What every criterion offers a search."""

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from copy import copy
from inspect import signature
from typing import Any, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_consistent_length

from skmontage.channels.inputs.problem import Problem
from skmontage.channels.inputs.targets import CLASSIFICATION
from skmontage.channels.names import listing
from skmontage.channels.rules import Subset
from skmontage.search.memo import Scorer

_Kind = TypeVar("_Kind", bound=BaseEstimator)


def ordinary_class(kind: type[_Kind]) -> type[_Kind]:
    """Keep the `__init__` that `dataclass` wrote for an estimator, but let it be no dataclass.

    Dask and `dataclasses.asdict` take a dataclass for its fields alone, and would lose the fit.
    """
    del kind.__dataclass_fields__, kind.__dataclass_params__
    return kind


class Criterion(BaseEstimator, metaclass=ABCMeta):
    """A way to score subsets of channels. Higher is better.

    Subclass it, rather than write a function, to have parameters for a grid search or to share
    work between subsets. Store the parameters in ``__init__``, and write `prepare`. It is called
    on a copy, and what it stores under a name that ends in ``_`` passes to the selector.

    Attributes
    ----------
    needs_labels : bool
        Whether it reads `y`. True unless a subclass says otherwise.
    task : {"classification", "regression", "auto"}
        What `y` is read as: by default classes. "auto" takes fractions, or several columns, as
        numbers to predict.
    uses_weights : bool
        Whether it reads ``problem.weights``, which is None without `sample_weight`.
    needs_signals : bool
        Whether an evaluation hands it the epochs themselves, and not their features.
    allows_nan : bool
        Whether `X` may hold NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import SubsetSelector
    >>> from skmontage.criteria import Criterion
    >>> class Power(Criterion):
    ...     needs_labels = False
    ...     def prepare(self, problem):
    ...         power = {channel: problem.X([channel]).var() for channel in problem.candidates}
    ...         return lambda subsets: [sum(map(power.get, subset)) for subset in subsets]
    >>> X = np.random.default_rng(0).normal(size=(50, 3)) * [1, 5, 1]
    >>> SubsetSelector(Power(), n_channels=1).fit(X).selected_channels_
    ['ch1']
    """

    needs_labels = True
    task = CLASSIFICATION
    uses_weights = False
    needs_signals = False
    allows_nan = False
    # Whether one channel costs so little to score that the selector keeps all such scores.
    _rates_singles = False
    # Whether it reads covariance matrices as such. The others get each channel's log variance.
    _reads_matrices = False

    @abstractmethod
    def prepare(self, problem: Problem) -> Scorer:
        """Do the work that all subsets share, and return the function that scores them.

        Parameters
        ----------
        problem : object
            ``problem.X(subset)`` is the data of some channels, and ``problem.names(subset)`` their
            names. It also has ``y``, ``groups``, ``montage``, and the ``candidates``: the indices
            of the channels that may be kept.

        Returns
        -------
        callable
            From a list of equally large subsets, each a sorted tuple of indices, to their scores.
        """

    def _rescale(self, values: np.ndarray, subsets: list[Subset], problem: Problem) -> Any:
        """Scores from 0 to 1 by which to compare sizes, or None if `values` serve as they are."""
        return None

    @contextmanager
    def _running(self, problem: Problem, search: Mapping[str, Any], bar: Any) -> Iterator[Any]:
        """The scorer, for as long as a search lasts. `search` describes that to a checkpoint."""
        scorer = self.prepare(problem)

        def checked(subsets: Sequence[Subset]) -> np.ndarray:
            scores = np.asarray(scorer(subsets), dtype=float)
            if scores.shape != (len(subsets),):
                raise ValueError(
                    f"The criterion must give one number a subset, but for {len(subsets)} "
                    f"subset(s) it gave shape {scores.shape}."
                )
            if np.isnan(scores).any():
                names = listing(problem.names(subsets[np.isnan(scores).argmax()]))
                raise ValueError(
                    f"The criterion is NaN for the channels {names}, so subsets cannot be ranked. "
                    "Return -inf for a subset that must not be kept."
                )
            bar.set_postfix(channels=len(subsets[0]), refresh=False)
            bar.update(len(subsets))
            return scores

        yield checked


class _Function(Criterion):
    needs_labels = False
    _reads_matrices = True

    def __init__(self, function: Callable[..., float]) -> None:
        self.function = function

    @property
    def uses_weights(self) -> bool:  # type: ignore[override]
        return "sample_weight" in signature(self.function).parameters

    def prepare(self, problem: Problem) -> Scorer:
        check_consistent_length(problem.data.values, problem.y)
        weights = {} if problem.weights is None else {"sample_weight": problem.weights}
        return lambda subsets: np.array(
            [self.function(problem.X(subset), problem.y, **weights) for subset in subsets]
        )


def as_criterion(criterion: Any) -> Criterion:
    """A fresh criterion, from a criterion or from a function ``f(X_kept, y)``."""
    if isinstance(criterion, Criterion):
        return copy(criterion)  # not a clone: `cv` may be a generator, which cannot be copied
    if isinstance(criterion, type) or not callable(criterion):
        raise TypeError(
            "criterion must be an object from skmontage.criteria, such as Scatter() or "
            f"CrossValidated(classifier), or a function f(X_kept, y); not {criterion!r}."
        )
    return _Function(criterion)


def preset_criterion(kind: type[_Kind], selector: Any) -> _Kind:
    """The criterion that a preset selector's parameters describe."""
    return kind(**{name: getattr(selector, name) for name in signature(kind).parameters})


# A selector reaches the private hooks through these, so a subclass has no more names to avoid.


def reads_matrices(criterion: Criterion) -> bool:
    return criterion._reads_matrices


def rates_singles(criterion: Criterion) -> bool:
    return criterion._rates_singles


def running(
    criterion: Criterion, problem: Problem, search: Mapping[str, Any], bar: Any
) -> AbstractContextManager[Any]:
    """`bar` counts subsets, and may know their total."""
    return criterion._running(problem, search, bar)


def path_scores(
    criterion: Criterion, values: np.ndarray, subsets: list[Subset], problem: Problem
) -> dict[str, np.ndarray]:
    """The columns of a `path_`: the score by which sizes compare, after any unscaled values."""
    rescaled = criterion._rescale(values, subsets, problem)
    return {"score": values} if rescaled is None else {"separation": values, "score": rescaled}
