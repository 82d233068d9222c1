from itertools import product

import numpy as np
import pandas as pd
import pytest

from skmontage import Constraints, MIPChannelSelector, SeparabilitySelector
from skmontage.preprocessing import noise_costs

NAMES = ["F3", "F4", "C3", "C4", "Cz", "Pz", "O1", "O2"]
MASKS = np.array(list(product([0, 1], repeat=8)))
UNPAIRED = (MASKS[:, [0, 2, 6]] != MASKS[:, [1, 3, 7]]).sum(axis=1)


@pytest.mark.parametrize("aggregate", ["mean", "worst"])
@pytest.mark.parametrize("seed", range(6))
def test_the_mean_or_the_worst_case_equals_brute_force(seed, aggregate):
    rng = np.random.default_rng(seed)
    usefulness, costs = rng.uniform(size=(4, 8)), rng.integers(1, 6, size=(3, 8))
    options = {"costs": pd.DataFrame(costs, columns=NAMES), "aggregate": aggregate, "lam": seed % 3}
    options |= {
        "usefulness": "precomputed",
        "channels": NAMES,
        "include": ["Cz"] if seed % 2 else [],
    }
    paid = (np.mean if aggregate == "mean" else np.max)(MASKS @ costs.T, axis=1)
    covered = (
        np.where(MASKS[:, 4] >= seed % 2, MASKS @ usefulness.sum(axis=0), 0) / usefulness.sum()
    )
    prices = np.where(covered >= 0.5, paid + seed % 3 * UNPAIRED, np.inf)
    fitted = MIPChannelSelector(alpha=0.5, **options).fit(usefulness)
    assert fitted.objective_ == pytest.approx(prices.min())
    assert fitted.coverage_ == pytest.approx(covered[np.isclose(prices, prices.min())].max())
    fitted = MIPChannelSelector(alpha=None, constraints=Constraints(budget=9.5), **options)
    assert fitted.fit(usefulness).coverage_ == pytest.approx(covered[paid <= 9.5].max())


def test_cases_may_name_only_some_channels(planted):
    costs = {"REM": {"Fp1": 4}, "N3": {"o2": 3}}
    select = SeparabilitySelector(costs=costs, channels=planted.names).fit(planted.X, planted.y)
    assert select.costs_.tolist() == [2.75, 1.5, 1, 1, 1, 1, 1, 2]
    with pytest.raises(ValueError, match="not negative"):
        select.set_params(costs={"REM": {"Cz": -1}, "N3": {"Cz": 3}}).fit(planted.X, planted.y)


def test_noisy_electrodes_cost_more_in_the_stage_that_has_the_noise():
    X, stages = np.random.default_rng(0).normal(size=(40, 8, 100)), np.repeat(["N3", "REM"], 20)
    X[:20] *= 4  # slow waves are no noise
    X[20:30, 0] *= 10
    X[:, 4] = 0
    X[0, 5, 3] = np.nan
    costs = noise_costs(X, stages, channels=NAMES, penalty=2)
    assert costs.loc["REM"].tolist() == [2, 1, 1, 1, 3, 1, 1, 1]
    assert costs.loc["N3"].tolist() == [1, 1, 1, 1, 3, 1.1, 1, 1]
    assert noise_costs(X, channels=NAMES, threshold=10)["O1"] == 1.5
    select = MIPChannelSelector(
        usefulness="precomputed", costs=costs, channels=NAMES, alpha=0.7, lam=0
    )
    assert set(NAMES) - set(select.fit(np.ones((1, 8))).selected_channels_) == {"F3", "Cz"}
