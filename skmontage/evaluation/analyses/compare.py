"""Selectors side by side, each refitted in every fold, beside chance and the whole cap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from skmontage.checks import check_sizes
from skmontage.evaluation.candidates.kinds import FirstChannels
from skmontage.evaluation.choosing import Choices, Method, choose
from skmontage.evaluation.fitting import Decisions, check_width, fit
from skmontage.evaluation.lineup import ALL, RANDOM, Lineup, line_up, score_lineup
from skmontage.evaluation.options import Options, takes_options
from skmontage.evaluation.preparation.picking import pick_features
from skmontage.evaluation.preparation.prepare import prepare
from skmontage.evaluation.splits.experiment import Experiment


@takes_options(but=())
def compare_selectors(
    selectors: Mapping[str, Any],
    X: Any,
    y: ArrayLike | None = None,
    *,
    sizes: Sequence[int] | int | None = None,
    by_subject: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Score selectors on held-out data, beside random montages and all channels.

    In each split, every selector chooses from the training rows alone, `estimator` is fitted to
    the chosen channels of those rows, and the test rows score it. A search runs once a split,
    to the largest size, and its `path_` serves the others. No selector's score depends on the
    others, or on their order.

    Parameters
    ----------
    selectors : dict
        By name: channel selectors, lists of channels, other libraries' selectors (`SelectKBest`,
        pyRiemann's `ElectrodeSelection`), or Pipelines that end in a selector. They are cloned,
        not changed. One with a `checkpoint` gets a file for each refit, beside the one it names.
    X : Study, array-like, DataFrame or mne.Epochs
        The data: signals or features, with channels along axis 1.
    y : array-like of shape (n_samples,)
        A Study brings its own, and its `groups` and `channels` too.
    sizes : int or sequence of int, optional
        The montage sizes. By default each selector runs as it stands, so that with
        ``n_channels="auto"`` or an `alpha` the size may differ from split to split.
    by_subject : bool, default=False
        Give a row for each ``subject`` in a split.
    **options
        Those that every evaluation takes.

    Returns
    -------
    DataFrame
        A row for each ``selector``, ``n_channels`` and ``split``, with its ``score`` and
        ``channels``. The selectors "random" (a row a draw) and "all" use the channels that are
        not bad, flat, or excluded by every selector. A ``score`` is that of the split's test rows
        together, as scikit-learn would give it. `summarize_comparison` takes the score to report
        from the other columns, which hold each person's part in it. ``features`` names each split's
        set if they were picked. An `ElectrodeSelector` has one electrode more than ``n_channels``,
        and adds ``reference``; if all the selectors are such, the baselines are wired alike.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import SeparabilitySelector
    >>> from skmontage.evaluation import compare_selectors
    >>> X = np.random.default_rng(0).normal(size=(200, 6, 2))
    >>> y = np.arange(200) % 2
    >>> X[y == 1, 4] += 1
    >>> results = compare_selectors({"separability": SeparabilitySelector()}, X, y, sizes=[1, 2])
    >>> results.loc[0, ["selector", "channels"]].tolist()
    ['separability', ('ch4',)]
    """
    if not isinstance(selectors, Mapping):
        raise TypeError("selectors must be a dict by name, such as {'mine': selector}.")
    for name in (RANDOM, ALL):
        if name in selectors:
            raise ValueError(
                f"The baseline {name!r} is always added. Name your selector otherwise."
            )
    experiment, methods = prepare(selectors or {"": FirstChannels(())}, X, y, Options(**options))
    tested = experiment.by_subject() if by_subject else experiment
    wanted = [] if sizes is None else checked_sizes(experiment, methods, sizes)
    methods = pick_features(experiment, methods, wanted)
    choices = choose_all(experiment, methods, wanted)
    table = compare(experiment, methods, choices, wanted).scores(tested)
    if not selectors:
        baselines = [RANDOM, ALL] if wanted else [ALL]
        table = table[table["selector"].isin(baselines)].reset_index(drop=True)
    return table if by_subject else table.drop(columns="subject")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Montages that have been chosen and fitted, and are ready to be scored on any test rows."""

    choices: Mapping[str, Choices]
    lineup: Lineup
    decisions: Decisions

    def scores(self, experiment: Experiment) -> pd.DataFrame:
        return score_lineup(experiment, self.lineup, self.decisions)


def choose_all(
    experiment: Experiment, methods: Mapping[str, Method], sizes: Sequence[int] = ()
) -> dict[str, Choices]:
    for method in methods.values():
        check_width(experiment, method.judged_on or method.usual)
    return {name: choose(experiment, method, sizes) for name, method in methods.items()}


def compare(
    experiment: Experiment,
    methods: Mapping[str, Method],
    choices: Mapping[str, Choices],
    sizes: Sequence[int] | None,
) -> Comparison:
    """Fit the chosen montages and their baselines. `sizes` are as in `line_up`."""
    lineup = line_up(experiment, methods, choices, sizes)
    return Comparison(choices, lineup, fit(experiment, lineup.devices(experiment)))


def checked_sizes(experiment: Experiment, methods: Mapping[str, Method], sizes: Any) -> list[int]:
    return check_sizes(sizes, min(method.pool(experiment).sum() for method in methods.values()))
