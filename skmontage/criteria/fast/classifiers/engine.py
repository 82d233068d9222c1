"""The fast counterpart of the generic engine."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from skmontage.channels.inputs.data import owners_of
from skmontage.channels.rules import Subset, to_masks
from skmontage.compiled import MOST_UNCOMPILED
from skmontage.criteria.fast.classifiers.areas import ranking_areas
from skmontage.criteria.fast.classifiers.batch import Subsets
from skmontage.criteria.fast.classifiers.bayes_mog import BayesMOG
from skmontage.criteria.fast.classifiers.fold import FoldMaker
from skmontage.criteria.fast.classifiers.linear import LDA, Ridge
from skmontage.criteria.fast.classifiers.logistic import Logistic
from skmontage.criteria.fast.classifiers.model import FULL_BATCH, FoldModel
from skmontage.criteria.fast.classifiers.naive_bayes import NaiveBayes
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.splits import thin

_MODELS: dict[str, type[FoldModel]] = {
    "lda": LDA,
    "ridge": Ridge,
    "naive_bayes": NaiveBayes,
    "logistic": Logistic,
    "bayes_mog": BayesMOG,
}

# The most decisions held at once, by each thread.
_MOST_DECISIONS = 2**22
_NOISY_BITS = 12
# On this many linear fits, to data of this many values, numba saves less than loading it takes.
_BRIEF_FITS, _BRIEF_VALUES = 2_000, 2**24


class FastEngine:
    """Gives the scores of `generic`, from statistics that are computed once a split.

    Parameters
    ----------
    generic : GenericEngine
        It also scores the few subsets whose covariance is all but singular, where the answer
        depends on how scikit-learn's solver cuts the rank.
    name : str
    classifier : estimator
        The last step of the generic engine's estimator.
    scale : bool
        Whether a StandardScaler comes before it.
    allowed : ndarray of bool
        The channels that subsets may hold.
    n_threads : int
        For the statistics that all splits share.
    n_fits : float
        How many it will be asked for, if that is known.
    """

    releases_gil = True

    def __init__(
        self,
        generic: GenericEngine,
        name: str,
        classifier: Any,
        scale: bool,
        allowed: np.ndarray,
        n_threads: int,
        n_fits: float = np.inf,
    ) -> None:
        self.generic = generic
        self.name = name
        self.classifier = classifier
        self.scale = scale
        is_little = n_fits <= _BRIEF_FITS and generic.values.size <= _BRIEF_VALUES
        self.is_brief = is_little and _MODELS[name] in (LDA, Ridge)
        self.n_splits, self.can_thin = generic.n_splits, generic.can_thin
        self.batch_size = FULL_BATCH
        self.owners = owners_of(generic.entries)
        trains = [split.train for split in generic.splits]
        self.folds = FoldMaker(
            generic.values, generic.codes, trains, allowed[self.owners], n_threads
        )
        self.models: dict[int, FoldModel] = {}
        self.tests: dict[tuple[int, int | None], tuple[np.ndarray, np.ndarray, np.ndarray]] = {}
        self.latest: tuple[Any, Any] = None, None

    def score(self, subsets: Sequence[Subset], split: int, cap: int | None = None) -> np.ndarray:
        """The score and the ROC AUC of each subset on one split."""
        model = self._model(split)
        test, bounds, weights = self._test_rows(split, cap)
        scores = np.empty((len(subsets), 2))
        for start, decisions, unsound in self._decision_batches(subsets, split, test):
            places = slice(start, start + len(decisions))
            scores[places] = measured(self.generic, decisions, model.ranking, bounds, weights)
            for row in unsound:
                scores[row] = self.generic.score([subsets[row]], split, cap)
        return scores

    def decide(self, subsets: Sequence[Subset], split: int) -> np.ndarray:
        """As `GenericEngine.decide`."""
        generic = self.generic
        model = self._model(split)
        parts = []
        for start, decisions, unsound in self._decision_batches(
            subsets, split, generic.splits[split].test
        ):
            responses = as_responses(generic, decisions, model.ranking)
            for row in unsound:
                responses[row - start] = generic.decide([subsets[row]], split)[0]
            parts.append(responses)
        return np.concatenate(parts)

    def _decision_batches(
        self, subsets: Sequence[Subset], split: int, test: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray, list[int]]]:
        """For each batch: its first subset, its decisions, and the subsets to refit generically."""
        model = self._model(split)
        step = max(_MOST_DECISIONS // (len(test) * (len(self.generic.classes) - 1)), 8)
        for start in range(0, len(subsets), step):
            decisions = model.decide(self._columns(tuple(subsets[start : start + step])), test)
            peaks = np.maximum(decisions.max(axis=(1, 2)), -decisions.min(axis=(1, 2)))
            unsound = [row for row, peak in enumerate(peaks.tolist()) if not peak < np.inf]
            if unsound:
                decisions[unsound], peaks[unsound] = 0, 0
            _round_off(decisions, peaks)
            yield start, decisions, [start + row for row in unsound]

    def _test_rows(self, split: int, cap: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if (split, cap) not in self.tests:
            self.tests[split, cap] = by_class(self.generic, split, cap)
        return self.tests[split, cap]

    def _columns(self, subsets: tuple[Subset, ...]) -> Subsets:
        latest = self.latest  # another thread may replace it
        if latest[0] != subsets:
            masks = to_masks(subsets, len(self.generic.entries)).take(self.owners, axis=1)
            self.latest = latest = subsets, Subsets(masks)
        return latest[1]

    def _model(self, split: int) -> FoldModel:
        if split not in self.models:
            kind = _MODELS[self.name]
            train = self.generic.splits[split].train
            scale = self.scale or kind.standardises
            fold = self.folds.make(
                train, scale=scale, mute_flat=kind.standardises, is_brief=self.is_brief
            )
            classes = self.generic.classes
            self.models[split] = kind(self.classifier, classes, fold, self.owners)
        return self.models[split]


def by_class(
    generic: GenericEngine, split: int, cap: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A split's test rows in order of class, where each class starts, and what its rows weigh."""
    parts, weights = thin(generic.splits[split].test, generic.codes, cap)
    return np.concatenate(parts), np.cumsum([0, *map(len, parts)]), weights


