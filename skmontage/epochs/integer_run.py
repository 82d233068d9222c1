"""The summed objective as an integer program."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skmontage.epochs.scan import ROUNDING, Series
from skmontage.search.solver import solve

if TYPE_CHECKING:
    import cvxpy


def contiguity(keep: cvxpy.Variable, last: cvxpy.Variable, edges: np.ndarray) -> list:
    """Constraints that make the epochs in `keep` one run, which ends at the epoch in `last`."""
    ends = edges[1:] - 1
    # Without the second constraint a run could reach the end for free, as in 1 1 0 0 1 1.
    constraints = [last.sum() == 1, keep[ends] <= last[ends], last <= keep]
    if keep.size > 1:
        constraints.append(keep[:-1] <= keep[1:] + last[:-1])
    return constraints


def solve_run(series: Series, shortest: int, weight: float, solver: str) -> slice:
    """The run of greatest summed objective; among equals the longest, then the earliest."""
    import cvxpy as cp

    n = len(series.quality)
    keep, last = cp.Variable(n, boolean=True), cp.Variable(n, boolean=True)
    constraints = [*contiguity(keep, last, series.edges), keep.sum() >= shortest]

    def maximise(goal: cvxpy.Expression, *extra: cvxpy.Constraint) -> slice:
        outcome = solve(cp.Problem(cp.Maximize(goal), [*constraints, *extra]), solver=solver)
        if outcome.status != "optimal":
            raise RuntimeError(f"{solver} ended as {outcome.status!r}. Use solver='scan'.")
        kept = np.flatnonzero(np.round(np.asarray(keep.value)))
        return slice(int(kept[0]), int(kept[-1]) + 1)

    # Solvers' tolerances are absolute, so the units of quality must not reach them.
    scale = (series.magnitude.max() + weight) or 1.0
    gain = (series.quality + weight) / scale
    error = ROUNDING * (series.magnitude + weight) / scale

    best = maximise(gain @ keep)
    target = (gain - error)[best].sum()
    tied = maximise(n * keep.sum() - np.arange(n) @ last, gain @ keep >= target)
    # Within its tolerance, a solver may pass off a slightly worse run as a tie.
    return tied if (gain + error)[tied].sum() >= target else best
