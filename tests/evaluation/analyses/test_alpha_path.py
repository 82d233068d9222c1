from itertools import product

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GroupKFold

from skmontage import Constraints, MIPChannelSelector, Montage, SeparabilitySelector, viz
from skmontage.evaluation import alpha_path, pareto_front

PRECOMPUTED = MIPChannelSelector(usefulness="precomputed", channels=["C3", "Cz", "C4"])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"costs": {"Pz": 3}, "include": ["Fp1"], "exclude": ["C3"], "max_asymmetry": 1},
        {"coverage": "per_sample", "constraints": Constraints(region_min={"frontal": 1})},
    ],
)
def test_path_equals_refitting_the_whole_selector(study, plain_auc, settings):
    selector = MIPChannelSelector(channels=study.names, **settings)
    splits = list(GroupKFold(2).split(study.X, study.y, study.groups))
    path = alpha_path(selector, study.X, study.y, alphas=[0.4, 0.8], lams=[0, 2], cv=splits)
    assert list(zip(path["alpha"], path["lam"], strict=True)) == list(product([0.4, 0.8], [0, 2]))
    for row in path.itertuples():
        refitted = clone(selector).set_params(alpha=row.alpha, lam=row.lam).fit(study.X, study.y)
        assert row.channels == tuple(refitted.selected_channels_)
        assert (row.cost, row.asymmetry) == (refitted.cost_, refitted.asymmetry_)
        assert row.usefulness == pytest.approx(refitted.coverage_)
        scores = [
            plain_auc(refitted.fit(study.X[train], study.y[train]).selected_channels_, train, test)
            for train, test in splits
        ]
        assert row.score == pytest.approx(np.mean(scores))
        assert row.score_std == pytest.approx(np.std(scores, ddof=1))
        assert row.score_se == pytest.approx(row.score_std / np.sqrt(2))


def test_usefulness_is_fitted_once_a_fold_on_its_training_rows(study):
    seen = []

    def usefulness(X, y):
        seen.append(X)
        return np.arange(1, 9)

    splits = list(GroupKFold(3).split(study.X, study.y, study.groups))
    selector = MIPChannelSelector(usefulness=usefulness)
    alpha_path(selector, study.X, study.y, alphas=[0.3, 0.6], lams=[0, 1], cv=splits)
    for X, rows in zip(seen, [slice(None), *(train for train, _ in splits)], strict=True):
        np.testing.assert_array_equal(X, study.X[rows])


def test_front_and_recommendation_follow_their_definitions(study):
    path = alpha_path(MIPChannelSelector(), study.X, study.y, channels=study.names, cv=3)
    assert len(path) == 9
    points = list(zip(path["cost"], path["score"], strict=True))
    beaten = [any(c <= a and s >= b and (c, s) != (a, b) for c, s in points) for a, b in points]
    assert (~path["pareto"]).tolist() == beaten
    best, (chosen,) = path.loc[path["score"].idxmax()], path[path["recommended"]].itertuples()
    close = path[path["score"] >= best["score"] - best["score_se"]]
    assert chosen.Index in close.index and chosen.cost == close["cost"].min() and chosen.pareto


def test_bad_and_flat_channels_stay_out_and_positions_stay_in(study):
    names = [f"E{number}" for number in range(8)]
    info = mne.create_info(names, 100, "eeg")
    positions = dict(zip(names, Montage.from_names(study.names).positions, strict=True))
    info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
    info["bads"] = ["E6"]
    study.X[:, 3] = 0
    epochs = mne.EpochsArray(study.X, info, verbose="error")
    selector = MIPChannelSelector(usefulness=lambda X, y: [1, 1, 2, 9, 1, 1, 9, 1])
    with pytest.warns(UserWarning, match="Flat channels"):
        path = alpha_path(selector, epochs, study.y, alphas=0.07, lams=[0, 5], cv=2)
    assert path["channels"].tolist() == [("E2",), ("E2", "E4")]
    assert path["score"].max() < 0.8  # E6 would reach more


def test_precomputed_usefulness_needs_no_labels():
    path = alpha_path(PRECOMPUTED, [[6, 3, 1]], alphas=[0.5, 0.65], lams=[0, 5])
    assert path["channels"].tolist() == [("C3",), ("C3", "C4"), ("C3", "Cz"), ("C3", "C4")]
    assert path["pareto"].tolist() == [True, False, True, False]
    assert path["score"].isna().all() and not path["recommended"].any()


