from itertools import combinations

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.model_selection import cross_val_score

from skmontage import Constraints, ExhaustiveChannelSelector
from skmontage.datasets import make_feature_study
from skmontage.evaluation import PatientSplit
from skmontage.metrics import partial_pr_scorer
from skmontage.search import race


@pytest.fixture
def fitted(planted):
    return ExhaustiveChannelSelector(LDA(), n_channels=3, channels=planted.names).fit(
        planted.X, planted.y
    )


@pytest.mark.parametrize("engine", ["auto", "generic"])
def test_results_equal_a_plain_loop(planted, engine):
    X, y = planted.X[:, :4], planted.y

    def scores(kept, scoring):
        return cross_val_score(LDA(), X[:, kept].reshape(180, -1), y, cv=3, scoring=scoring)

    select = ExhaustiveChannelSelector(
        LDA(), n_channels=2, scoring="partial_pr_auc", cv=3, engine=engine
    )
    results = select.fit(X, y).results_
    assert select.n_fits_ == (6 + 1) * 3
    assert results["percent_of_full"].is_monotonic_decreasing
    assert set(results["channels"]) == set(combinations(select.channel_names_, 2))
    for row in results.itertuples():
        kept = [int(name[2:]) for name in row.channels]
        percent = (
            100 * scores(kept, partial_pr_scorer()) / scores([0, 1, 2, 3], partial_pr_scorer())
        )
        quartiles = [row.percent_q1, row.percent_of_full, row.percent_q3]
        np.testing.assert_allclose(quartiles, np.percentile(percent, [25, 50, 75]))
        assert row.roc_auc == pytest.approx(np.median(scores(kept, "roc_auc")))


def test_lightgbm_runs_on_one_thread_a_worker():
    lightgbm = pytest.importorskip("lightgbm")

    def scorer(model, X, y):
        assert model.n_jobs == 1
        return model.score(X, y)

    X, y = np.random.default_rng(0).normal(size=(1000, 4)), np.arange(1000) % 2
    X[y == 1, 2:] += 1.5
    model = lightgbm.LGBMClassifier(n_estimators=20, num_leaves=4, verbose=-1)
    select = ExhaustiveChannelSelector(model, n_channels=2, scoring=scorer, cv=3, n_jobs=2)
    assert select.fit(X, y).selected_channels_ == ["ch2", "ch3"]
    assert model.n_jobs is None


@pytest.mark.parametrize(
    "constraints",
    [Constraints(symmetric=True), Constraints(budget=3, min_distance=0.08, region_min={"left": 1})],
)
def test_constraints_give_the_same_layouts_before_and_after(fitted, planted, constraints, obeys):
    expected = [
        kept for kept in fitted.results_["channels"] if obeys(kept, constraints, fitted.montage_)
    ]
    assert 0 < len(expected) < 56
    assert fitted.rank(constraints=constraints)["channels"].tolist() == expected
    refitted = fitted.set_params(constraints=constraints).fit(planted.X, planted.y)
    assert sorted(refitted.results_["channels"]) == sorted(expected)


def test_rank_filters_and_reweighs(fitted):
    ranked = fitted.rank(include=["cz"], exclude=["Fp1"], max_asymmetry=0)
    assert sorted(ranked["channels"]) == [("C3", "Cz", "C4"), ("Cz", "O1", "O2")]
    assert fitted.rank(cost_weight=1000)["cost"].is_monotonic_increasing
    assert fitted.rank(asymmetry_weight=1000)["asymmetry"].is_monotonic_increasing


def test_channel_shares(fitted):
    shares = fitted.channel_shares(6)
    assert shares[["C3", "O2"]].tolist() == [1, 1]
    assert shares.sum() == pytest.approx(3)


def test_too_many_subsets_are_refused_before_any_fit():
    X = np.random.default_rng(0).normal(size=(20, 64))
    with pytest.raises(ValueError, match=r"4,426,165,368 subsets.*strategy='race'"):
        ExhaustiveChannelSelector(n_channels=8).fit(X, np.arange(20) % 2)


