from itertools import combinations

import numpy as np
import pytest
from mne.decoding import Vectorizer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline

from skmontage import (
    BackwardChannelSelector,
    Constraints,
    ForwardChannelSelector,
    Montage,
    MutualInfoSelector,
    SeparabilitySelector,
    SubsetSelector,
)
from skmontage.criteria import Criterion, CrossValidated, RenyiInformation, Riemann, Scatter, Xdawn


def explained_variance(X_kept, y):
    """The manual's example: how much of the labels' variance least squares explains."""
    design = np.column_stack([X_kept.reshape(len(y), -1), np.ones(len(y))])
    residuals = y - design @ np.linalg.lstsq(design, y)[0]
    return 1 - residuals.var() / y.var()


def correlated(seed):
    rng = np.random.default_rng(seed)
    y = np.arange(60) % 2
    return rng.normal(size=(60, 8)) @ rng.normal(size=(8, 8)) + np.outer(y, rng.normal(size=8)), y


def brute_force(X, y, subsets):
    return max(subsets, key=lambda subset: explained_variance(X[:, subset], y))


@pytest.mark.parametrize("seed", range(8))
def test_a_users_criterion_against_brute_force(seed):
    X, y = correlated(seed)
    select = SubsetSelector(explained_variance, search="exhaustive", max_channels=4).fit(X, y)
    for size, channels, score in select.path_.itertuples(index=False):
        best = brute_force(X, y, combinations(range(8), size))
        assert channels == tuple(f"ch{channel}" for channel in best)
        assert score == pytest.approx(explained_variance(X[:, best], y))

    kept = set(SubsetSelector(explained_variance, n_channels=3).fit(X, y).get_support(indices=True))
    near = [subset for subset in combinations(range(8), 3) if len(kept.intersection(subset)) >= 2]
    assert set(brute_force(X, y, near)) == kept


@pytest.mark.parametrize("seed", range(4))
def test_brute_force_under_constraints(seed, planted, obeys):
    (X, y), names = correlated(seed), np.array(planted.names)
    rules, cap = Constraints(symmetric=True, budget=4.5), Montage.from_names(planted.names)
    valid = [subset for subset in combinations(range(8), 4) if obeys(names[[*subset]], rules, cap)]
    select = SubsetSelector(
        explained_variance, search="exhaustive", n_channels=4, constraints=rules, channels=names
    )
    assert tuple(select.fit(X, y).get_support(indices=True)) == brute_force(X, y, valid)


@pytest.mark.parametrize("search", ["forward", "backward", "floating", "swaps", "exhaustive"])
@pytest.mark.parametrize(
    "criterion",
    [Scatter(), Xdawn(), RenyiInformation(), CrossValidated(LDA(), cv=3), explained_variance],
    ids=["scatter", "xdawn", "renyi", "wrapper", "function"],
)
def test_any_criterion_under_any_search_and_constraints(criterion, search, planted):
    select = SubsetSelector(criterion, search=search, n_channels=2, channels=planted.names)
    assert select.fit(planted.X, planted.y).selected_channels_ == planted.best
    select.set_params(n_channels=4, constraints=Constraints(symmetric=True))
    assert select.fit(planted.X, planted.y).selected_channels_ == ["C3", "C4", "O1", "O2"]
    assert not [name for name in vars(criterion) if name.endswith("_")]


@pytest.mark.parametrize(
    ("preset", "criterion", "search"),
    [
        (SeparabilitySelector(shrinkage=0.3), Scatter(shrinkage=0.3), "swaps"),
        (SeparabilitySelector(criterion="riemann"), Riemann(), "swaps"),
        (MutualInfoSelector(n_channels="auto"), RenyiInformation(), "forward"),
        (ForwardChannelSelector(LDA(), cv=3), CrossValidated(LDA(), cv=3), "forward"),
    ],
)
def test_presets_are_their_parts(preset, criterion, search, planted):
    parts = SubsetSelector(criterion, search=search).fit(planted.X, planted.y)
    assert preset.fit(planted.X, planted.y).path_.equals(parts.path_)
    assert preset.selected_channels_ == parts.selected_channels_


def test_information_settles_on_the_planted_size(planted):
    select = MutualInfoSelector(n_channels="auto", channels=planted.names)
    assert select.fit(planted.X, planted.y).selected_channels_ == planted.best


