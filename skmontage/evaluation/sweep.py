"""How many channels are enough? Random subsets of every size."""

import os
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar

from skmontage.channels.constraints import Constraints
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Rules, to_subset
from skmontage.checks import check_choice, check_sizes, draw_seed
from skmontage.criteria import CrossValidated
from skmontage.criteria.generic import takes_nan
from skmontage.evaluation.block_split import BlockSplit
from skmontage.evaluation.calibration import (
    CALIBRATIONS,
    check_people,
    everyones_splits,
    standardised,
)
from skmontage.evaluation.entries import Entry
from skmontage.evaluation.goal import Goal
from skmontage.evaluation.inputs import read_study
from skmontage.evaluation.timeline import Timeline
from skmontage.messages import warn
from skmontage.search.exhaustive import score_full
from skmontage.search.feasibility import feasible_sizes, require_feasible
from skmontage.search.subsets import SubsetSpace
from skmontage.selectors.separability import SeparabilitySelector
from skmontage.study import Study

_MOST_DEFAULT_SIZES = 20


def size_sweep(
    X: Any,
    y: ArrayLike | None = None,
    *,
    sizes: Sequence[int] | int | None = None,
    n_subsets: int = 1000,
    estimator: Any = None,
    scoring: Any = "roc_auc",
    cv: Any = 5,
    groups: ArrayLike | None = None,
    calibration: str = "none",
    constraints: Constraints | None = None,
    montage: Any = None,
    channels: Sequence[str] | None = None,
    include: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    flatten: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Score random subsets of each size, to choose a size (Gelbard-Sagiv et al., 2023).

    Each subset's score is held out, but the best of a thousand owes something to luck. Read the
    bulk of each size, as `recommend_size` does.

    Parameters
    ----------
    X : Study, array-like, DataFrame or mne.Epochs
        They are scored as they are, so give features and not signals.
    y : array-like of shape (n_samples,)
        A Study brings its own, and its `groups` and `channels` too.
    sizes : int or sequence of int, optional
        By default every size that the constraints allow; on a cap of more than 20 channels, at
        most 20 sizes in growing steps.
    n_subsets : int, default=1000
        Distinct subsets of each size, or all of them if there are fewer.
    estimator, scoring, cv, groups
        As in `compare_selectors`. The scoring must be positive.
    calibration : {"none", "unlabelled", "subject"}, default="none"
        As in `compare_selectors`. With "subject", every person's own folds are the splits.
    constraints, montage, channels, include, exclude, flatten, checkpoint, scheduler
        As in `ExhaustiveChannelSelector`.
    random_state : int or RandomState, default=0
        A size's subsets do not depend on which other sizes are swept.
    n_jobs : int, optional
        Threads on a fast path, joblib workers otherwise.
    verbose : bool, default=False
        Show a progress bar.

    Returns
    -------
    DataFrame
        A row for each subset, the last being all channels: ``n_channels``, ``channels``, and the
        medians over splits of its ``score`` and its ``percent_of_full``.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage.evaluation import recommend_size, size_sweep
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> sweep = size_sweep(X, X[:, 0] + X[:, 1] > 0)
    >>> len(sweep), recommend_size(sweep)
    (15, 2)
    """
    check_scalar(n_subsets, "n_subsets", Integral, min_val=1)
    include, exclude = (() if names is None else names for names in (include, exclude))
    cap = Entry(SeparabilitySelector(exclude=exclude))  # it stands for any that needs labels
    study, data = read_study([cap], X, channels, takes_nan(estimator), y=y, groups=groups)
    check_choice(calibration, "calibration", CALIBRATIONS)
    goal = Goal.of([cap], study, estimator, scoring)
    problem = Problem.of(
        data,
        study.y,
        study.groups,
        labels_for="size_sweep",
        montage=montage,
        include=include,
        task=goal.task,
    )
    running: dict[str, Any] = {"checkpoint": checkpoint, "scheduler": scheduler, "n_jobs": n_jobs}
    criterion = CrossValidated(
        goal.estimator, scoring=goal.scoring, cv=cv, flatten=flatten, **running
    )
    timeline = Timeline.of(study, X if isinstance(X, Study) else None, goal.task)
    y, people = np.asarray(problem.y), timeline.groups
    if calibration != "none":
        check_people(calibration, y, people)
    if calibration == "unlabelled":
        problem = replace(problem, data=standardised(data, np.asarray(people), not flatten))
    if calibration == "subject":
        criterion.set_params(cv=everyones_splits(y, timeline))
    elif isinstance(cv, Integral | None):
        criterion.set_params(cv=BlockSplit._along(timeline, y, cv, strict=True))
    for doubt in timeline.confounds(np.asarray(study.y)) if timeline.starts is not None else ():
        warn(doubt, stacklevel=2)
    problem, _ = problem.under(constraints, "auto")

    rules, seed = problem.rules, draw_seed(random_state)
    everything = to_subset(rules.allowed)
    drawn = [
        SubsetSpace(rules, size).draw(n_subsets, np.random.default_rng([seed, size]))
        for size in _sizes(sizes, rules)
        if size < len(everything)
    ]
    # Checkpoints know a sweep by this name alone: a saved score holds for any draw.
    with criterion._evaluating(problem, {"the selector": "_Sweep"}, verbose) as evaluator:
        evaluator.bar.reset((sum(map(len, drawn)) + 1) * evaluator.n_splits)
        full = score_full(evaluator, rules.allowed)
        scores = np.vstack([*(evaluator.table(own)[:, :, 0] for own in drawn), full])

    subsets = [*(subset for own in drawn for subset in own), everything]
    return pd.DataFrame(
        {
            "n_channels": list(map(len, subsets)),
            "channels": list(map(problem.names, subsets)),
            "score": np.median(scores, axis=1),
            "percent_of_full": np.median(100 * (scores / full), axis=1),
        }
    )


def recommend_size(sweep: pd.DataFrame, *, percent: float = 99.0, share: float = 0.05) -> int:
    """The smallest size at which many layouts are about as good as all channels.

    Parameters
    ----------
    sweep : DataFrame
        From `size_sweep`.
    percent : float, default=99
        The percent of the score of all channels that counts as good enough.
    share : float, default=0.05
        The share of a size's subsets that must be good enough. More than a lucky few leaves a
        designer a choice.

    Returns
    -------
    int
        The number of all channels, if no smaller size qualifies.
    """
    if not {"n_channels", "percent_of_full"} <= set(getattr(sweep, "columns", ())) or sweep.empty:
        raise ValueError("Pass the table from size_sweep, with n_channels and percent_of_full.")
    check_scalar(percent, "percent", Real, min_val=1, max_val=100, include_boundaries="right")
    check_scalar(share, "share", Real, min_val=0, max_val=1, include_boundaries="right")
    shares = (sweep["percent_of_full"].round(9) >= percent).groupby(sweep["n_channels"]).mean()
    return int(min(shares.index[shares >= share], default=shares.index.max()))


def _sizes(given: Any, rules: Rules) -> list[int]:
    most = int(rules.allowed.sum())
    if given is not None:
        sizes = check_sizes(given, most)
        for size in (size for size in sizes if size < most):
            require_feasible(rules.of_size(size))
        return sizes
    if len(sizes := feasible_sizes(rules, most)) <= _MOST_DEFAULT_SIZES:
        return sizes
    places = np.geomspace(1, len(sizes), _MOST_DEFAULT_SIZES).round().astype(int) - 1
    return [sizes[place] for place in np.unique(places)]
