"""Score a subset by fitting the estimator on it, through scikit-learn."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import OneToOneFeatureMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags

from skmontage.channels.inputs.data import ChannelData, owners_of
from skmontage.channels.inputs.memory import check_memory
from skmontage.channels.names import counted, listing
from skmontage.channels.rules import Subset
from skmontage.criteria.measures import ROC_AUC, Measure, can_rank
from skmontage.criteria.splits import Split, thin
from skmontage.criteria.tailoring import libraries_of, needs_epochs, prefers_doubles, tailored
from skmontage.criteria.weighting import fit_model
from skmontage.mixture.classifier import BayesMOGClassifier, n_covariances

# Rows are predicted this many values at a time, so that a huge test set is never copied whole.
_CHUNK_VALUES = 2**22
_THREAD_ALIASES = {"num_threads", "num_thread", "nthreads", "nthread"}


@dataclass(frozen=True, eq=False)
class GenericEngine:
    """Cross-validation of any classifier or regressor.

    Attributes
    ----------
    estimator : classifier or regressor
    scorer : Measure or scikit-learn scorer
    values : ndarray
        Flat or not, as the estimator wants it.
    entries : list of ndarray
        Each channel's indices along axis 1 of `values`.
    names : list of str
    y, classes, codes : ndarray
        As in a `Problem`.
    splits : list of Split
    with_auc : bool
        Report the ROC AUC beside the score.
    matrices : bool
        `values` holds covariances, whose columns are channels too.
    weights : ndarray, optional
        For the estimator and the scorer.
    groups : ndarray, optional
        For an estimator that splits its training rows again.
    """

    estimator: Any
    scorer: Any
    values: np.ndarray
    entries: list[np.ndarray]
    names: list[str]
    y: np.ndarray
    classes: np.ndarray
    codes: np.ndarray
    splits: list[Split]
    with_auc: bool = False
    matrices: bool = False
    weights: np.ndarray | None = None
    groups: np.ndarray | None = None

    name = "generic"
    releases_gil = False

    @classmethod
    def of(
        cls,
        data: ChannelData,
        y: np.ndarray,
        classes: np.ndarray,
        codes: np.ndarray,
        splits: list[Split],
        estimator: Any,
        scorer: Any,
        flatten: bool,
        with_auc: bool = False,
    ) -> GenericEngine:
        if not flatten and data.values.ndim < 3:
            raise ValueError("flatten=False hands the estimator 3-D epochs, but X is 2-D.")
        flatten = flatten and not (data.values.ndim >= 3 and needs_epochs(estimator))
        if data.are_matrices and flatten:  # not before both axes have been cut
            estimator = make_pipeline(FunctionTransformer(_flattened), estimator)
            flatten = False
        estimator = _single_threaded(estimator)
        values, entries = (data.flat, data.columns) if flatten else (data.values, data.entries)
        return cls(
            estimator,
            scorer,
            values,
            entries,
            data.names,
            y,
            classes,
            codes,
            splits,
            with_auc,
            data.are_matrices,
        )

    def narrowed(self, channels: Sequence[int]) -> GenericEngine:
        """The same for only some channels of a table or of matrices, then numbered from 0."""
        entries = [self.entries[channel] for channel in channels]
        columns = np.sort(np.concatenate(entries))
        values = self.values.take(columns, axis=1)
        return replace(
            self,
            values=values.take(columns, axis=2) if self.matrices else values,
            entries=[np.searchsorted(columns, indices) for indices in entries],
            names=[self.names[channel] for channel in channels],
        )

    @property
    def n_splits(self) -> int:
        return len(self.splits)

    @property
    def batch_size(self) -> int:
        """Enough subsets to outweigh the cost of a task, and few enough to lose in a crash."""
        return int(np.clip(20_000 // len(self.codes), 1, 8))

    def can_thin(self, cap: int) -> bool:
        """Whether scoring on at most `cap` test rows a class is possible, and saves work."""
        return isinstance(self.scorer, Measure) and any(
            np.bincount(self.codes[test]).max() > 2 * cap for _, test in self.splits
        )

    def check_width(self, n_channels: int, channels: Iterable[int]) -> None:
        """Raise if a fit to the widest `n_channels` of `channels` would not fit in memory."""
        widths = sorted((len(self.entries[channel]) for channel in channels), reverse=True)
        widths = widths[:n_channels]
        classifier, n_matrices = _matrices_held(self)
        check_memory(
            n_matrices * sum(widths) ** 2,
            f"{type(classifier).__name__}, on the {sum(widths):,} columns of "
            f"{counted(len(widths), 'channel')},",
            " Ridge, as the `estimator`, keeps no covariance and takes any width.",
        )

    def score(self, subsets: Sequence[Subset], split: int, cap: int | None = None) -> np.ndarray:
        """The score and the ROC AUC (NaN unless asked for) of each subset on one split."""
        train, test = self.splits[split]
        weights = None
        if cap is not None:
            by_class, class_weights = thin(test, self.codes, cap)
            test = np.concatenate(by_class)
            weights = class_weights[self.codes[test]]
        if self.weights is not None:
            weights = self.weights[test] if weights is None else self.weights[test] * weights

        scores = np.empty((len(subsets), 2))
        for row, subset in enumerate(subsets):
            with self._naming_failures(subset, split):
                scores[row] = self._score_one(subset, train, test, weights)
            if not np.isfinite(scores[row, 0]):
                raise ValueError(
                    f"The score of the channels {self._describe(subset, split)} is "
                    f"{scores[row, 0]}, so subsets cannot be ranked. Check that scoring is defined "
                    "on every test fold."
                )
        return scores

    def decide(self, subsets: Sequence[Subset], split: int) -> np.ndarray:
        """What a `Measure` reads of each subset's model, on the test rows of one split."""
        train, test = self.splits[split]
        decisions = []
        for subset in subsets:
            with self._naming_failures(subset, split):
                entries = self.entries_of(subset)
                model = self.fit(entries, train)
                decisions.append(self._response(self.scorer, model, entries, test))
        return np.array(decisions)

    @contextmanager
    def _naming_failures(self, subset: Subset, split: int) -> Iterator[None]:
        self.check_width(len(subset), subset)
        try:
            yield
        except Exception as error:
            error.add_note(
                f"This happened while scoring the channels {self._describe(subset, split)}."
            )
            raise

    def _describe(self, subset: Subset, split: int) -> str:
        return f"{listing(self.names[channel] for channel in subset)} in split {split + 1}"

    def _response(
        self, measure: Measure, model: Any, entries: np.ndarray, rows: np.ndarray
    ) -> np.ndarray:
        step = max(_CHUNK_VALUES // self.values[0, entries].size, 2_048)
        chunks = np.array_split(rows, -(-len(rows) // step))
        parts = [measure.response(model, self.take(entries, chunk)) for chunk in chunks]
        return np.concatenate(parts)

    def entries_of(self, subset: Subset) -> np.ndarray:
        return np.sort(np.concatenate([self.entries[channel] for channel in subset]))

    def take(self, entries: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """A copy of some entries of some rows, as the estimator gets them."""
        axes = (rows, entries, entries) if self.matrices else (rows, entries)
        return self.values[np.ix_(*axes)].astype(self.dtype, copy=False)

    @cached_property
    def dtype(self) -> Any:
        return np.float64 if prefers_doubles(self.estimator) else self.values.dtype

    def fit(self, entries: np.ndarray, rows: np.ndarray) -> Any:
        return self.fit_to(self.take(entries, rows), entries, rows)

    def fit_to(self, X: np.ndarray, entries: np.ndarray, rows: np.ndarray) -> Any:
        """A model of `X`, which holds those entries of those rows."""
        y = self.y[rows]
        if _has_no_direction(self.estimator, X, y):
            return DummyClassifier().fit(X, y)
        model = tailored(self.estimator, entries.tolist(), self._entry_names)
        weights = None if self.weights is None else self.weights[rows]
        return fit_model(model, X, y, weights, None if self.groups is None else self.groups[rows])

    @cached_property
    def _entry_names(self) -> list[str]:
        return [self.names[channel] for channel in owners_of(self.entries)]

    def _score_one(
        self, subset: Subset, train: np.ndarray, test: np.ndarray, weights: np.ndarray | None
    ) -> tuple[float, float]:
        entries = self.entries_of(subset)
        model = self.fit(entries, train)
        truth = self.y[test]
        responses: dict[bool, np.ndarray] = {}

        def measured(measure: Measure) -> float:
            if measure.ranks not in responses:
                responses[measure.ranks] = self._response(measure, model, entries, test)
            return measure.of_response(responses[measure.ranks], truth, self.classes, weights)

        is_measure = isinstance(self.scorer, Measure)
        if is_measure:
            score = measured(self.scorer)
        elif weights is None:
            score = self.scorer(model, self.take(entries, test), truth)
        else:
            with config_context(enable_metadata_routing=False):
                score = self.scorer(model, self.take(entries, test), truth, sample_weight=weights)
        if self.scorer == ROC_AUC:
            return score, score
        has_auc = (
            self.with_auc
            and len(self.classes)
            and can_rank(model)
            and np.isin(self.classes, truth).all()
        )
        auc = Measure("roc_auc", positive=self.scorer.positive) if is_measure else ROC_AUC
        return score, measured(auc) if has_auc else np.nan


def _has_no_direction(model: Any, X: np.ndarray, y: np.ndarray) -> bool:
    """LDA's usual solver ignores what never varies within a class, and crashes if that is all."""
    if type(model) is not LinearDiscriminantAnalysis or model.solver != "svd":
        return False
    return not any(np.ptp(X[y == label], axis=0).any() for label in np.unique(y))


def _flattened(X: np.ndarray) -> np.ndarray:
    return X.reshape(len(X), -1)


def takes_nan(estimator: Any) -> bool:
    # A Pipeline's tags do not show that it imputes, so it is left to speak for itself.
    return isinstance(estimator, Pipeline) or (
        hasattr(estimator, "__sklearn_tags__") and get_tags(estimator).input_tags.allow_nan
    )


def _matrices_held(engine: GenericEngine) -> tuple[Any, int]:
    """The classifier, and about how many matrices of columns by columns it is known to hold."""
    model = engine.estimator
    before = []
    if isinstance(model, Pipeline):
        *before, model = (step for _, step in model.steps)
    if engine.values.ndim > 2 or not all(isinstance(step, OneToOneFeatureMixin) for step in before):
        return model, 0
    if isinstance(model, BayesMOGClassifier):
        return model, n_covariances(model, engine.classes)
    if isinstance(model, LinearDiscriminantAnalysis) and not hasattr(model, "takes_any_width"):
        if model.solver != "svd":
            return model, 6
        return model, 3 if model.store_covariance else 0
    if isinstance(model, LogisticRegression) and model.solver == "newton-cholesky":
        return model, 2 if len(engine.classes) == 2 else 2 * len(engine.classes) ** 2
    return model, 0


def _single_threaded(estimator: Any) -> Any:
    """A clone in which LightGBM and XGBoost use one thread. They ignore the usual limits."""
    estimator = clone(estimator)
    for part in [estimator, *estimator.get_params().values()]:
        libraries = libraries_of(part)
        if libraries & {"lightgbm", "xgboost"} and hasattr(part, "get_params"):
            part.set_params(n_jobs=1)
            if _THREAD_ALIASES & part.get_params().keys():
                # These overrule n_jobs. num_threads overrules the rest, which checkpoints hash.
                part.set_params(**{"num_threads" if "lightgbm" in libraries else "nthread": 1})
    return estimator