def test_backward_search_stops_at_the_size_asked_for(planted):
    select = BackwardChannelSelector(LDA(), n_channels=6, cv=2).fit(planted.X, planted.y)
    assert select.n_fits_ == (1 + 8 + 7) * 2
    assert select.path_["n_channels"].tolist() == [8, 7, 6]
    select.set_params(n_channels="auto", max_channels=3).fit(planted.X, planted.y)
    assert select.path_["n_channels"].tolist() == [1, 2, 3]


def test_parameters_nest_in_a_grid(planted):
    steps = [("select", SubsetSelector(Scatter(), n_channels=2)), ("flat", Vectorizer())]
    grid = {"select__criterion__shrinkage": [0.25, 0.75]}
    search = GridSearchCV(Pipeline([*steps, ("clf", LDA())]), grid, cv=2).fit(planted.X, planted.y)
    assert [search.best_estimator_["select"].shrinkage_] == list(search.best_params_.values())


def test_a_criterion_can_build_on_another(planted):
    class Thrifty(CrossValidated):
        def prepare(self, problem):
            score, costs = super().prepare(problem), problem.montage.costs
            return lambda subsets: (
                score(subsets) - [costs[list(kept)].sum() / 50 for kept in subsets]
            )

    select = SubsetSelector(Thrifty(LDA(), cv=3), channels=planted.names).fit(planted.X, planted.y)
    kept = select.transform(planted.X).reshape(180, -1)
    auc = cross_val_score(LDA(), kept, planted.y, cv=3, scoring="roc_auc").mean()
    assert (select.selected_channels_, select.score_) == (planted.best, pytest.approx(auc - 0.04))


@pytest.mark.parametrize("unit", [1e-14, 1e-26])
def test_a_criterions_unit_does_not_matter(unit):
    X, y = correlated(0)
    select = SubsetSelector(lambda *both: unit * explained_variance(*both), search="exhaustive")
    kept = select.set_params(n_channels=3).fit(X, y).get_support(indices=True)
    assert tuple(kept) == brute_force(X, y, combinations(range(8), 3))
    with pytest.warns(UserWarning, match="smaller than tol"):
        select.set_params(n_channels="auto").fit(X, y)


def test_a_function_needs_no_classes(planted):
    planted.X[:, 5] *= 3
    loudest = SubsetSelector(lambda X_kept, y: X_kept.var(), n_channels=1)
    assert loudest.fit(planted.X).selected_channels_ == ["ch5"]
    fitting = SubsetSelector(explained_variance, n_channels=1)
    assert fitting.fit(planted.X, planted.X[:, 4, 0]).selected_channels_ == ["ch4"]


def test_a_users_own_search_is_held_to_the_rules(planted):
    def every_subset(score, candidates, size):
        score(combinations(candidates, size))

    select = SubsetSelector(Scatter(), search=every_subset, n_channels=3, channels=planted.names)
    select.set_params(include=["Fp1"], exclude=["O2"], constraints=Constraints(symmetric=True))
    assert set(select.fit(planted.X, planted.y).selected_channels_) - {"Cz", "Pz"} == {"Fp1", "Fp2"}
    with pytest.raises(ValueError, match="scored no valid subset of 3"):
        select.set_params(search=lambda score, *_: score([(0, 1, 7)])).fit(planted.X, planted.y)


class OneScore(Criterion):
    def prepare(self, problem):
        return lambda subsets: 1.0


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"criterion": LDA()}, TypeError, r"CrossValidated\(classifier\)"),
        ({"criterion": Scatter}, TypeError, r"Scatter\(\)"),
        ({"criterion": lambda X, y: np.nan}, ValueError, "NaN for the channels ch0"),
        ({"criterion": OneScore()}, ValueError, "one number a subset"),
        ({"search": "sideways"}, ValueError, "search must be 'forward' or"),
        ({"search": "exhaustive", "n_channels": 15}, ValueError, "155,117,520 subsets"),
    ],
)
def test_mistakes_are_explained(settings, error, message):
    X = np.random.default_rng(0).normal(size=(20, 30))
    with pytest.raises(error, match=message):
        SubsetSelector(Scatter()).set_params(**settings).fit(X, np.arange(20) % 2)
