from itertools import combinations

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

from skmontage import Constraints, MIPChannelSelector, Montage, SeparabilitySelector

NAMES = ["Fp1", "Fp2", "T7", "C3", "Cz", "C4", "T8", "O1", "O2"]
MONTAGE = Montage.from_names(NAMES)
SUBSETS = [list(kept) for size in range(1, 10) for kept in combinations(NAMES, size)]
MASKS = np.array([np.isin(NAMES, kept) for kept in SUBSETS])

MODELS = {
    "A": {"coverage": "per_sample", "costs": "uniform", "lam": 0, "alpha": 1.2},
    "B": {"coverage": "per_sample", "lam": 0, "alpha": 1.0},
    "C": {"alpha": 0.45},
    "C, odd prices": {"alpha": 0.5, "lam": 0.37, "costs": {"Cz": 0.83, "O1": 2.01}},
    "size": {"n_channels": 4},
    "size, per sample": {"n_channels": 4, "coverage": "per_sample"},
    "budget": {"alpha": None},
}
LIMITS = {
    "none": {},
    "asymmetry": {"max_asymmetry": 1},
    "include": {"include": ["T7"], "exclude": ["Cz"]},
    "budget": {"constraints": {"budget": 4.5}},
    "symmetric": {"constraints": {"symmetric": True}},
    "regions": {"constraints": {"region_min": {"occipital": 2}, "region_max": {"central": 1}}},
    "distance": {"constraints": {"min_distance": 0.085}},
}


def precomputed(**parameters):
    return MIPChannelSelector(**{"usefulness": "precomputed", "channels": NAMES, **parameters})


def brute_force(select, a, obeys):
    costs = dict(
        zip(NAMES, np.ones(9) if select.costs == "uniform" else MONTAGE.costs, strict=True)
    )
    costs |= select.costs if isinstance(select.costs, dict) else {}
    reverse = select.n_channels or select.alpha is None
    ranked = []
    montage = MONTAGE if select.costs == "auto" else Montage(NAMES, costs=costs)
    pairs = MONTAGE.pairs
    for kept, covered in zip(SUBSETS, MASKS @ a.T, strict=True):
        total = covered.sum() / a.sum()
        coverage = total if select.coverage == "total" else covered.min()
        one_sided = sum((left in kept) != (right in kept) for left, right in pairs)
        price = sum(map(costs.get, kept)) + select.lam * one_sided
        if (
            (reverse or coverage >= select.alpha)
            and select.n_channels in (None, len(kept))
            and (select.max_asymmetry is None or one_sided <= select.max_asymmetry)
            and set(select.include or ()) <= set(kept) - set(select.exclude or ())
            and not set(select.exclude or ()) & set(kept)
        ):
            ranked.append((round(-coverage if reverse else price, 9), -total, kept))
    return next(
        (best for best in sorted(ranked) if obeys(best[2], select.constraints, montage)), None
    )


@pytest.mark.parametrize("solver", ["SCIP", "HIGHS"])
@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("model", MODELS)
def test_equals_brute_force(model, limit, solver, obeys):
    parameters = {**MODELS[model], **LIMITS[limit], "solver": solver}
    budget = {"budget": 5} if model == "budget" else {}
    parameters["constraints"] = Constraints(**budget | parameters.get("constraints", {}))
    select = precomputed(**parameters, presolve=solver == "SCIP")
    rng = np.random.default_rng([list(MODELS).index(model), list(LIMITS).index(limit), len(solver)])
    a = rng.uniform(size=(rng.choice([4, 60]), 9))

    best = brute_force(select, a, obeys)
    if best is None:
        with pytest.raises(ValueError, match="infeasible"):
            select.fit(a)
    else:
        assert select.fit(a).selected_channels_ == best[2]
        assert select.objective_ == pytest.approx(abs(best[0]))
        assert (select.status_, select.gap_) == ("optimal", 0)


def equicorrelated_noise(seed):
    rng = np.random.default_rng(seed)
    X = np.sqrt(0.9) * rng.normal(size=(699, 1)) + np.sqrt(0.1) * rng.normal(size=(699, 185))
    return X, rng.permutation(699) < 348


def test_montage_sizes_on_noise():
    # Reference means of ten other draws of this noise, whose standard error is about 1.
    alphas = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95]
    reference = [23, 33, 45, 58, 74, 93, 105, 119, 138]
    tables = [
        MIPChannelSelector().fit(*equicorrelated_noise(seed)).usefulness_ for seed in range(10)
    ]
    assert np.mean(tables) == pytest.approx(0.19, abs=0.015)
    for alpha, size in zip(alphas, reference, strict=True):
        select = MIPChannelSelector(usefulness="precomputed", alpha=alpha, lam=0)
        sizes = [select.fit(table).channel_mask_.sum() for table in tables]
        assert np.mean(sizes) == pytest.approx(size, abs=2)


