"""Choose channels by integer programming, with goals in order of priority.

A choice is a 0/1 entry for each channel, then one for each mirror pair that is 1 if just one side
is kept. Weights and rules may leave out the pairs.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skmontage.channels.rules import SLACK, Rule, Rules, pair_rows
from skmontage.messages import Message, OptionError
from skmontage.search.feasibility import as_linear, raise_clash
from skmontage.search.scaling import BASE, LongSum, exactly, loosened, missed, narrowed
from skmontage.search.solver import SOLVERS, Outcome, solve

# Solvers stop telling objective values apart at about 1e-7, and goals may differ by less.
_GOAL_SCALE = 1e3
# Breaking a tie starts from this many rows of a long rule, and adds others as they are broken.
_LAZY_ROWS = 24
# Each solve after the first rules out all the near misses of one more row.
_MOST_SOLVES = 50
# Beyond this ratio, a solver's tolerance on the dearest cost hides the cheapest.
_WIDEST_WORST_CASE = 100_000

# A choice, if one was found, and how the solve ended.
_Found = tuple[np.ndarray | None, Outcome]


class Cheapest:
    """The goal of the least ``weights @ choice``. Weights are 0 or more, on any scale."""

    def __init__(self, weights: np.ndarray) -> None:
        self.unit = Fraction(min(weights[weights > 0].tolist(), default=1))
        self.weights, _ = narrowed(exactly(weights), 0, self.unit)

    def loss(self, choice: np.ndarray) -> Fraction:
        return self.weights[choice[: len(self.weights)]].sum()

    def tie(self, choice: np.ndarray) -> LongSum:
        """What the choices obey that are as good as this one."""
        return LongSum(self.weights, self.loss(choice) + self.unit * Fraction(SLACK), self.unit)


@dataclass(frozen=True, eq=False)
class MostCovered:
    """The goal of the greatest ``min(rows @ choice)``. Rows are from 0 to about 1."""

    rows: np.ndarray

    def loss(self, choice: np.ndarray) -> float:
        return -float(np.min(self.rows @ choice[: self.rows.shape[1]]))

    def tie(self, choice: np.ndarray) -> Rule:
        return covering("a tie", self.rows, -self.loss(choice))


class CheapestAtWorst:
    """The goal of the least ``max(rows @ choice)``. Rows are 0 or more."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows / min(rows[rows > 0].tolist(), default=1)
        if self.rows.max() > _WIDEST_WORST_CASE:
            raise OptionError(
                f"With `aggregate='worst'`, `costs` and `lam` must be 0 or within a factor of "
                f"{_WIDEST_WORST_CASE:,} of each other. To rule a channel out, use `exclude`."
            )

    def loss(self, choice: np.ndarray) -> float:
        return float(np.max(self.rows @ choice))

    def tie(self, choice: np.ndarray) -> Rule:
        return Rule("a tie", self.rows, upper=self.loss(choice))


Goal = Cheapest | CheapestAtWorst | MostCovered
_Demand = Rule | LongSum


class Solution(NamedTuple):
    mask: np.ndarray
    status: str
    gap: float


def covering(label: str, rows: np.ndarray, least: float) -> Rule:
    """``rows @ z >= least``, in any unit."""
    return Rule(label, rows, lower=least, slack=SLACK * least)


def solve_program(
    goals: Sequence[Goal],
    rules: Rules,
    pairs: np.ndarray,
    *,
    solver: str,
    time_limit: float | None,
    started: float | None = None,
    advice: str = "",
) -> Solution:
    """Reach the first goal, then each later one among the ties that remain.

    `advice` ends the error for an infeasible program. The time counts from `started`, if given.
    """
    spent = 0 if started is None else time.monotonic() - started
    left = time_limit - spent if time_limit else time_limit
    program = _Program(rules.n_channels, pairs, solver, left)
    demands: list[_Demand] = [*as_linear(rules)]
    choice, outcome = program.reach(goals[0], demands)
    if choice is None and outcome.status == "infeasible":
        raise_clash(as_linear(rules), program.can_meet, advice)
    if choice is None:
        problem = f"{solver} found no montage within `time_limit={time_limit}` s"
        raise RuntimeError(Message(f"{problem}, though one may exist. Raise `time_limit`."))

    for settled, goal in pairwise(goals):
        if outcome.status != "optimal":
            break
        demands.append(settled.tie(choice))
        better, ending = program.reach(goal, demands, choice)
        if better is not None and goal.loss(better) < goal.loss(choice):
            choice = better
        if ending.status in ("time_limit", "no_solution"):
            outcome = Outcome("time_limit", 0.0)
    return Solution(choice[: rules.n_channels], outcome.status, float(outcome.gap))


