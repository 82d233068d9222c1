from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import eigvalsh, expm, logm
from scipy.stats import norm

from skmontage import SeparabilitySelector
from skmontage.channels.inputs.gateway import read_input
from skmontage.channels.inputs.problem import Problem
from skmontage.criteria import Scatter


def mahalanobis(X, y, shrinkage):
    """The mean squared distance over pairs of classes, computed directly."""
    X = X / X.std(axis=0)
    means = np.array([X[y == label].mean(axis=0) for label in np.unique(y)])
    within = (1 - shrinkage) * np.cov((X - means[y]).T, bias=True) + shrinkage * np.eye(X.shape[1])
    return np.mean([(a - b) @ np.linalg.solve(within, a - b) for a, b in combinations(means, 2)])


@pytest.mark.parametrize("seed", range(6))
def test_block_updates_equal_the_formula(seed):
    rng = np.random.default_rng(seed)
    owners, y = rng.permutation(np.r_[:6, rng.integers(6, size=8)]), np.arange(90) % (2 + seed % 3)
    X = rng.normal(size=(90, 14)) @ rng.normal(size=(14, 14)) + rng.normal(size=(4, 14))[y]
    data = read_input(X, owners)
    owners = data.owners
    problem = Problem.of(data, y, None, labels_for="a test", montage=None, include=())
    scatter = Scatter(shrinkage=0.2).prepare(problem)
    growing, shrinking = [(0, 2, extra) for extra in (3, 4, 5)], list(combinations(range(6), 5))
    for subsets in (growing, shrinking, list(combinations(range(6), 2)), [(1,)], [(1, 4)]):
        expected = [mahalanobis(X[:, np.isin(owners, subset)], y, 0.2) for subset in subsets]
        np.testing.assert_allclose(scatter(subsets), expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_no_exchange_improves_the_result(seed):
    rng = np.random.default_rng(seed)
    y = np.arange(200) % 2
    X = rng.normal(size=(200, 12)) @ rng.normal(size=(12, 12)) + np.outer(y, rng.normal(size=12))
    kept = set(SeparabilitySelector(n_channels=4, shrinkage=0.01).fit(X, y).get_support(True))
    neighbours = [list(kept - {out} | {new}) for out in kept for new in set(range(12)) - kept]
    assert max(mahalanobis(X[:, n], y, 0.01) for n in neighbours) <= mahalanobis(
        X[:, list(kept)], y, 0.01
    )


def test_score_is_the_auc_of_theory():
    X, y = np.random.default_rng(0).normal(size=(20_000, 6)), np.arange(20_000) % 2
    X[:, :2] += y[:, None]
    select = SeparabilitySelector().fit(X, y)
    assert select.selected_channels_ == ["ch0", "ch1"]
    assert select.score_ == pytest.approx(norm.cdf(1), abs=0.005)


def test_xdawn_keeps_the_evoked_channel_and_the_one_that_cancels_its_noise():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(300, 5, 20)), np.arange(300) % 5 == 0
    X[:, [1, 3]] += 4 * rng.normal(size=(300, 1, 20))
    X[y, 1] += 3 * np.hanning(20)
    select = SeparabilitySelector(n_channels=2, criterion="xdawn", shrinkage=0).fit(X, y)
    assert select.selected_channels_ == ["ch1", "ch3"]

    centred = X[:, [1, 3]] - X[:, [1, 3]].mean(axis=0)
    evoked = np.array([centred[~y].mean(axis=0), centred[y].mean(axis=0)])[y.astype(int)]
    signal, total = (np.hstack(part) @ np.hstack(part).T for part in (evoked, centred))
    assert select.path_["separation"].iloc[-1] == pytest.approx(
        eigvalsh(signal, total).sum(), rel=1e-5
    )


def test_riemann_sees_a_change_of_correlation():
    X, y = np.random.default_rng(0).normal(size=(30, 4, 80)), np.arange(30) % 2
    X[y == 1, 2] = 0.9 * X[y == 1, 0] + np.sqrt(0.19) * X[y == 1, 2]
    select = SeparabilitySelector(n_channels=2, criterion="riemann", shrinkage=0, search="backward")
    assert select.fit(X, y).selected_channels_ == ["ch0", "ch2"]

    X /= X.std(axis=(0, 2), keepdims=True)
    logs = np.array([logm(np.cov(epoch)) for epoch in X])
    first, second = (expm(logs[y == label].mean(axis=0))[::2, ::2] for label in (0, 1))
    distance = np.linalg.norm(np.log(eigvalsh(first, second)))
    assert select.path_["separation"].iloc[-1] == pytest.approx(distance, rel=1e-5)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"criterion": "xdawn"}, "needs epochs"),
        ({"criterion": "fisher"}, "criterion"),
        ({"search": "genetic"}, "search"),
        ({"shrinkage": 2}, "shrinkage"),
        ({"n_channels": "best"}, "'auto'"),
    ],
)
def test_bad_parameters(planted, parameters, message):
    with pytest.raises(ValueError, match=message):
        SeparabilitySelector(**parameters).fit(planted.X[:, :, 0], planted.y)


def test_one_distant_class_does_not_end_the_search():
    X, y = np.random.default_rng(0).normal(size=(600, 5)), np.arange(600) % 3
    X[y == 2, 0] += 20
    X[y == 1, 3] += 2
    assert SeparabilitySelector().fit(X, y).selected_channels_ == ["ch0", "ch3"]