def test_where_the_whole_cap_scores_below_0_the_layouts_are_ranked_by_score():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 16, 4))
    y = X[:, 3, 0] + rng.normal(size=100)
    with pytest.warns(UserWarning, match="percent"):
        select = ExhaustiveChannelSelector(n_channels=1).fit(X, y)
    assert select.selected_channels_ == ["ch3"]


def race_study(channels=18, **parameters):
    study = make_feature_study(
        n_epochs=100, channels=channels, n_features=2, positive_fraction=0.2, random_state=0
    )
    select = ExhaustiveChannelSelector(
        LDA(),
        n_channels=4,
        cv=PatientSplit(10, random_state=0),
        channels=study.ch_names,
        **parameters,
    )
    return select.fit(study.X, study.y, study.groups), study


def test_a_race_finds_the_best_for_a_tenth_of_the_fits():
    table, _ = race_study()
    raced, _ = race_study(strategy="race")
    truth = table.results_.set_index("channels")["percent_of_full"]
    exact = raced.results_[~raced.results_["estimated"]]
    assert raced.n_fits_ <= 0.1 * table.n_fits_
    assert exact.index.tolist() == list(range(len(exact)))
    assert len(exact) >= 10
    np.testing.assert_allclose(exact["percent_of_full"], truth[exact["channels"]])
    assert exact["percent_of_full"].iloc[0] >= truth.max() - 0.1
    assert (raced.results_.loc[raced.results_["estimated"], "n_splits"] < 10).all()


def test_finalists_are_scored_on_whole_test_sets(monkeypatch):
    monkeypatch.setattr(race, "TEST_ROWS", 50)
    raced, _ = race_study(strategy="race", max_fits=400, n_finalists=3, scoring="partial_pr_auc")
    assert raced.n_fits_ <= 400
    assert raced.results_["estimated"].tolist()[:4] == [False, False, False, True]
    alone, _ = race_study(include=raced.selected_channels_, scoring="partial_pr_auc")
    assert raced.results_.iloc[0].equals(alone.results_.iloc[0])


def test_a_race_through_billions_of_subsets(monkeypatch):
    monkeypatch.setattr(race, "_POOL", 2000)
    X, y = np.random.default_rng(0).normal(size=(600, 64)), np.arange(600) % 2
    X[y == 1, ::8] += 0.7
    select = ExhaustiveChannelSelector(LDA(), n_channels=8, strategy="race", max_fits=1200).fit(
        X, y
    )
    assert select.get_support(indices=True).tolist() == list(range(0, 64, 8))


def test_a_race_obeys_constraints(obeys):
    constraints = Constraints(symmetric=True, region_max={"frontal": 1})
    raced, _ = race_study(
        64, strategy="race", constraints=constraints, include=["Cz"], max_fits=250
    )
    for kept in raced.results_["channels"]:
        assert "Cz" in kept
        assert obeys(kept, constraints, raced.montage_)


@pytest.mark.parametrize("seed", range(5))
def test_a_race_tries_every_channel(seed):
    X, y = np.random.default_rng(0).normal(size=(120, 128)), np.arange(120) % 2
    X[:, 3] += 3 * y
    select = ExhaustiveChannelSelector(
        LDA(), n_channels=1, strategy="race", max_fits=200, random_state=seed
    )
    assert select.fit(X, y).selected_channels_ == ["ch3"]


def test_a_split_that_scores_zero_is_measured_against_the_mean(planted):
    rows = np.arange(180)
    planted.X[150:] = planted.X[150:][::-1]  # the classes trade places
    planted.X[150:, 2] += 9 * (1 - planted.y[150:, None])
    cv = [(rows[:100], rows[100:150]), (rows[:100], rows[150:])]
    with pytest.warns(UserWarning, match="score 0 on 1 of 2 splits"):
        full = (
            ExhaustiveChannelSelector(LDA(), n_channels=1, cv=cv)
            .fit(planted.X, planted.y)
            .full_scores_
        )
    assert full[1] == full[0] / 2
