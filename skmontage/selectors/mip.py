"""The cheapest useful montage, by mixed-integer programming."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags

from skmontage.channels.constraints import Constraints, constrain, cost_cases, pair_indices
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Rule, Rules, asymmetry
from skmontage.checks import check_choice, check_number
from skmontage.criteria.base import ordinary_class
from skmontage.criteria.channelwise.usefulness import (
    checked_usefulness,
    logistic_usefulness,
    precomputed_usefulness,
)
from skmontage.messages import OptionError, warn
from skmontage.search.covers import Cover
from skmontage.search.front import Knapsack
from skmontage.search.integer_program import (
    Cheapest,
    CheapestAtWorst,
    Goal,
    MostCovered,
    covering,
    solve_program,
)
from skmontage.search.near_optimum import solve_near
from skmontage.search.solver import check_solver
from skmontage.selectors.base import ChannelSelector
from skmontage.selectors.separability import SeparabilitySelector


@ordinary_class
@dataclass(eq=False, repr=False, kw_only=True)
class MIPChannelSelector(ChannelSelector):
    """Find the cheapest montage that keeps enough usefulness (Haworth, 2025).

    With ``z`` the 0/1 choice of channels and ``a[s, e]`` the usefulness of channel ``e`` for
    sample ``s``, it solves::

        minimise    costs @ z + lam * (number of mirror pairs kept on one side only)
        subject to  sum(a @ z) >= alpha * sum(a)       with coverage="total"
                    a @ z >= alpha for every sample    with coverage="per_sample"

    The source's model C is the defaults. Its model B is ``coverage="per_sample", lam=0``, and A is
    B with ``costs="uniform"``.

    Of the montages that tie, the most useful is kept. Give `n_channels`, or ``alpha=None`` and a
    budget in `constraints`, to ask the reverse: the most usefulness (in total, or for the
    worst-covered sample) that fits. Cost and `lam` then only break ties.

    Parameters
    ----------
    alpha : float or None, default=0.6
        A fraction of all usefulness for "total" coverage, an absolute amount for "per_sample".
        Not used when `n_channels` is given.
    lam : float, default=0.5
        The price of each one-sided pair.
    coverage : {"total", "per_sample"}, default="total"
        Whether `alpha` must be reached over all samples together, or by every sample.
    costs : {"auto", "uniform"}, mapping or DataFrame, default="auto"
        "auto" takes the montage's costs: by default 1.5 at frontopolar, temporal and mastoid
        sites and 1 elsewhere. A mapping overrides them for the channels it names. Costs that
        differ by subject or sleep stage are a DataFrame with a row for each such case, as from
        `preprocessing.noise_costs`, or a mapping from case to mapping.
    aggregate : {"mean", "worst"}, default="mean"
        Which cost over those cases is minimised, and kept within any budget.
    usefulness : {"logistic", "separability", "precomputed"} or callable, default="logistic"
        "logistic" is the published measure: each channel's absolute contribution to a logistic
        regression, scaled to [0, 1] within each sample. "separability" is the class separation
        that a channel adds to the better ones, and holds up when channels are correlated.
        With "precomputed", `X` is the usefulness, of shape (n_samples, n_channels). A callable
        maps ``(X, y)`` to an array of that shape, or to one value a channel.
    task : {"auto", "classification", "regression"}, default="auto"
        As in `criteria.Scatter`. For numbers, "logistic" takes the contributions to a ridge
        regression, and "separability" the explained variance.
    n_channels : int, optional
        Keep exactly this many.
    max_asymmetry : int, optional
        The most one-sided pairs to allow.
    constraints, montage, channels, include, exclude
        As in `SubsetSelector`.
    solver : {"SCIP", "HIGHS"}, default="SCIP"
        Which of CVXPY's solvers to call. They give the same montage.
    presolve : bool, default=True
        With "per_sample" coverage, first try an exact branching, which is far quicker for small
        montages. What it does not settle within a fixed number of steps goes to `solver`. With
        "total" coverage, first find the optimum by an exact pass over the pairs, so that `solver`
        needs one small solve.
    time_limit : float, optional
        Seconds for the solver. If they run out, the best montage so far is kept, with a warning.

    Attributes
    ----------
    selected_channels_, channel_names_, channel_mask_, montage_
        As in `ChannelSelector`.
    usefulness_ : ndarray of shape (n_samples, n_channels_in)
    scores_ : ndarray of shape (n_channels_in,)
        Each channel's share of all usefulness.
    coverage_ : float
        What the montage reaches, in the unit of `alpha`.
    cost_ : float
        The mean or the worst, as `aggregate` says.
    asymmetry_ : int
        The number of one-sided pairs.
    objective_ : float
        ``cost_ + lam * asymmetry_``, or `coverage_` for the reverse question.
    status_ : {"optimal", "time_limit"}
    solver_ : {"branching", "SCIP", "HIGHS"}
        What found the montage.
    gap_ : float
        The solver's relative distance from proven optimality.
    costs_ : ndarray of shape (n_channels_in,)
    pairs_ : list of (str, str)
        The mean costs, and the mirror pairs. Without names or positions: all 1, and none.

    See Also
    --------
    evaluation.alpha_path : Scores each `alpha` and `lam` on held-out data.
    evaluation.pareto_front : Trades cost against asymmetry and score.
    SeparabilitySelector : A quick choice that fits no classifier.

    References
    ----------
    Haworth (2025). EEG electrode montage optimization via mixed-integer programming. Project
    report, with code at stevehaworth02/optimal-electrode-mip on GitHub.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import MIPChannelSelector
    >>> usefulness = np.array([[0.9, 0.1, 0.5, 0.6], [0.7, 0.1, 0.6, 0.5]])
    >>> select = MIPChannelSelector(usefulness="precomputed", channels=["C3", "Cz", "C4", "Pz"])
    >>> select.fit(usefulness).selected_channels_
    ['C3', 'C4']
    """

    alpha: float | None = 0.6
    lam: float = 0.5
    coverage: str = "total"
    costs: Any = "auto"
    aggregate: str = "mean"
    usefulness: str | Callable[..., Any] = "logistic"
    task: str = "auto"
    n_channels: int | None = None
    max_asymmetry: int | None = None
    constraints: Constraints | None = None
    montage: Any = None
    channels: Sequence[str] | None = None
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    solver: str = "SCIP"
    presolve: bool = True
    time_limit: float | None = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = not self._reads_signals()
        return tags

    def _reads_signals(self) -> bool:
        return not (isinstance(self.usefulness, str) and self.usefulness == "precomputed")

    def _needs_labels(self) -> bool:
        return self._reads_signals()

    def _task(self) -> str:
        return self.task

    def _uses_weights(self) -> bool:
        return not callable(self.usefulness)

    def _select(self, problem: Problem) -> np.ndarray:
        cases = cost_cases(self.costs, self.montage_, problem.data.names)
        self.costs_ = cases.mean(axis=0)
        self.pairs_ = self.montage_.pairs
        self._cases = np.unique(cases, axis=0) if self.aggregate == "worst" else self.costs_[None]
        self._cap_rules = problem.rules
        rules = self._checked_rules(problem.data.names)
        size = None if self.n_channels is None else problem.check_size(self.n_channels)
        if size is not None:
            rules = rules.of_size(size)
        elif self.alpha is None:  # or a budget too small for any channel would be met by none
            rules = rules.up_to(rules.n_channels)
        self.usefulness_ = checked_usefulness(self._usefulness_table(problem), problem)
        if problem.weights is None:
            totals = self.usefulness_.sum(axis=0)
        else:
            totals = problem.weights @ self.usefulness_
        self.scores_ = totals / totals.sum()
        return np.flatnonzero(self._choose(rules))

    def _checked_rules(self, names: list[str]) -> Rules:
        rules = constrain(self._cap_rules, self.constraints, self.montage_, self._cases, names)
        self._check_parameters()
        if self.max_asymmetry is not None:
            pair_indices(self.montage_, needed_by="`max_asymmetry`")
        self._warn_if_lam_is_idle()
        return rules

    def _choose(self, rules: Rules, front_suffices: bool = False) -> np.ndarray:
        """Unless the `front_suffices`, its optimum is handed to the solver."""
        pairs = pair_indices(self.montage_)
        mask, self.status_, self.gap_ = self._solve(rules, pairs, front_suffices)
        self.cost_ = float(np.max(self._cases @ mask))
        self.asymmetry_ = int(asymmetry(mask, pairs))
        covered = self.scores_ if self.coverage == "total" else self.usefulness_
        self.coverage_ = float(np.min(covered @ mask))
        price = self.cost_ + self.lam * self.asymmetry_
        self.objective_ = self.coverage_ if self._target() is None else price
        if self.status_ != "optimal":
            warn(
                f"{self.solver} reached `time_limit={self.time_limit}` s with a gap of "
                f"{self.gap_:.1%}. The montage is valid, but a better one may exist.",
                ConvergenceWarning,
                stacklevel=4,
            )
        return mask

    def _warn_if_lam_is_idle(self) -> None:
        is_bare = self.lam == 0.5 and self.montage_.names[0] == "ch0"  # nothing asked of no names
        if self.lam and not (is_bare or self.pairs_) and np.isnan(self.montage_.positions).all():
            warn(
                "No channel has a known position, so there are no mirror pairs and `lam` does "
                "nothing. Give their positions with `montage=`, or use `lam=0`.",
                stacklevel=5,
            )

    def _usefulness_table(self, problem: Problem) -> Any:
        if callable(self.usefulness):
            return self.usefulness(problem.data.values, problem.y)
        if not (isinstance(self.usefulness, str) and self.usefulness in _USEFULNESS):
            raise ValueError(
                f"usefulness must be a callable or one of {list(_USEFULNESS)}, not "
                f"{self.usefulness!r}."
            )
        return _USEFULNESS[self.usefulness](problem)

    def _target(self) -> float | None:
        """The coverage to reach, or None to reach the most."""
        return self.alpha if self.n_channels is None else None

    def _solve(
        self, rules: Rules, pairs: np.ndarray, front_suffices: bool
    ) -> tuple[np.ndarray, str, float]:
        per_sample, cases = self.coverage == "per_sample", self._cases
        target = self._target()
        usefulness_unit = self.usefulness_.max() if per_sample else 1.0
        covered = self.usefulness_ / usefulness_unit if per_sample else self.scores_[None]
        if not self.lam and self.max_asymmetry is None:
            pairs = pairs[:0]
        # What every montage pays, or none, tells none from another; but it tells the worst case.
        counted = rules.allowed & (~rules.required | (len(cases) > 1))
        # Equally useful montages are told apart by name, not by the channels' order or the solver.
        by_name = np.sqrt(1 + np.argsort(np.argsort(self.montage_.names)))
        self.solver_ = self.solver.upper()
        if self.presolve and not per_sample and target is not None and len(cases) == 1:
            knapsack = Knapsack(self.scores_, cases[0] * counted, pairs, self.lam, rules, by_name)
            mask = self._from_front(knapsack, target, rules, front_suffices)
            if mask is not None and rules.hold(mask):
                return mask, "optimal", 0.0

        prices = np.c_[cases * counted, np.full((len(cases), len(pairs)), float(self.lam))]
        price = Cheapest(prices[0]) if len(prices) == 1 else CheapestAtWorst(prices)
        in_total = MostCovered(self.scores_[None])

        goals: list[Goal]
        advice = ""
        if target is None:
            goals = [MostCovered(covered), in_total, price] if per_sample else [in_total, price]
        else:
            goals = [price, in_total]
            label = f"`alpha={target}`" + (" for every sample" if per_sample else "")
            rules = rules.plus(covering(label, covered, float(target) / usefulness_unit))
            if self.constraints is not None and self.constraints.budget is not None:
                advice = " For the most usefulness within the budget, use `alpha=None`."
        sums_may_tie = np.allclose(self.usefulness_, self.usefulness_.round(3), rtol=1e-12, atol=0)
        if sums_may_tie or len(set(self.scores_[rules.allowed].round(9))) < rules.allowed.sum():
            goals.append(Cheapest(by_name))
        started = time.monotonic()
        if self.presolve and per_sample and target is not None and len(cases) == 1:
            cover = Cover(
                self.usefulness_, target, cases[0], pairs, self.lam, self.scores_, by_name
            )
            # The best of all covers is also the best of those that obey the other rules.
            mask = cover.solve(rules, self.time_limit)
            most = np.inf if self.max_asymmetry is None else self.max_asymmetry
            if mask is not None and rules.hold(mask) and asymmetry(mask, pairs) <= most:
                self.solver_ = "branching"
                return mask, "optimal", 0.0
            # The solver keeps its half of the time, however long compiling took.
            started = max(started, time.monotonic() - (self.time_limit or 0) / 2)
        if self.max_asymmetry is not None:
            label = f"`max_asymmetry={self.max_asymmetry}`"
            one_sided = np.r_[np.zeros(rules.n_channels), np.ones(len(pairs))]
            rules = rules.plus(Rule(label, one_sided[None], upper=self.max_asymmetry))
        return solve_program(
            goals,
            rules,
            pairs,
            solver=self.solver,
            time_limit=self.time_limit,
            started=started,
            advice=advice,
        )

    def _from_front(
        self, knapsack: Knapsack, alpha: float, rules: Rules, front_suffices: bool
    ) -> np.ndarray | None:
        front = knapsack.front(self.max_asymmetry)
        mask = None if front is None else front.reaching(alpha)
        # The best of all montages is also the best of those that obey the other rules, if it does.
        if mask is None or front_suffices or not rules.hold(mask):
            return mask
        return solve_near(knapsack, mask, self.max_asymmetry, self.solver, self.time_limit)

    def _check_parameters(self) -> None:
        check_solver(self.solver)
        check_choice(self.aggregate, "aggregate", ("mean", "worst"))
        check_choice(self.coverage, "coverage", ("total", "per_sample"))
        if not (isinstance(self.lam, Real) and 0 <= self.lam < np.inf):
            raise OptionError(f"`lam` must be a number, 0 or more, not {self.lam!r}.")
        if self.alpha is not None:
            if not (isinstance(self.alpha, Real) and 0 < self.alpha < np.inf):
                raise OptionError(f"`alpha` must be a number above 0, not {self.alpha!r}.")
            if self.coverage == "total" and self.alpha > 1:
                raise OptionError(
                    "With `coverage='total'`, `alpha` is a fraction and at most 1, not "
                    f"{self.alpha}."
                )
        elif self.n_channels is None and getattr(self.constraints, "budget", None) is None:
            raise ValueError(
                "alpha=None asks for the most usefulness within a limit, but there is none. "
                "Give n_channels, or constraints=Constraints(budget=...)."
            )
        if self.max_asymmetry is not None:
            check_number(self.max_asymmetry, "max_asymmetry", Integral, min_val=0)
        if self.time_limit is not None:
            check_number(
                self.time_limit, "time_limit", Real, min_val=0, include_boundaries="neither"
            )
            if np.isnan(self.time_limit):
                raise OptionError("`time_limit` must be a number of seconds, not nan.")


def _separability_usefulness(problem: Problem) -> np.ndarray:
    """The class separation that each channel adds to those ahead of it in a forward search."""
    free = replace(problem.rules, required=np.zeros_like(problem.rules.required))
    search = SeparabilitySelector(n_channels=len(problem.candidates), search="forward")
    search._select(replace(problem, rules=free))
    order = dict.fromkeys(name for subset in search.path_["channels"] for name in subset)
    gains = np.diff([0, *search.path_["separation"]]).clip(min=0)

    # A channel that helps only beside an earlier one must not outrank it.
    shares = np.zeros(free.n_channels)
    shares[list(map(problem.data.names.index, order))] = np.sort(gains)[::-1] / (gains.sum() or 1.0)
    return np.tile(shares, (len(problem.data.values), 1))


_USEFULNESS = {
    "logistic": logistic_usefulness,
    "separability": _separability_usefulness,
    "precomputed": precomputed_usefulness,
}
