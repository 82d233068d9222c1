from itertools import combinations

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, Ridge, RidgeCV
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale

from skmontage import (
    BackwardChannelSelector,
    ConsensusSelector,
    ElectrodeSelector,
    EnergyRatioSelector,
    ExhaustiveChannelSelector,
    ForwardChannelSelector,
    MIPChannelSelector,
    MutualInfoSelector,
    SeparabilitySelector,
    SFFSChannelSelector,
    SubsetSelector,
)
from skmontage.criteria import Scatter

SELECTORS = [
    SeparabilitySelector(n_channels=2),
    SeparabilitySelector(),
    ForwardChannelSelector(n_channels=2),
    SFFSChannelSelector(KNeighborsRegressor(), n_channels=2, cv=2),
    BackwardChannelSelector(Ridge(), n_channels=2, scoring="correlation"),
    ExhaustiveChannelSelector(n_channels=2),
    MIPChannelSelector(n_channels=2),
    MIPChannelSelector(n_channels=2, usefulness="separability"),
    ConsensusSelector(n_channels=2),
]


def numbers(n_outputs=1, seed=0, n=300):
    """The target is made of channels 1 and 4. With two outputs, each has one of them."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 6, 2)) + 0.3 * rng.normal(size=(n, 1, 2))
    parts = X[:, [1, 4]] @ [1.0, -0.7] + 0.5 * rng.normal(size=(n, 2))
    return X, parts.sum(axis=1) if n_outputs == 1 else parts * [1, 1000]


@pytest.mark.parametrize("n_outputs", [1, 2])
@pytest.mark.parametrize("selector", SELECTORS, ids=repr)
def test_planted_channels_are_found(selector, n_outputs):
    fitted = clone(selector).fit(*numbers(n_outputs), groups=np.arange(300) // 100)
    assert fitted.selected_channels_ == ["ch1", "ch4"]


@pytest.mark.parametrize("seed", range(4))
def test_explained_variance_is_that_of_least_squares(seed):
    X, y = numbers(1 + seed % 2, seed, n=40)
    flat = {kept: X[:, kept].reshape(40, -1) for kept in combinations(range(6), 3)}
    shares = {kept: LinearRegression().fit(Z, y).score(Z, y) for kept, Z in flat.items()}
    select = SubsetSelector(Scatter(shrinkage=0), n_channels=3, search="exhaustive").fit(X, y)
    assert tuple(select.get_support(indices=True)) == max(shares, key=shares.get)
    assert select.path_["separation"].iloc[-1] == pytest.approx(max(shares.values()))


def test_shrinkage_is_a_ridge_penalty():
    X, y = numbers(n=50)
    Z, y, penalty = scale(X.reshape(50, -1)), scale(y), 50 * 0.2 / 0.8
    ridge = Ridge(penalty).fit(Z, y)
    loss = np.sum((ridge.predict(Z) - y) ** 2) + penalty * ridge.coef_ @ ridge.coef_
    path = SeparabilitySelector(n_channels=6, shrinkage=0.2).fit(X, y).path_
    assert path["separation"].iloc[-1] == pytest.approx(1 - loss / 50)


def pearson(model, X, y):
    pairs = zip(
        *(np.reshape(table, (len(y), -1)).T for table in (model.predict(X), y)), strict=True
    )
    return np.mean([np.corrcoef(*pair)[0, 1] for pair in pairs])


@pytest.mark.parametrize("n_outputs", [1, 2])
@pytest.mark.parametrize("scoring", ["r2", "correlation", "neg_mean_absolute_error"])
@pytest.mark.parametrize(
    "model",
    [Ridge(30), make_pipeline(StandardScaler(), Ridge()), RidgeCV([0.1, 3, 30, 1e3])],
    ids=repr,
)
def test_the_ridge_path_gives_scikit_learns_scores(model, scoring, n_outputs):
    X, y = numbers(n_outputs, n=60)
    X, names = X.reshape(60, -1) * np.arange(1, 13) + 5, list("aabbbccddeef")
    X[:, 2] = 7
    search = ForwardChannelSelector(model, n_channels=4, scoring=scoring, cv=3, channels=names)
    assert search.fit(X, y).engine_ == "ridge"
    for kept, score in search.path_[["channels", "score"]].to_numpy():
        scorer = pearson if scoring == "correlation" else scoring
        plain = cross_val_score(model, X[:, np.isin(names, kept)], y, cv=KFold(3), scoring=scorer)
        assert score == pytest.approx(plain.mean(), rel=1e-8)


def test_whole_numbers_are_classes_unless_the_user_says():
    X, y = numbers()
    y = y.round().clip(-2, 2)
    assert ForwardChannelSelector(n_channels=1).fit(X, y).engine_ == "bayes_mog"
    assert ForwardChannelSelector(n_channels=1, scoring="r2").fit(X, y).engine_ == "ridge"
    assert ForwardChannelSelector(Ridge(), n_channels=1).fit(X, y).engine_ == "ridge"
    told, shifted = SeparabilitySelector(task="regression").fit(X, y), SeparabilitySelector()
    with pytest.warns(UserWarning, match="5 distinct values.*give them as text"):
        assert told.score_ == pytest.approx(shifted.fit(X, y + 0.5).score_)
    assert told.score_ != pytest.approx(SeparabilitySelector().fit(X, y).score_)


def test_the_reference_is_chosen_for_numbers_too():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 4, 8)) + 5 * rng.normal(size=(200, 1, 8))
    y = (X[:, 0] - X[:, 2]).mean(axis=1)
    assert ElectrodeSelector(n_electrodes=2).fit(X, y).electrodes_ == ["ch0", "ch2"]


def test_a_checkpoint_resumes_only_for_the_same_numbers(tmp_path):
    (X, y), search = numbers(2), ForwardChannelSelector(n_channels=2, checkpoint=tmp_path / "a")
    assert search.fit(X, y).n_fits_ and not search.fit(X, y).n_fits_
    with pytest.raises(ValueError, match="y"):
        search.fit(X, y + 1)


@pytest.mark.parametrize(
    ("selector", "change", "message"),
    [
        (MutualInfoSelector(), None, "needs classes"),
        (EnergyRatioSelector(), None, "needs classes"),
        (SeparabilitySelector(criterion="xdawn", task="regression"), None, "needs classes"),
        (ForwardChannelSelector(scoring="accuracy"), None, "is for classes"),
        (SeparabilitySelector(), lambda y: np.c_[y, 0 * y], "nothing to predict"),
        (SeparabilitySelector(), lambda y: np.r_[np.nan, y[1:]], "NaN"),
        (SeparabilitySelector(task="regression"), lambda y: np.where(y > 0, "a", "b"), "numbers"),
        (SeparabilitySelector(task="numbers"), None, "task must be"),
        (ForwardChannelSelector(cv=KFold(3)), lambda y: np.r_[y[:200], [0] * 100], "one value"),
    ],
)
def test_mistakes_are_explained(selector, change, message):
    X, y = numbers()
    with pytest.raises(ValueError, match=message):
        selector.fit(X, change(y) if change else y)
