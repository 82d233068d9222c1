from itertools import product

import numpy as np
import pytest

from skmontage import Constraints, MIPChannelSelector
from skmontage.channels.rules import Rules, asymmetry
from skmontage.evaluation import alpha_path, pareto_front
from skmontage.search import integer_program, near_optimum
from skmontage.search.front import Knapsack

NAMES = ["Fp1", "Fp2", "T7", "T8", "C3", "C4", "O1", "O2", "Fz", "Cz"]
PAIRS = np.arange(8).reshape(4, 2)
MASKS = np.array(list(product([False, True], repeat=10)))
RANKS = np.sqrt(np.arange(2, 12))


def draw(seed):
    """A knapsack, its cap on asymmetry, and the price and share of every valid montage."""
    rng = np.random.default_rng(seed)
    shares = rng.integers(4, size=10) + 0.0 if seed % 2 else rng.random(10)  # with ties, or none
    shares /= shares.sum()
    costs, lam = rng.choice([0, 1, 1, 1.5, 0.1], 10), rng.choice([0, 0.5, 2])
    kinds = rng.choice(3, 10, p=[0.8, 0.1, 0.1])
    rules, cap = Rules(kinds != 1, kinds == 2), [None, None, 1, 2][seed % 4]
    masks = MASKS[rules.hold(MASKS) & (asymmetry(MASKS, PAIRS) <= (cap or 4))]
    prices = (masks @ costs + lam * asymmetry(masks, PAIRS)).round(9)
    knapsack = Knapsack(shares, costs, PAIRS, lam, rules, RANKS)
    return knapsack, cap, masks, prices, (masks @ shares).round(9)


@pytest.mark.parametrize("seed", range(24))
def test_the_front_has_the_best_of_all_montages(seed):
    knapsack, cap, masks, prices, shares = draw(seed)
    front = knapsack.front(cap)
    for alpha in np.linspace(0.05, 1, 20):
        order = np.lexsort([masks @ RANKS, -shares, prices])
        enough = order[shares[order] >= alpha - 1e-9]
        found = front.reaching(alpha)
        assert found.tolist() == masks[enough[0]].tolist() if len(enough) else found is None


@pytest.mark.parametrize("seed", range(8))
def test_the_solver_improves_on_any_start_that_is_not_the_best_at_its_price(seed):
    knapsack, cap, masks, prices, shares = draw(seed)
    start = np.random.default_rng(seed).integers(len(masks))
    found = near_optimum.solve_near(knapsack, masks[start], cap, "SCIP", None)
    (place,) = np.flatnonzero((masks == found).all(axis=1))
    assert prices[place] <= prices[start]
    assert shares[place] == shares[prices <= prices[start]].max()


@pytest.mark.parametrize("seed", range(6))
def test_the_solver_alone_gives_the_same_montage(seed):
    rng = np.random.default_rng(seed)
    usefulness = rng.random((3, 10)).round(1 if seed % 2 else 9)
    select = MIPChannelSelector(
        usefulness="precomputed",
        channels=NAMES,
        alpha=rng.uniform(0.2, 0.9),
        lam=rng.choice([0, 0.5, 2]),
        constraints=Constraints(symmetric=True) if seed % 3 == 0 else None,
    )
    quick = select.fit(usefulness).selected_channels_
    assert select.set_params(presolve=False).fit(usefulness).selected_channels_ == quick


def test_a_fit_solves_once_and_a_path_reads_the_front(monkeypatch):
    solves, solve = [], near_optimum.solve

    def counted(problem, **options):
        solves.append(options["solver"])
        return solve(problem, **options)

    monkeypatch.setattr(near_optimum, "solve", counted)
    monkeypatch.setattr(integer_program, "solve", counted)
    usefulness = np.random.default_rng(0).random((3, 10))
    select = MIPChannelSelector(usefulness="precomputed", channels=NAMES)
    assert select.fit(usefulness).solver_ == "SCIP" and solves == ["SCIP"]
    assert len(alpha_path(select, usefulness, lams=[0, 1])) == 18 and len(solves) == 2
    assert len(pareto_front(select, usefulness)) > 5 and len(solves) == 3


def test_a_front_that_would_be_too_long_or_inexact_is_left_to_the_solver():
    shares, rules = np.random.default_rng(0).uniform(1, 2, 40), Rules(np.ones(40), np.zeros(40))
    for costs in (shares, np.r_[1e12, np.ones(39)]):
        assert Knapsack(shares / shares.sum(), costs, PAIRS[:0], 0, rules, shares).front() is None