def test_logistic_usefulness_follows_its_formula(planted):
    scaled = scale(planted.X.reshape(180, -1))
    weights = (
        LogisticRegression(class_weight="balanced", solver="newton-cholesky")
        .fit(scaled, planted.y)
        .coef_
    )
    contribution = abs((scaled * weights).reshape(180, 8, 3).sum(axis=2))
    expected = (contribution - contribution.min(1)[:, None]) / np.ptp(contribution, axis=1)[:, None]
    np.testing.assert_allclose(
        MIPChannelSelector().fit(planted.X, planted.y).usefulness_, expected, atol=1e-6
    )


def test_separability_usefulness_ignores_a_copy_of_a_better_channel(planted):
    planted.X[planted.y == 1, 2] += 0.5
    planted.X[:, 3] = planted.X[:, 2] + 0.05 * planted.X[:, 3]
    select = MIPChannelSelector(usefulness="separability", n_channels=2).fit(planted.X, planted.y)
    assert select.selected_channels_ in (["ch2", "ch7"], ["ch3", "ch7"])
    forward = SeparabilitySelector(n_channels=4, search="forward").fit(planted.X, planted.y)
    select.set_params(n_channels=4).fit(planted.X, planted.y)
    assert select.selected_channels_ == forward.selected_channels_


def test_callable_usefulness(planted):
    select = MIPChannelSelector(usefulness=lambda X, y: X[y == 1].mean(axis=(0, 2)) ** 2, alpha=0.9)
    assert select.fit(planted.X, planted.y).selected_channels_ == ["ch2", "ch7"]


@pytest.mark.parametrize("solver", ["SCIP", "HIGHS"])
@pytest.mark.parametrize("seed", range(3))
def test_exact_ties_depend_on_neither_order_nor_solver(solver, seed):
    names = np.random.default_rng(seed).permutation(NAMES).tolist()
    select = precomputed(channels=names, alpha=0.3, lam=0, solver=solver).fit(np.ones((2, 9)))
    assert sorted(select.selected_channels_) == ["C3", "C4", "Cz"]


def test_a_near_miss_is_not_accepted():
    select = precomputed(channels=None, alpha=1, coverage="per_sample")
    assert select.fit([[0.5, 0.5 - 4e-9, 0.1]]).channel_mask_.all()


def test_without_names_costs_are_equal_and_there_are_no_pairs(planted):
    select = MIPChannelSelector().fit(planted.X, planted.y)
    assert (select.costs_.tolist(), select.pairs_, select.asymmetry_) == ([1] * 8, [], 0)


def test_asymmetry_is_read_from_the_mask_even_when_free():
    select = precomputed(alpha=0.9, lam=0).fit([[0, 0, 0, 1, 0, 0, 0, 0, 1.0]])
    assert (select.selected_channels_, select.asymmetry_, select.cost_) == (["C3", "O2"], 2, 2)


@pytest.mark.parametrize("solver", ["SCIP", "HIGHS"])
def test_a_sample_with_no_usefulness_cannot_be_covered(solver):
    with pytest.raises(ValueError, match=r"no montage meets alpha=0\.6 for every sample"):
        precomputed(coverage="per_sample", solver=solver).fit([[1.0] * 9, [0.0] * 9])


@pytest.mark.parametrize("solver", ["SCIP", "HIGHS"])
def test_time_limit(solver):
    a = np.random.default_rng(0).uniform(size=(150, 150)) ** 4  # would take hours to prove
    select = precomputed(channels=None, coverage="per_sample", alpha=2, solver=solver)
    with pytest.raises(RuntimeError, match="no montage within time_limit"):
        select.set_params(time_limit=1e-9).fit(a)
    with pytest.warns(ConvergenceWarning, match="gap"):
        select.set_params(time_limit=2).fit(a)
    assert select.status_ == "time_limit"
    assert select.gap_ > 0
    assert (a @ select.channel_mask_).min() >= 2


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"alpha": 1.5}, "fraction"),
        ({"alpha": 0}, "above 0"),
        ({"alpha": None}, "Give n_channels"),
        ({"lam": -1}, "lam"),
        ({"coverage": "mean"}, "coverage"),
        ({"costs": "cheap"}, "costs"),
        ({"costs": {"Cz": -1}}, "Cz"),
        ({"solver": "CPLEX"}, "solver"),
        ({"usefulness": "weights"}, "usefulness"),
        ({"constraints": Constraints(budget=2)}, "budget=2; alpha=0.6.*alpha=None"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        precomputed(**parameters).fit(np.arange(18.0).reshape(2, 9), [0, 1])


@pytest.mark.parametrize(("value", "message"), [(-1.0, "Negative"), (0.0, "0 everywhere")])
def test_bad_usefulness(value, message):
    with pytest.raises(ValueError, match=message):
        precomputed().fit(np.full((2, 9), value))