def _round_off(decisions: np.ndarray, peaks: np.ndarray) -> None:
    """Drop the last digits, in which a product of matrices may tell equal samples apart."""
    large = np.ldexp(1.5, np.frexp(peaks)[1] + _NOISY_BITS)[:, None, None]
    decisions += large
    decisions -= large


def as_responses(
    generic: GenericEngine, decisions: np.ndarray, ranking_of: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Each model's decisions, as `Measure.response` would have them from the real classifier."""
    measure = generic.scorer
    if not measure.ranks:
        return generic.classes[_predicted(decisions).astype(int)]
    ranking = ranking_of(decisions)
    if ranking.shape[1] == 1:
        return ranking[:, 0] if measure.positive else -ranking[:, 0]
    if len(generic.classes) == 2:
        return ranking[:, measure.positive]
    return ranking.swapaxes(1, 2)


def _predicted(decisions: np.ndarray) -> np.ndarray:
    return decisions[:, 0] > 0 if decisions.shape[1] == 1 else decisions.argmax(axis=1)


def measured(
    generic: GenericEngine,
    decisions: np.ndarray,
    ranking_of: Callable[[np.ndarray], np.ndarray],
    bounds: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """The score and the ROC AUC of each model's decisions, on test rows sorted by class.

    Where the score is that AUC, there is one column.
    """
    is_small = generic.values.size <= MOST_UNCOMPILED and len(decisions) < FULL_BATCH
    measure = generic.scorer
    sizes = bounds[1:] - bounds[:-1]
    n_classes = len(generic.classes)
    areas = np.full((len(decisions), 2), np.nan)
    if (measure.ranks or generic.with_auc) and np.count_nonzero(sizes) == n_classes:
        ranking = ranking_of(decisions)
        if ranking.shape[1] == 1:
            outputs = {measure.positive: ranking[:, 0] if measure.positive else -ranking[:, 0]}
        else:
            positives = range(n_classes) if n_classes > 2 else [measure.positive]
            outputs = {code: ranking[:, code] for code in positives}
        min_recall = float(measure.min_recall) if measure.name == "partial_pr_auc" else 1.0
        by_output = [
            ranking_areas(output, bounds, weights, code, min_recall, is_small)
            for code, output in outputs.items()
        ]
        areas = by_output[0] if len(by_output) == 1 else np.mean(by_output, axis=0)
    if measure.ranks:
        return areas[:, :1] if measure.name == "roc_auc" else areas[:, ::-1]

    predicted = _predicted(decisions)
    present = np.flatnonzero(sizes)
    recalls = [(predicted[:, bounds[c] : bounds[c + 1]] == c).mean(axis=1) for c in present]
    shares = (sizes * weights)[present] if measure.name == "accuracy" else None
    return np.column_stack([np.average(recalls, axis=0, weights=shares), areas[:, 0]])
