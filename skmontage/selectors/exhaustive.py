"""Rank all the layouts of one size, by scoring every one or by racing them."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.constraints import Constraints, constrain, pair_indices
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.names import find_channels
from skmontage.channels.rules import Rules, asymmetry
from skmontage.checks import check_choice
from skmontage.criteria.base import ordinary_class, preset_criterion
from skmontage.criteria.cross_validated import CrossValidated, evaluating
from skmontage.execution.evaluator import Evaluator
from skmontage.execution.progress import progress_bar
from skmontage.messages import OptionError
from skmontage.search.exhaustive import Standings, score_all, score_full
from skmontage.search.feasibility import require_feasible
from skmontage.search.race import Race
from skmontage.search.subsets import SubsetSpace
from skmontage.selectors.base import ChannelSelector

# A race's default budget: this share of the whole table, within these numbers of fits.
_RACE_SHARE = 0.1
_MOST_RACE_FITS = 3000


@ordinary_class
@dataclass(eq=False, repr=False)
class ExhaustiveChannelSelector(ChannelSelector):
    """Rank every subset of `n_channels` channels (Gelbard-Sagiv et al., 2023).

    On each split a subset's score is taken as a percent of the score of all channels, and
    subsets are ranked by the median over splits. Many layouts are usually almost as good as the
    winner: `rank` and `channel_shares` help to choose among them, without refitting.

    Parameters
    ----------
    estimator : classifier, optional
        By default `BayesMOGClassifier`. The fast paths of `criteria.CrossValidated` apply.
    n_channels : int, optional
        The size of the subsets. By default half of the channels.
    scoring : str or scorer, default="roc_auc"
        "partial_pr_auc" suits rare events. If all channels score below 0, layouts are ranked by
        their scores, and not by percents.
    cv : int, splitter or iterable of splits, default=5
        A number is read as by `criteria.CrossValidated`. See also `evaluation.PatientSplit`.
    strategy : {"all", "race"}, default="all"
        "race" spends most of `max_fits` on the promising subsets, with large test sets thinned
        and reweighted, then scores the finalists in full.
    max_subsets : int, default=1_000_000
        "all" refuses to start on more subsets than this, counted before budget, regions and
        distances rule any out.
    max_fits : int, optional
        The budget of a race. By default a tenth of the fits of "all", at most 3,000, and at
        least three times what trying each channel and the final take. If that covers all subsets,
        all are scored.
    n_finalists : int, default=10
        How many of a race's best subsets are scored in full.
    flatten, engine, checkpoint, scheduler, n_jobs
        As in `criteria.CrossValidated`.
    constraints, costs, montage, channels, include, exclude, verbose
        As in `SubsetSelector`.
    random_state : int or RandomState, default=0
        Seeds the race. A checkpointed race needs a number.

    Attributes
    ----------
    selected_channels_, channel_names_, channel_mask_, montage_
        As in `ChannelSelector`.
    results_ : DataFrame
        Best first: ``channels``; ``percent_of_full`` and its quartiles ``percent_q1`` and
        ``percent_q3``; the median ``score`` and ``roc_auc``; ``n_splits`` fitted; ``estimated``;
        ``cost``; ``asymmetry``. A race lists the subsets it fitted: first those scored in full,
        then those whose figures are estimates.
    full_scores_ : ndarray of shape (n_splits,)
        What the percents are of: the score of all channels, or its mean where a split has 0.
    n_subsets_ : int
        The size of the search space, before budget, regions and distances are applied.
    costs_ : ndarray of shape (n_channels_in,)
        The costs in use. It also has the attributes of `criteria.CrossValidated`.

    See Also
    --------
    evaluation.size_sweep : Finds the size to search at.
    viz.plot_ranked_layouts : Draws the ranking.
    SFFSChannelSelector : A forward search that can undo an addition.

    References
    ----------
    Gelbard-Sagiv, Pardo, Getter, Guendelman et al. (2023). Optimizing electrode configurations for
    wearable EEG seizure detection using machine learning. Sensors 23(13):5805.
    doi:10.3390/s23135805

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import Constraints, ExhaustiveChannelSelector
    >>> X = np.random.default_rng(0).normal(size=(200, 4, 3))
    >>> y = np.arange(200) % 2
    >>> X[y == 1, :2] += 0.8
    >>> search = ExhaustiveChannelSelector(n_channels=2, channels=["C3", "Cz", "C4", "Pz"])
    >>> search.fit(X, y).selected_channels_, len(search.results_)
    (['C3', 'Cz'], 6)
    >>> sorted(search.rank(constraints=Constraints(symmetric=True))["channels"])
    [('C3', 'C4'), ('Cz', 'Pz')]
    """

    __metadata_request__fit: ClassVar[dict[str, Any]] = {"groups": True}

    estimator: Any = None
    _: KW_ONLY
    n_channels: int | None = None
    scoring: Any = "roc_auc"
    cv: Any = 5
    strategy: str = "all"
    max_subsets: int = 1_000_000
    max_fits: int | None = None
    n_finalists: int = 10
    constraints: Constraints | None = None
    costs: Any = "auto"
    montage: Any = None
    channels: Sequence[str] | None = None
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    flatten: bool = True
    engine: str = "auto"
    checkpoint: str | os.PathLike[str] | None = None
    scheduler: str | None = None
    n_jobs: int | None = None
    random_state: Any = 0
    verbose: bool = False

    def rank(
        self,
        *,
        constraints: Constraints | None = None,
        include: Sequence[str] = (),
        exclude: Sequence[str] = (),
        max_asymmetry: int | None = None,
        cost_weight: float = 0.0,
        asymmetry_weight: float = 0.0,
    ) -> pd.DataFrame:
        """Filter and reorder `results_`. Nothing is refitted.

        Parameters
        ----------
        constraints : Constraints, optional
            What a layout must obey to stay in the list.
        include, exclude : sequence of str
            Channels that a layout must hold, and must not.
        max_asymmetry : int, optional
            The most one-sided mirror pairs.
        cost_weight, asymmetry_weight : float, default=0
            The percent-of-full points that a unit of cost, and a one-sided pair, are worth.

        Returns
        -------
        DataFrame
            The layouts that qualify, best first by the added column ``merit``, with estimates
            after exact scores. The index is the place in `results_`.
        """
        check_is_fitted(self)
        for name, weight in [("cost_weight", cost_weight), ("asymmetry_weight", asymmetry_weight)]:
            check_scalar(weight, name, Real, min_val=0)
        names = self.channel_names_
        places = np.arange(len(self.costs_))
        required = np.isin(places, find_channels(include, names, what="include"))
        barred = np.isin(places, find_channels(exclude, names, what="exclude"))
        rules = Rules(self._allowed & ~barred, required)
        rules = constrain(rules, constraints, self.montage_, self.costs_, names)
        keep = rules.hold(self._masks)
        if max_asymmetry is not None:
            pairs = pair_indices(self.montage_, needed_by="`max_asymmetry`")
            keep &= asymmetry(self._masks, pairs) <= max_asymmetry

        rows = self.results_.loc[np.flatnonzero(keep)]
        penalty = cost_weight * rows["cost"] + asymmetry_weight * rows["asymmetry"]
        rows = rows.assign(merit=rows["percent_of_full"] - penalty)
        return rows.sort_values(["estimated", "merit"], ascending=[True, False], kind="stable")

    def channel_shares(self, n_top: int | None = None) -> pd.Series:
        """For each channel, the share of the best `n_top` layouts that hold it.

        Parameters
        ----------
        n_top : int, optional
            By default 2% of `results_`, and at least 10.
        """
        check_is_fitted(self)
        if n_top is None:
            n_top = max(len(self._masks) // 50, 10)
        check_scalar(n_top, "n_top", Integral, min_val=1)
        return pd.Series(self._masks[:n_top].mean(axis=0), self.channel_names_, name="share")

    def _criterion(self) -> CrossValidated:
        return preset_criterion(CrossValidated, self)

    def _select(self, problem: Problem) -> np.ndarray:
        problem, self.costs_ = problem.under(self.constraints, self.costs)
        rules = problem.rules
        criterion = self._criterion()
        space = self._space(rules, problem.check_size(self.n_channels))
        settings: dict[str, Any] = {"n_channels": space.size, "strategy": self.strategy}
        if self.strategy == "race":
            settings["the race"] = [self.max_fits, self.n_finalists, self.random_state]
        settings["the selector"] = type(self).__name__
        bar = progress_bar(self.verbose, "fit")
        with bar, evaluating(criterion, problem, settings, bar, with_auc=True) as evaluator:
            standings = self._search(evaluator, space)
        self._keep_fitted(criterion)

        order = np.lexsort((-standings.percent[:, 1].round(9), standings.estimated))
        standings = Standings(*(column[order] for column in standings))
        self.n_subsets_ = space.count
        self._allowed = rules.allowed
        self._masks = np.zeros((len(order), rules.n_channels), dtype=bool)
        np.put_along_axis(self._masks, standings.subsets, True, axis=1)
        self.results_ = self._results_frame(standings)
        return standings.subsets[0]

    def _space(self, rules: Rules, size: int) -> SubsetSpace:
        check_choice(self.strategy, "strategy", ("all", "race"))
        check_scalar(self.max_subsets, "max_subsets", Real, min_val=1)
        check_scalar(self.n_finalists, "n_finalists", Integral, min_val=1)
        is_seeded = isinstance(self.random_state, Integral)
        if self.strategy == "race" and self.checkpoint and not is_seeded:
            raise ValueError(
                "A race can resume only if it repeats itself. Give random_state a number."
            )
        if rules.linear:
            require_feasible(rules.of_size(size))
        space = SubsetSpace(rules, size)
        if self.strategy == "all" and space.count > self.max_subsets:
            raise OptionError(
                f"There are {space.count:,} subsets of {size} channels to go through, more than "
                f"`max_subsets={self.max_subsets:,}`. Use `strategy='race'`, which finds the best "
                "for a few thousand fits; or exclude channels, or raise `max_subsets`."
            )
        return space

    def _search(self, evaluator: Evaluator, space: SubsetSpace) -> Standings:
        n_splits = evaluator.n_splits
        whole = (space.count + 1) * n_splits
        budget = whole if self.strategy == "all" else self._race_budget(whole, n_splits)
        evaluator.bar.total = min(budget, whole)
        self.full_scores_ = score_full(evaluator, space.rules.allowed)
        if budget >= whole:
            return score_all(evaluator, space, self.full_scores_)
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        race = Race(evaluator, space, self.full_scores_, rng)
        return race.run(budget - n_splits, self.n_finalists)

    def _race_budget(self, whole: int, n_splits: int) -> int:
        least = (self.n_finalists + 1) * n_splits + len(self.costs_)
        if self.max_fits is None:
            return max(int(min(_RACE_SHARE * (whole - n_splits), _MOST_RACE_FITS)), 3 * least)
        if not isinstance(self.max_fits, int | np.integer) or self.max_fits < min(least, whole):
            raise OptionError(
                f"`max_fits` must be a whole number, {least} or more: enough to try each channel, "
                f"and to score {self.n_finalists} finalists and the whole cap on {n_splits} "
                "splits. Raise it, or lower `n_finalists`."
            )
        return int(self.max_fits)

    def _results_frame(self, standings: Standings) -> pd.DataFrame:
        names = np.array(self.montage_.names, dtype=object)
        return pd.DataFrame(
            {
                "channels": [tuple(row) for row in names[standings.subsets]],
                "percent_of_full": standings.percent[:, 1],
                "percent_q1": standings.percent[:, 0],
                "percent_q3": standings.percent[:, 2],
                "score": standings.measures[:, 0],
                "roc_auc": standings.measures[:, 1],
                "n_splits": standings.n_splits,
                "estimated": standings.estimated,
                "cost": self.costs_[standings.subsets].sum(axis=1),
                "asymmetry": asymmetry(self._masks, pair_indices(self.montage_)),
            }
        )
