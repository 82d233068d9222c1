"""The one small solve that is left when the exact front has given the optimum."""

import numpy as np

from skmontage.channels.rules import SLACK
from skmontage.search.front import Knapsack
from skmontage.search.solver import solve


def solve_near(
    knapsack: Knapsack,
    mask: np.ndarray,
    max_asymmetry: int | None,
    solver: str,
    time_limit: float | None,
) -> np.ndarray:
    """The most useful montage at the price of `mask`, which is itself kept in a tie."""
    import cvxpy as cp

    taken = knapsack.ways_of(mask)
    ways = knapsack.in_doubt(taken)
    groups, _ = np.nonzero(ways)
    price, share, _, one_sided = knapsack.sums[:, ways]
    start = np.eye(4, dtype=bool)[taken][ways]

    z = cp.Variable(len(groups), boolean=True)
    one_each = np.unique(groups)[:, None] == groups
    rows, limits = [price], [price @ start + SLACK]
    if max_asymmetry is not None:
        rows.append(one_sided)
        limits.append(max_asymmetry - knapsack.asymmetry(taken) + one_sided @ start)
    constraints = [one_each.astype(float) @ z == 1, np.array(rows) @ z <= np.array(limits)]
    problem = cp.Problem(cp.Minimize((-1e3 * share) @ z), constraints)
    if solve(problem, solver=solver, time_limit=time_limit).status != "optimal":
        return mask
    found = np.asarray(z.value) > 0.5
    # A solver tolerates near misses.
    if share @ found <= share @ start + SLACK or (np.array(rows) @ found > limits).any():
        return mask
    taken[groups[found]] = np.nonzero(ways)[1][found]
    return knapsack.mask_of(taken)
