"""The branching for per-sample coverage, against the solver."""

import time

import numpy as np
import pytest

from skmontage import Constraints, MIPChannelSelector
from skmontage.search import covers

NAMES = ["Fp1", "Fp2", "F3", "Fz", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "P4", "O1", "O2"]


def per_sample(**parameters):
    return MIPChannelSelector(
        usefulness="precomputed", coverage="per_sample", channels=NAMES, **parameters
    )


def random_problem(seed):
    rng = np.random.default_rng(seed)
    table = rng.uniform(size=(rng.choice([2, 12, 40]), len(NAMES))) ** rng.choice([1, 2])
    if seed % 3 == 0:  # ties in price and in usefulness
        table = np.ceil(table * 2) / 2
    costs = ["uniform", "auto", dict(zip(NAMES, rng.uniform(0.5, 3, 14).round(1), strict=True))]
    include, exclude = rng.choice(NAMES, 2, replace=False).tolist()
    return table, {
        "alpha": rng.uniform(0.3, 1.3),
        "costs": costs[rng.integers(3)],
        "lam": rng.choice([0, 0.3, 1, 2.5]),
        **({"include": [include], "exclude": [exclude]} if seed % 4 == 0 else {}),
    }


@pytest.mark.parametrize("seed", range(40))
def test_branching_and_the_solver_choose_the_same_montage(seed):
    table, parameters = random_problem(seed)
    ours, theirs = (
        per_sample(presolve=presolve, **parameters).fit(table) for presolve in (True, False)
    )
    assert (ours.solver_, theirs.solver_) == ("branching", "SCIP")
    assert ours.selected_channels_ == theirs.selected_channels_
    assert (ours.status_, ours.gap_) == ("optimal", 0)


@pytest.mark.parametrize(
    "parameters",
    [
        {"costs": {"Cz": 0}},
        {"costs": {"Cz": 1e10}},
        {"n_channels": 3},
        {"constraints": Constraints(region_min={"occipital": 2, "frontal": 3, "parietal": 2})},
    ],
    ids=repr,
)
def test_the_solver_takes_what_branching_does_not_settle(parameters):
    assert per_sample(**parameters).fit(random_problem(1)[0]).solver_ == "SCIP"


def test_the_solver_takes_over_when_the_nodes_run_out(monkeypatch):
    table, parameters = random_problem(1)
    expected = per_sample(**parameters).fit(table).selected_channels_
    monkeypatch.setattr(covers, "_NODES_AN_ENTRY", -np.inf)
    select = per_sample(solver="HIGHS", **parameters).fit(table)
    assert (select.solver_, select.selected_channels_) == ("HIGHS", expected)


@pytest.mark.parametrize(
    ("table", "names", "lam", "expected"),
    [
        ([[1, 0, 0, 0.5]], "C3 C4 Cz Pz", 1, ["C3"]),  # C4 would cost just what it saves
        (
            [[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0], [1, 4, 2, 3]],
            "Fz Cz Pz Oz",
            0,
            ["Fz", "Cz"],  # no two channels tie, but two pairs do
        ),
    ],
)
@pytest.mark.parametrize("presolve", [True, False])
def test_both_settle_ties_alike(table, names, lam, expected, presolve):
    select = per_sample(alpha=1, lam=lam, presolve=presolve).set_params(channels=names.split())
    assert select.fit(table).selected_channels_ == expected


def test_slow_compiling_leaves_the_solver_its_time(monkeypatch):
    clock = time.monotonic

    def compile_for_a_minute(*_):
        monkeypatch.setattr(time, "monotonic", lambda: clock() + 60)

    monkeypatch.setattr(covers.Cover, "solve", compile_for_a_minute)
    assert per_sample(time_limit=30).fit(random_problem(1)[0]).status_ == "optimal"
