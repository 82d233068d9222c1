"""Costs, prices and budgets of any scale, against brute force in exact arithmetic."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from skmontage import Constraints, MIPChannelSelector, Montage, SeparabilitySelector
from skmontage.search import integer_program

NAMES = ["Fp1", "Fp2", "T7", "C3", "Cz", "C4", "T8", "O1", "O2"]
PAIRS = np.array([[NAMES.index(name) for name in pair] for pair in Montage.from_names(NAMES).pairs])
MASKS = np.array(list(product([False, True], repeat=9)))[1:]
ONE_SIDED = (MASKS[:, PAIRS[:, 0]] != MASKS[:, PAIRS[:, 1]]).sum(axis=1)
SOLVERS = ["SCIP", "HIGHS"]

# Each makes costs and lam from ordinary costs.
SCALES = {
    "one prohibitive": lambda c, rng: (np.r_[1e10, c[1:]], 0.5),
    "several prohibitive": lambda c, rng: (np.r_[1e30, 1e12, 3e9, c[3:]], 0.5),
    "mostly prohibitive": lambda c, rng: (np.r_[np.full(6, 1e11), c[6:]], 0.5),
    "surcharged": lambda c, rng: (c + 1e10 * (np.arange(9) < 6), 0.5),
    "tiny": lambda c, rng: (c * 2.0**-60, 2.0**-61),
    "tiny beside lam": lambda c, rng: (c * 2.0**-40, 0.5),
    "huge": lambda c, rng: (c * 2.0**80, 0.5),
    "some free": lambda c, rng: (c * (np.arange(9) % 2), 0.5),
    "all free": lambda c, rng: (0 * c, 0),
    "wide": lambda c, rng: (10 ** rng.uniform(-9, 9, 9), 10 ** rng.uniform(-9, 9)),
    "huge lam": lambda c, rng: (c, 1e13),
    "tiny lam": lambda c, rng: (c, 1e-13),
}
QUESTIONS = ["total", "per_sample", "include", "budget", "size"]


def check_against_brute_force(scale, question, solver, seed):
    rng = np.random.default_rng(seed)
    costs, lam = SCALES[scale](rng.choice([1, 1.5, 2.25], 9), rng)
    a = rng.uniform(size=(4, 9))
    spent = MASKS @ np.array(list(map(Fraction, costs)))
    prices, shares = spent + ONE_SIDED * Fraction(lam), MASKS @ a.sum(axis=0) / a.sum()
    alpha = rng.uniform(0.3, 0.95)
    asked, fine = {"alpha": alpha}, shares >= alpha
    if question == "per_sample":
        alpha *= a.sum(axis=1).min()
        asked, fine = {"alpha": alpha, "coverage": question}, (MASKS @ a.T).min(axis=1) >= alpha
    elif question == "include":
        asked, fine = asked | {"include": ["Fp1"]}, fine & MASKS[:, 0]
    elif question == "budget":
        budget = float(rng.choice(spent))
        asked = {"alpha": None, "constraints": Constraints(budget=budget)}
        fine = spent <= Fraction(budget * (1 + 1e-14))
    elif question == "size":  # equally useful, so that the price decides
        asked, fine, a, shares = {"n_channels": 5}, MASKS.sum(axis=1) == 5, a**0, 0 * shares
    losses = (-shares, prices) if question in ("budget", "size") else (prices, -shares)
    ranks = list(zip(*losses, strict=True))

    select = MIPChannelSelector(usefulness="precomputed", channels=NAMES, solver=solver, **asked)
    select.set_params(costs=dict(zip(NAMES, costs, strict=True)), lam=lam).fit(a)
    (kept,) = np.flatnonzero((select.channel_mask_ == MASKS).all(axis=1))
    assert (select.status_, fine[kept]) == ("optimal", True)
    assert ranks[kept] == min(ranks[row] for row in np.flatnonzero(fine))


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("scale", SCALES)
def test_optimal_means_optimal(scale, question):
    for seed, solver in enumerate(SOLVERS):
        check_against_brute_force(scale, question, solver, [seed, list(SCALES).index(scale)])


def numbered(costs, **parameters):
    costs = {f"ch{index}": cost for index, cost in enumerate(costs)}
    return MIPChannelSelector(usefulness="precomputed", costs=costs, **parameters)


@pytest.mark.parametrize("solver", SOLVERS)
def test_countless_near_misses_are_ruled_out_together(solver):
    budget = Constraints(budget=10)
    select = numbered([1 + 2e-9] * 30, alpha=None, constraints=budget, solver=solver)
    assert select.fit(np.random.default_rng(0).random((1, 30))).channel_mask_.sum() == 9
    select = numbered([1] * 31, alpha=1, solver=solver)
    assert select.fit([[1] + [3e-10] * 30]).channel_mask_.sum() >= 28


def test_the_solves_have_a_bound(monkeypatch):
    monkeypatch.setattr(integer_program, "_MOST_SOLVES", 1)
    with pytest.raises(RuntimeError, match=r"just miss a constraint.*solver='HIGHS'"):
        numbered([1, 1, 1], alpha=1, coverage="per_sample").fit([[1 - 1e-7, 1e-12, 0.0]])


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_usefulness_in_any_unit(unit):
    a = np.random.default_rng(0).random((6, 9))
    select = numbered([1] * 9, coverage="per_sample", alpha=2)
    expected = select.fit(a).selected_channels_
    assert select.set_params(alpha=2 * unit).fit(a * unit).selected_channels_ == expected


@pytest.mark.parametrize("solver", SOLVERS)
def test_endless_time(solver):
    for limit in (np.inf, 1e30):
        assert numbered([1, 2], time_limit=limit, solver=solver).fit([[1, 1]]).status_ == "optimal"
    with pytest.raises(ValueError, match="time_limit"):
        numbered([1, 2], time_limit=np.nan, solver=solver).fit([[1, 1]])


@pytest.mark.parametrize(
    ("costs", "budget", "include", "most"),
    [
        ([1e-10] * 8, 4.5e-10, None, 4),
        ([1e25] * 8, 3e25, None, 3),
        ([1e8 + 0.1] * 8, 3e8 + 0.3, None, 3),
        ([1e10] + [1] * 7, 1e10 + 2, ["ch0"], 3),
        ([1e30] + [1] * 7, 2, None, 2),
        ([0, 0] + [1e-12] * 6, 0, None, 2),
        ([1 + 1e-8] * 8, 4, None, 3),
        ([1e300] * 8, np.inf, None, 8),
    ],
)
def test_searches_keep_to_a_budget_of_any_scale(planted, costs, budget, include, most):
    select = SeparabilitySelector(
        costs={f"ch{index}": cost for index, cost in enumerate(costs)},
        constraints=Constraints(budget=budget),
        include=include,
    )
    assert select.fit(planted.X, planted.y).path_["n_channels"].max() == most
    if most < 8:
        with pytest.raises(ValueError, match=r"clash: budget=.*n_channels"):
            select.set_params(n_channels=most + 1).fit(planted.X, planted.y)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_full_cap_on_which_many_prohibitive_channels_are_needed(solver):
    rng = np.random.default_rng(0)
    a, costs, dear = rng.random((5, 64)), rng.choice([1, 1.5], 64), rng.random(64) < 0.6

    def kept(surcharge):
        select = numbered(costs + surcharge * dear, solver=solver)
        cheapest = select.fit(a).selected_channels_
        select.set_params(alpha=None, constraints=Constraints(budget=3 * surcharge + 10))
        return cheapest, select.fit(a).selected_channels_

    assert kept(1e12) == kept(200)