class _Program:
    """Solves that share their variables, a solver and a clock."""

    def __init__(
        self, n_channels: int, pairs: np.ndarray, solver: str, time_limit: float | None
    ) -> None:
        import cvxpy

        self.cp: Any = cvxpy
        self.pairs = pairs
        self.solver = solver
        self.deadline = None if time_limit is None else time.monotonic() + time_limit
        self.z = self.cp.Variable(n_channels, boolean=True)
        self.one_sided = self.cp.Variable(len(pairs), bounds=[0, 1]) if len(pairs) else None

    def reach(self, goal: Goal, demands: Sequence[_Demand], tied: Any = None) -> _Found:
        """The best choice for `goal`. `tied` is one that is known to meet `demands`."""
        if isinstance(goal, CheapestAtWorst):
            return self._lazily(self.cp.max(self._times(goal.rows)) / _GOAL_SCALE, demands, tied)
        if isinstance(goal, MostCovered):
            sums = self._times(goal.rows)
            return self._lazily(-(self.cp.min(sums) if sums.size > 1 else sums[0]), demands, tied)

        # A digit of the price at a time, from the highest. Ordinary prices have only one.
        best = None
        place = np.inf
        while place > 0:
            bound = goal.tie(np.ones(len(goal.weights), bool) if best is None else best)
            sums, limits = self._digits(bound)
            place = min(place, len(limits)) - 1
            within = [sums <= limits] if len(limits) > 1 or best is not None else []
            digit = sums[place] / (_GOAL_SCALE if place else 1)  # higher digits are whole numbers
            choice, outcome = self._lazily(digit, demands, tied, within)
            if choice is not None and (best is None or goal.loss(choice) < goal.loss(best)):
                best = choice
            if best is None:
                break
            if outcome.status == "infeasible":
                raise self._failure("lost a montage that it had found")
            if outcome.status != "optimal":
                doubt = min(bound.unit * BASE ** (place + 1) / bound.most, 1)
                is_highest = place == len(limits) - 1
                return best, Outcome("time_limit", outcome.gap if is_highest else float(doubt))
        return best, outcome

    def can_meet(self, demands: Sequence[Rule]) -> bool:
        return self._minimise(-self.z.sum(), demands)[1].status != "infeasible"

    def _lazily(
        self, loss: Any, demands: Sequence[_Demand], tied: Any, extra: Sequence[Any] = ()
    ) -> _Found:
        """As `_minimise`, but far quicker to break a tie when a rule has a row for every sample."""
        if tied is None:
            return self._minimise(loss, demands, extra)
        long = [rule for rule in demands if isinstance(rule, Rule) and _is_long_cover(rule)]
        active = [demand for demand in demands if demand not in long]
        choice = tied
        while choice is not None:  # each turn adds a row that was broken, so it ends
            for rule in long:
                tightest = np.argsort(rule.rows @ choice[: self.z.size], kind="stable")
                active.append(replace(rule, rows=rule.rows[tightest[:_LAZY_ROWS]]))
            choice, outcome = self._minimise(loss, active, extra)
            if choice is not None and all(rule.holds(choice[: self.z.size]) for rule in long):
                break
        return choice, outcome

    def _minimise(self, loss: Any, demands: Sequence[_Demand], extra: Sequence[Any] = ()) -> _Found:
        """The best choice that really meets `demands`, whatever the solver tolerates."""
        if any(map(_has_hopeless_empty_row, demands)):
            return None, Outcome("infeasible", np.inf)
        objective = self.cp.Minimize(_GOAL_SCALE * loss)
        constraints = [*extra, *(part for demand in demands for part in self._constraints(demand))]
        if self.one_sided is not None:
            differences = pair_rows(self.pairs, self.z.size, -1) @ self.z
            constraints += [differences <= self.one_sided, -differences <= self.one_sided]
        for _ in range(_MOST_SOLVES):
            left = None if self.deadline is None else max(self.deadline - time.monotonic(), 0.0)
            problem = self.cp.Problem(objective, constraints)
            outcome = solve(problem, solver=self.solver, time_limit=left)
            if outcome.status in ("infeasible", "no_solution"):
                return None, outcome
            mask = np.asarray(self.z.value) > 0.5
            choice = np.r_[mask, mask[self.pairs[:, 0]] != mask[self.pairs[:, 1]]]
            broken = [row for demand in demands for row in _missed(demand, choice)]
            if not broken:
                return choice, outcome
            constraints += [part for row in broken for part in self._constraints(row)]
        raise self._failure(f"gave {_MOST_SOLVES} montages in a row that just miss a constraint")

    def _constraints(self, demand: _Demand) -> list[Any]:
        if isinstance(demand, LongSum):
            sums, limits = self._digits(demand)
            return [sums <= limits]
        rule = loosened(demand)
        if not len(rule.rows):
            return []
        sums = self._times(rule.rows)
        if rule.lower == rule.upper:
            return [sums == rule.lower]
        lower = [sums >= rule.lower] if np.isfinite(rule.lower) else []
        upper = [sums <= rule.upper] if np.isfinite(rule.upper) else []
        return lower + upper

    def _digits(self, long: LongSum) -> tuple[Any, np.ndarray]:
        rows, carrying, limits = long.digits()
        if not carrying.size:
            return self._times(rows), limits
        bounds = [-long.most_carried, long.most_carried]
        carries = self.cp.Variable(carrying.shape[1], integer=True, bounds=bounds)
        return self._times(rows) + carrying @ carries, limits

    def _times(self, rows: np.ndarray) -> Any:
        of_channels, of_pairs = np.split(rows, [self.z.size], axis=1)
        sums = of_channels @ self.z
        return sums + of_pairs @ self.one_sided if of_pairs.size else sums

    def _failure(self, what: str) -> RuntimeError:
        (alternative,) = set(SOLVERS) - {self.solver.upper()}
        fix = f"Use `solver={alternative!r}`, or round the costs and usefulness to fewer digits."
        return RuntimeError(Message(f"{self.solver} {what}, through rounding. {fix}"))


def _missed(demand: _Demand, choice: np.ndarray) -> list[LongSum]:
    if isinstance(demand, Rule):
        return missed(demand, choice[: demand.rows.shape[1]])
    if demand.weights[choice[: len(demand.weights)]].sum() <= demand.most:
        return []
    slack = demand.unit * Fraction(SLACK)
    return [LongSum.strict(demand.weights, demand.most - slack, slack)]


def _has_hopeless_empty_row(demand: _Demand) -> bool:
    """CVXPY would drop such a row, and call the rest optimal."""
    return isinstance(demand, Rule) and demand.lower > 0 and not demand.rows.any(axis=1).all()


def _is_long_cover(rule: Rule) -> bool:
    return len(rule.rows) > 2 * _LAZY_ROWS and rule.upper == np.inf
