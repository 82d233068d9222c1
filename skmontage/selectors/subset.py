"""Any criterion, under any search and constraints."""

from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from skmontage.channels.constraints import Constraints
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Subset
from skmontage.checks import check_choice, check_number
from skmontage.criteria.base import Criterion, as_criterion, path_scores, rates_singles, running
from skmontage.execution.progress import progress_bar
from skmontage.messages import warn
from skmontage.search.effort import expected_subsets
from skmontage.search.feasibility import feasible_sizes, require_feasible
from skmontage.search.memo import Memo
from skmontage.search.sequential import STRATEGIES, Path, search_sizes, strategy_of
from skmontage.selectors.base import ChannelSelector


class SubsetSelector(ChannelSelector):
    """Search for the channels that score best by a criterion of your choice.

    Parameters
    ----------
    criterion : Criterion or callable
        An object from `skmontage.criteria`, or a function ``f(X_kept, y)`` that returns a number.
        Higher is better. `X_kept` is an array, as `transform` would give it.
    search : {"swaps", "floating", "forward", "backward", "exhaustive"} or callable
        "forward" adds the channel that helps most, and "backward" drops the one that is missed
        least. "floating" can undo an addition, and "swaps", the default, then exchanges channels
        until no exchange helps. "exhaustive" scores every subset, up to a million of a size.
        A function ``f(score, candidates, size)`` calls `score` with lists of subsets of
        `candidates`, and the best valid one of `size` that it has scored is kept.
    n_channels : int or "auto", default="auto"
        "auto" keeps the fewest channels that score within `tol` of the best on the path.
    tol : float, default=0.005
        In the unit of the path's ``score``.
    max_channels : int or None, default=16
        Where the path ends for "auto".
    constraints : Constraints, optional
        A budget, symmetry, regions or spacing.
    costs : {"auto", "uniform"}, mapping or DataFrame, default="auto"
        What counts against the budget in `constraints`. Of a DataFrame with a row for each subject
        or sleep stage, the mean does.
    montage : Montage, mne.channels.DigMontage, str, mapping or array, optional
        Positions, costs and pairs. By default from the Epochs, or else from the names.
    channels : sequence of str, optional
        A name for each entry along axis 1. Entries with the same name form one channel.
    include, exclude : sequence of str, optional
        Channels to keep always, and never.
    time_limit : float, optional
        Seconds. When they run out, the best subset so far is kept, with a warning. It may not
        have reached `n_channels`.
    verbose : bool, default=False
        Show a progress bar from the start. Otherwise one appears after two seconds, in a terminal
        or a notebook, unless the fit is part of another search.

    Attributes
    ----------
    path_ : DataFrame
        The best ``channels`` and their ``score`` at each ``n_channels`` that the search passed.
        A criterion that compares sizes on another scale has its own value in ``separation``.
    score_ : float
        The kept subset's score. It chose the subset, so it flatters it: for a held-out figure,
        use `assess_montage`.
    scores_ : ndarray of shape (n_channels_in,)
        Each channel's value alone, NaN if it could not be chosen. Only with `Scatter`, `Xdawn`,
        `Riemann` and `RenyiInformation`.
    costs_ : ndarray of shape (n_channels_in,)
        The costs in use. It also has the attributes of `ChannelSelector` and of its criterion.

    See Also
    --------
    SeparabilitySelector : A quick choice that fits no classifier.
    ForwardChannelSelector : Adds channels by a classifier's score.
    MutualInfoSelector : Sees non-linear effects, with no classifier.

    References
    ----------
    Pudil, Novovicova and Kittler (1994). Floating search methods in feature selection. Pattern
    Recognition Letters 15(11):1119-1125.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import SubsetSelector
    >>> def contrast(X_kept, y):
    ...     return np.linalg.norm(X_kept[y == 1].mean(axis=0) - X_kept[y == 0].mean(axis=0))
    >>> X, y = np.random.default_rng(0).normal(size=(200, 4)), np.arange(200) % 2
    >>> X[y == 1, 1:3] += 1
    >>> SubsetSelector(contrast, n_channels=2).fit(X, y).selected_channels_
    ['ch1', 'ch2']
    """

    # Like GroupKFold, ask for groups by default when metadata routing is on.
    __metadata_request__fit: ClassVar[dict[str, Any]] = {"groups": True}

    # What a preset has in place of the parameters that it leaves out.
    search: Any = "forward"
    tol: float = 0.005
    max_channels: int | None = 16
    constraints: Constraints | None = None
    costs: Any = "auto"
    time_limit: float | None = None

    def __init__(
        self,
        criterion: Any,
        *,
        search: str | Callable[..., object] = "swaps",
        n_channels: Any = "auto",
        tol: float = 0.005,
        max_channels: int | None = 16,
        constraints: Constraints | None = None,
        costs: Any = "auto",
        montage: Any = None,
        channels: Sequence[str] | None = None,
        include: Sequence[str] | None = None,
        exclude: Sequence[str] | None = None,
        time_limit: float | None = None,
        verbose: bool = False,
    ) -> None:
        self.criterion = criterion
        self.search = search
        self.n_channels = n_channels
        self.tol = tol
        self.max_channels = max_channels
        self.constraints = constraints
        self.costs = costs
        self.montage = montage
        self.channels = channels
        self.include = include
        self.exclude = exclude
        self.time_limit = time_limit
        self.verbose = verbose

    def _criterion(self) -> Criterion:
        return as_criterion(self.criterion)

    def _select(self, problem: Problem) -> Subset:
        check_number(self.tol, "tol", Real, min_val=0)
        if self.time_limit is not None:
            check_number(self.time_limit, "time_limit", Real, min_val=0)
        if not callable(self.search):
            check_choice(self.search, "search", STRATEGIES)
        strategy = strategy_of(self.search) if callable(self.search) else STRATEGIES[self.search]
        problem, self.costs_ = problem.under(self.constraints, self.costs)
        criterion = self._criterion()
        rules = problem.rules
        sizes = self._sizes(problem)

        aims = sizes if rules.linear else sizes[-1:]
        described = {"the selector": type(self).__name__, "n_channels": aims}
        bar = progress_bar(self.verbose, "subset", total=expected_subsets(strategy, rules, sizes))
        with bar, running(criterion, problem, described, bar) as scorer:
            batch_size = getattr(scorer, "batch_size", 8)
            memo = Memo(scorer, time_limit=self.time_limit, batch_size=batch_size)
            self.__dict__.pop("scores_", None)
            if rates_singles(criterion):
                singles = [(channel,) for channel in problem.candidates.tolist()]
                memo.score(singles, overtime=True)
                self.scores_ = np.full(rules.n_channels, np.nan)
                self.scores_[rules.allowed] = [memo.scores[single] for single in singles]
            path = search_sizes(strategy, memo, rules, sizes)
            bar.total = bar.n  # it was an estimate
        self._keep_fitted(criterion)

        most = max(sizes[-1], min(path))  # a backward search out of time has only larger subsets
        if self.n_channels == "auto":
            path = {size: subset for size, subset in path.items() if size <= most}
        elif max(path) > most:  # as it was walked, so that it too ends at the size asked for
            path = dict(reversed(path.items()))
        self.path_ = _path_frame(path, memo, criterion, problem)
        kept = path[self._choose_size(most, memo.decimals)]
        self._warn_of_doubts(memo, len(kept))
        return kept

    def _sizes(self, problem: Problem) -> list[int]:
        """The sizes to aim at. Raises if the rules allow none."""
        if self.n_channels != "auto":
            if self.n_channels is None or isinstance(self.n_channels, str):
                raise ValueError(f"n_channels must be a number or 'auto', not {self.n_channels!r}.")
            size = problem.check_size(self.n_channels)
            if problem.rules.linear:
                require_feasible(problem.rules.of_size(size))
            return [size]
        most = len(problem.candidates)
        if self.max_channels is not None:
            check_number(self.max_channels, "max_channels", Integral, min_val=1)
            most = problem.check_size(min(self.max_channels, most), name="max_channels")
        return feasible_sizes(problem.rules, most)

    def _choose_size(self, most: int, decimals: int) -> int:
        """Pick the size to keep from `path_`, and set `score_`."""
        scores = self.path_.set_index("n_channels")["score"].sort_index().loc[:most]
        merits = scores.round(decimals)
        if self.n_channels == "auto":
            size = (merits >= merits.max() - self.tol).idxmax()
        else:  # a search that ran out of time may not have got that far
            size = most if most in scores else merits.idxmax()
        self.score_ = float(scores[size])
        return size

    def _warn_of_doubts(self, memo: Memo, size: int) -> None:
        if len(memo.scores) > 1 and len(set(memo.merits.values())) == 1:
            warn(
                f"Every subset scores {self.score_:.3g}, so the choice is arbitrary. If a "
                "classifier learned nothing, put a StandardScaler before it, or change `scoring`.",
                stacklevel=4,
            )
        elif self.n_channels == "auto" and self.path_["score"].abs().max() < self.tol:
            warn(
                f"Every score is smaller than `tol={self.tol}`, so the fewest channels are kept. "
                "Give `n_channels`, or a `tol` in the criterion's unit.",
                stacklevel=4,
            )
        if memo.timed_out:
            warn(
                f"The search ran out of time after {len(memo.scores)} subsets, and keeps the best "
                f"so far, which has {size} channel(s). Raise `time_limit` to finish it.",
                ConvergenceWarning,
                stacklevel=4,
            )


def _path_frame(path: Path, memo: Memo, criterion: Criterion, problem: Problem) -> pd.DataFrame:
    subsets = list(path.values())
    values = np.array([memo.scores[subset] for subset in subsets])
    scores = path_scores(criterion, values, subsets, problem)
    names = list(map(problem.names, subsets))
    return pd.DataFrame({"n_channels": list(path), "channels": names, **scores})
