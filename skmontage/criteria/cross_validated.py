"""A model's cross-validated score as a criterion, with its workers and checkpoint."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmontage.channels.inputs.problem import Problem
from skmontage.channels.names import CarriedNames
from skmontage.channels.rules import Rules
from skmontage.checks import check_choice
from skmontage.criteria.base import Criterion, ordinary_class
from skmontage.criteria.engines import fastest_engine
from skmontage.criteria.generic import GenericEngine, takes_nan
from skmontage.criteria.measures import Measure, ranks, resolve_scoring, task_of
from skmontage.criteria.splits import check_splits, make_splits
from skmontage.criteria.tailoring import needs_epochs
from skmontage.criteria.weighting import weigh_splits
from skmontage.execution.checkpoint import Checkpoint
from skmontage.execution.evaluator import Evaluator
from skmontage.execution.fingerprint import digest, digest_arrays
from skmontage.execution.resuming import resuming
from skmontage.execution.workers import start_workers
from skmontage.mixture.classifier import BayesMOGClassifier
from skmontage.search.memo import Scorer


@ordinary_class
@dataclass(eq=False, repr=False)
class CrossValidated(Criterion):
    """A classifier's or regressor's mean score over splits, on the subset's channels.

    LDA, ridge, Gaussian naive Bayes, L2 logistic regression and Bayes-MOG, alone or behind a
    StandardScaler, are cross-validated by code of our own that gives scikit-learn's scores in a
    small part of its time. So are `Ridge`, `RidgeCV`, and decoders that start with pyRiemann's
    `Covariances` or MNE's `CSP`. Any other model is refitted for each subset.

    Parameters
    ----------
    estimator : classifier or regressor, optional
        By default `BayesMOGClassifier`; or, if `y` has fractions or several columns, a
        StandardScaler and `Ridge`. A regressor takes whole numbers for numbers too.
    scoring : str or scorer, default="roc_auc"
        Any of scikit-learn's, "partial_pr_auc" or "correlation". With more than two classes,
        "roc_auc" is the mean of the one-against-rest AUCs, and with numbers it stands for "r2".
    cv : int, splitter or iterable of splits, default=10
        A number means stratified folds that keep each of `groups` whole: that many, or as many
        as the rarest class has samples or groups. Numbers without groups are split into stretches.
    flatten : bool, default=True
        Hand `estimator` a 2-D array. False keeps epochs 3-D, as they are anyway for one that
        starts with a step of pyRiemann's or MNE's.
    engine : {"auto", "generic"}, default="auto"
        "generic" refits through scikit-learn even where there is a fast path.
    checkpoint : path, optional
        A SQLite file for the scores. The same call resumes from it. A scorer or classifier
        that holds something unreadable, such as an open file, needs a ``checkpoint_name``.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    n_jobs : int, optional
        Threads on a fast path, joblib workers otherwise.

    Attributes
    ----------
    engine_ : {"lda", "ridge", "naive_bayes", "logistic", "bayes_mog", "generic"}
        Or, for decoders, "tangent_space", "mdm", "csp" or "covariances".
    engine_reason_ : str
        Why the generic path ran; empty if it did not.
    n_splits_, n_fits_, n_resumed_ : int
        Splits, models fitted by this call, and scores read from the checkpoint instead.
    """

    estimator: Any = None
    _: KW_ONLY
    scoring: Any = "roc_auc"
    cv: Any = 10
    flatten: bool = True
    engine: str = "auto"
    checkpoint: str | os.PathLike[str] | None = None
    scheduler: str | None = None
    n_jobs: int | None = None

    uses_weights = True
    _reads_matrices = True

    @property
    def task(self) -> str:  # type: ignore[override]
        return task_of(self.estimator, self.scoring)

    @property
    def needs_signals(self) -> bool:  # type: ignore[override]
        return not self.flatten or needs_epochs(self.estimator)

    @property
    def allows_nan(self) -> bool:  # type: ignore[override]
        return takes_nan(self.estimator)

    def prepare(self, problem: Problem) -> Scorer:
        """The scorer, for use inside another criterion: it has no workers or checkpoint.

        Parameters
        ----------
        problem : object
            As in `Criterion.prepare`.
        """
        engine = self._chosen_engine(self._generic_engine(problem, with_auc=False), problem.rules)
        splits = range(engine.n_splits)
        return lambda subsets: np.mean(
            [engine.score(subsets, split)[:, 0] for split in splits], axis=0
        )

    def _running(self, problem: Problem, search: Mapping[str, Any], bar: Any) -> Any:
        if type(self).prepare is CrossValidated.prepare:
            return self._evaluating(problem, search, bar)
        return super()._running(problem, search, bar)

    @contextmanager
    def _evaluating(
        self, problem: Problem, search: Mapping[str, Any], bar: Any, with_auc: bool = False
    ) -> Iterator[Evaluator]:
        generic = self._generic_engine(problem, with_auc)
        # If the largest subset cannot fit, say so now and not hours into the search.
        generic.check_width(int(np.max(search.get("n_channels", 1))), problem.candidates)
        with ExitStack() as stack:
            checkpoint = None
            if self.checkpoint is not None:
                opening = open_checkpoint(
                    self.checkpoint, generic, problem.rules, search, self.estimator, self.scoring
                )
                checkpoint = stack.enter_context(opening)
            engine = self._chosen_engine(generic, problem.rules)
            runner = stack.enter_context(start_workers(engine, self.n_jobs, self.scheduler))
            bar.unit = " fits"
            if bar.total:
                bar.total *= engine.n_splits
            evaluator = Evaluator(engine, runner, checkpoint, bar)
            yield evaluator
        self.n_splits_ = evaluator.n_splits
        self.n_fits_, self.n_resumed_ = evaluator.n_fits, evaluator.n_resumed

    def _generic_engine(self, problem: Problem, with_auc: bool) -> GenericEngine:
        check_choice(self.engine, "engine", ("auto", "generic"))
        if not isinstance(self.scheduler, str | None):
            raise TypeError(
                "scheduler must be an address. For a Client, give client.scheduler.address."
            )
        y = np.asarray(problem.y)
        estimator = self.estimator
        if estimator is None and problem.is_regression:
            estimator = make_pipeline(StandardScaler(), Ridge())
        elif estimator is None:
            estimator = BayesMOGClassifier()
        scorer = resolve_scoring(self.scoring, estimator, problem.classes, problem.codes)
        splits = make_splits(
            self.cv,
            y,
            problem.groups,
            test_needs_all_classes=ranks(scorer),
            is_regression=problem.is_regression,
        )
        weights = None
        if problem.weights is not None:
            splits, weights = weigh_splits(splits, problem.weights, estimator)
            check_splits(splits, y, ranks(scorer), problem.is_regression)
        samples = problem.data, y, problem.classes, problem.codes
        engine = GenericEngine.of(*samples, splits, estimator, scorer, self.flatten, with_auc)
        return replace(engine, weights=weights, groups=problem.groups)

    def _chosen_engine(self, generic: GenericEngine, rules: Rules) -> Any:
        engine: Any = generic
        self.engine_reason_ = "engine='generic' was asked for"
        if self.engine == "auto":
            engine, self.engine_reason_ = fastest_engine(generic, rules.allowed, self.n_jobs)
        self.engine_ = engine.name
        return engine


def evaluating(
    criterion: CrossValidated,
    problem: Problem,
    search: Mapping[str, Any],
    bar: Any,
    with_auc: bool = False,
) -> AbstractContextManager[Evaluator]:
    """The scores on each split, with workers and checkpoint, for as long as a search lasts."""
    return criterion._evaluating(problem, search, bar, with_auc)


def open_checkpoint(
    path: Any,
    engine: GenericEngine,
    rules: Rules,
    search: Mapping[str, Any],
    estimator: Any,
    scoring: Any,
) -> AbstractContextManager[Checkpoint]:
    """The saved scores of `search`. `estimator` and `scoring` are as the user gave them."""
    scorer = engine.scorer
    if isinstance(scorer, Measure) and not len(engine.classes):
        scorer = get_scorer(scorer.name) if scorer.name in get_scorer_names() else scorer.name
    elif isinstance(scorer, Measure):
        scorer = [scorer.name, float(scorer.min_recall), scorer.positive]
    by_name = isinstance(scoring, str | None) and callable(scorer)
    judges = {"estimator": engine.estimator, "scoring": scoring if by_name else scorer}
    # Format 1 saw the estimator with the user's own thread counts.
    estimator = engine.estimator if estimator is None else clone(estimator)
    in_format_1 = {"estimator": estimator, "scoring": scorer}
    formerly = {}
    if isinstance(engine.names, CarriedNames):  # they did not always pass through a Pipeline
        numbers = [f"ch{index}" for index in range(len(engine.names))]
        formerly["channels"] = digest([numbers, engine.entries])
    settings = _fingerprint(engine, rules, search)
    return resuming(path, engine, settings, formerly, judges, in_format_1)


def _fingerprint(engine: GenericEngine, rules: Rules, search: Mapping[str, Any]) -> dict[str, str]:
    """A digest of the data and of each setting, under the name by which a user knows it.

    Saved files hold these, so a change to what is hashed needs a new checkpoint format.
    """
    limits = [(rule.rows, rule.lower, rule.upper) for rule in rules.linear]
    labels, codes = engine.classes, engine.codes
    if not len(labels):
        labels, codes = np.unique(engine.y, return_inverse=True)
    weights = [] if engine.weights is None else [engine.weights]
    return {
        "X": digest_arrays([engine.values]),
        "y": digest([[str(label) for label in labels], codes, *weights]),
        "channels": digest([engine.names, engine.entries]),
        "the splits": digest_arrays(side for split in engine.splits for side in split),
        "include, exclude or constraints": digest([rules.allowed, rules.required, limits]),
        **{name: digest(setting) for name, setting in search.items()},
    }
