"""How many channels are enough? Random subsets of every size."""

import os
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar

from skmontage.channels.constraints import Constraints
from skmontage.channels.rules import Rules, to_subset
from skmontage.checks import check_sizes
from skmontage.criteria.cross_validated import open_checkpoint
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.splits import check_splits
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.choosing import Method, rules_of
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.fitting import Saving, Source, check_width
from skmontage.evaluation.options import Options, takes_options
from skmontage.evaluation.preparation.prepare import Defaults, prepare_one
from skmontage.evaluation.scoring import score_splits
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.search.exhaustive import percent_base
from skmontage.search.feasibility import feasible_sizes, require_feasible
from skmontage.search.subsets import SubsetSpace
from skmontage.selectors.separability import SeparabilitySelector

N_SUBSETS = 1000
_MOST_DEFAULT_SIZES = 20


@takes_options()
def size_sweep(
    X: Any,
    y: ArrayLike | None = None,
    *,
    sizes: Sequence[int] | int | None = None,
    n_subsets: int = N_SUBSETS,
    constraints: Constraints | None = None,
    include: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Score random subsets of each size, to choose a size (Gelbard-Sagiv et al., 2023).

    Each subset's score is held out, but the best of a thousand owes something to luck. Read the
    bulk of each size, as `recommend_size` does. A size's subsets do not depend on which other
    sizes are swept. The score of all channels must be positive.

    Parameters
    ----------
    X : Study, array-like, DataFrame or mne.Epochs
        They are scored as they are, so for signals give `features`.
    y : array-like of shape (n_samples,)
        A Study brings its own, and its `groups` and `channels` too.
    sizes : int or sequence of int, optional
        By default every size that the constraints allow; on a cap of more than 20 channels, at
        most 20 sizes in growing steps.
    n_subsets : int, default=1000
        Distinct subsets of each size, or all of them if there are fewer.
    constraints, include, exclude, scheduler
        As in `ExhaustiveChannelSelector`.
    checkpoint : str or Path, optional
        A file to save scores in and to resume from. Where the features differ from split to split,
        each kind has a file of its own, beside this one.
    **options
        Those that every evaluation takes.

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
    rules = SeparabilitySelector(constraints=constraints, include=include, exclude=exclude)
    experiment, method = prepare_one(rules, X, y, Options(**options), Defaults.AS_GIVEN)
    if experiment.options.calibration == "subject":
        experiment = _numbered_by_person(experiment)
    return sweep_layouts(experiment, method, sizes, n_subsets, checkpoint, scheduler)


def sweep_layouts(
    experiment: Experiment,
    method: Method,
    sizes: Any,
    n_subsets: int,
    checkpoint: str | os.PathLike[str] | None,
    scheduler: str | None,
) -> pd.DataFrame:
    """The table of `size_sweep`. The method chooses nothing, but gives its rules and features."""
    folds, are_numbers = experiment.folds, not experiment.data.task.has_classes
    if experiment.data.y is not None:  # a percent is taken in each split
        check_splits(folds.splits, experiment.data.y, folds.needs_all_classes, are_numbers)
    rules = rules_of(experiment, method)
    everything = to_subset(rules.allowed)
    layouts: list[Wiring] = []
    for size in _sizes(sizes, rules):
        if size < len(everything):
            rng = np.random.default_rng([experiment.seed, size])
            layouts += map(Wiring.of, SubsetSpace(rules, size).draw(n_subsets, rng))
    decoders = [method.decoder(experiment, test.fold) for test in experiment.folds.tests]
    check_width(experiment, decoders[0].features)

    def open_saved(source: Source, engine: GenericEngine) -> Any:
        path = Path(str(checkpoint))
        if source.fold is not None:
            path = path.with_stem(f"{path.stem}-{source.fold + 1}")
        elif len(set(decoders)) > 1:
            path = path.with_stem(f"{path.stem}-{source.decoder.features.name}")
        if source.is_wide:
            path = path.with_stem(f"{path.stem}-wide")
        model, scoring = source.decoder.model(source.is_wide)[0], experiment.data.task.scoring
        # Checkpoints know a sweep by this name alone: a saved score holds for any draw.
        return open_checkpoint(path, engine, rules, {"the selector": "_Sweep"}, model, scoring)

    def scores_of(wirings: list[Wiring]) -> np.ndarray:
        devices = [[Device(decoder, wiring) for wiring in wirings] for decoder in decoders]
        saving = Saving(None if checkpoint is None else open_saved, scheduler)
        return np.transpose(score_splits(experiment, devices, saving=saving))

    whole_cap = Wiring.of(everything)
    full = scores_of([whole_cap])  # first, in case no percent can be taken of it
    base = percent_base(full[0])
    scores = np.vstack([scores_of(layouts), base])
    layouts.append(whole_cap)
    return pd.DataFrame(
        {
            "n_channels": list(map(len, layouts)),
            "channels": [wiring.names(experiment.data.names) for wiring in layouts],
            "score": np.median(np.vstack([scores[:-1], full]), axis=1),
            "percent_of_full": np.median(100 * (scores / base), axis=1),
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


def _sizes(asked: Any, rules: Rules) -> list[int]:
    most = int(rules.allowed.sum())
    if asked is not None:
        sizes = check_sizes(asked, most)
        for size in sizes:
            if size < most:
                require_feasible(rules.of_size(size))
        return sizes
    sizes = feasible_sizes(rules, most)
    if len(sizes) <= _MOST_DEFAULT_SIZES:
        return sizes
    places = np.geomspace(1, len(sizes), _MOST_DEFAULT_SIZES).round().astype(int) - 1
    return [sizes[place] for place in np.unique(places)]


def _numbered_by_person(experiment: Experiment) -> Experiment:
    """Checkpoints of `size_sweep` hold people's own decoders in the order of the people."""
    folds, cohort = experiment.folds, experiment.data.tested
    if cohort.timeline.groups is None:
        return experiment
    people = [cohort.timeline.groups[split.test[0] - cohort.first] for split in folds.splits]
    numbers = np.argsort(np.argsort(people, kind="stable")).tolist()
    return replace(experiment, held_out=folds.renumbered(numbers))