def test_infeasible_settings_are_reported():
    tight = clone(PRECOMPUTED).set_params(constraints=Constraints(budget=1))
    with pytest.warns(UserWarning, match=r"left out: \(alpha=0.9"):
        assert alpha_path(tight, [[6, 3, 1]], alphas=[0.5, 0.9])["alpha"].tolist() == [0.5]
    with pytest.raises(ValueError, match="budget=1"):
        alpha_path(tight, [[6, 3, 1]], alphas=[0.9])


def test_a_setting_infeasible_in_a_split_has_no_score(study):
    def usefulness(X, y):
        return [9 if len(X) == 240 else 2, 1, 1, 1, 1, 1, 1, 1]

    selector = MIPChannelSelector(usefulness=usefulness, constraints=Constraints(budget=1))
    with pytest.warns(UserWarning, match="has no score"):
        path = alpha_path(selector, study.X, study.y, alphas=[0.1, 0.5], cv=2)
    assert path["score"].isna().tolist() == [False, True]
    assert path["recommended"].tolist() == path["pareto"].tolist() == [True, False]


def test_workers_change_nothing(study):
    def run(n_jobs):
        return alpha_path(MIPChannelSelector(), study.X, study.y, alphas=0.5, cv=2, n_jobs=n_jobs)

    pd.testing.assert_frame_equal(run(1), run(2))


@pytest.mark.parametrize("seed", range(3))
def test_epsilon_front_is_efficient_and_complete_by_brute_force(study, seed):
    shares = np.random.default_rng(seed).dirichlet(np.ones(8))
    masks = np.array(list(product([0, 1], repeat=8)))[1:]
    one_sided = (masks[:, [0, 2, 5]] != masks[:, [1, 4, 7]]).sum(axis=1)
    losses = np.column_stack([masks @ [1.5, 1.5, 1, 1, 1, 1, 1, 1], one_sided, -masks @ shares])
    selector = MIPChannelSelector(usefulness="precomputed", channels=study.names)
    front = pareto_front(selector, [shares], alphas=[0.3, 0.6, 0.9])
    points = front[["cost", "asymmetry", "usefulness"]].to_numpy() * [1, 1, -1]
    for point in points:
        assert (losses <= point + 1e-9).all(axis=1).sum() == 1  # itself
    for alpha, cap in product([0.3, 0.6, 0.9], range(4)):
        reachable, found = (t[(t[:, 1] <= cap) & (t[:, 2] <= -alpha), 0] for t in (losses, points))
        assert found.min() == reachable.min()


def test_epsilon_front_from_labels_with_and_without_pairs(study):
    capped = MIPChannelSelector(channels=study.names, max_asymmetry=0)
    assert set(pareto_front(capped, study.X, study.y, alphas=[0.3, 0.7])["asymmetry"]) == {0}
    front = pareto_front(MIPChannelSelector(), study.X, study.y, alphas=[0.2, 0.7])
    assert front["channels"][0] == ("ch6",)


@pytest.mark.parametrize(
    ("selector", "options", "error", "message"),
    [
        (SeparabilitySelector(), {}, TypeError, "compare_selectors"),
        (MIPChannelSelector(n_channels=2), {}, ValueError, "overrides alpha"),
        (MIPChannelSelector(), {"alphas": []}, ValueError, "one or more numbers"),
        (MIPChannelSelector(), {"alphas": [1.5]}, ValueError, "at most 1"),
        (MIPChannelSelector(), {"y": None}, ValueError, "requires y"),
        (MIPChannelSelector(usefulness="precomputed"), {}, ValueError, "no y"),
    ],
)
def test_bad_requests_are_explained(study, selector, options, error, message):
    with pytest.raises(error, match=message):
        alpha_path(selector, study.X, **{"y": study.y} | options)


def test_the_front_of_held_out_scores(study):
    about = {"groups": study.groups, "channels": study.names, "alphas": [0.3, 0.6, 0.9]}
    selector = MIPChannelSelector(usefulness="separability")
    front = pareto_front(
        selector, study.X, study.y, scoring="roc_auc", max_asymmetries=[0, 1], **about
    )
    paths = [
        alpha_path(selector.set_params(lam=0, max_asymmetry=cap), study.X, study.y, **about).assign(
            max_asymmetry=cap
        )
        for cap in (0, 1)
    ]
    every = pd.concat(paths).set_index(["alpha", "max_asymmetry"])
    for row in front.itertuples():
        assert row.score == pytest.approx(every.loc[(row.alpha, row.max_asymmetry), "score"])
        rivals = front[(front["cost"] <= row.cost) & (front["asymmetry"] <= row.asymmetry)]
        assert rivals["score"].max() == row.score
    assert set(front["channels"]) >= {("Pz",), ("C3", "Pz")}
    lines = viz.plot_pareto_front(front).axes[0].lines
    assert sorted(y for line in lines for y in line.get_ydata()) == sorted(front["score"])
