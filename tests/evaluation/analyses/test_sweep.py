from math import comb

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold
from sklearn.tree import DecisionTreeClassifier

from skmontage import Constraints, ExhaustiveChannelSelector
from skmontage.evaluation import recommend_size, size_sweep


def sweep_of(study, **options):
    options = {"groups": study.groups, "channels": study.names, "cv": 3} | options
    return size_sweep(study.X, study.y, **options)


def test_subsets_are_distinct_and_scored_as_by_hand(study, plain_auc):
    splits = list(GroupKFold(3).split(study.X, study.y, study.groups))
    sweep = sweep_of(study, n_subsets=30, cv=splits)
    assert sweep.groupby("n_channels").size().tolist() == [min(comb(8, n), 30) for n in range(1, 9)]
    assert sweep["channels"].is_unique
    full = np.array([plain_auc(study.names, *split) for split in splits])
    for row in sweep.iloc[::-20].itertuples():
        scores = [plain_auc(row.channels, *split) for split in splits]
        assert row.score == pytest.approx(np.median(scores))
        assert row.percent_of_full == pytest.approx(np.median(100 * (scores / full)))


def test_any_classifier_agrees_with_the_exhaustive_search(study):
    tree = DecisionTreeClassifier(max_depth=2, random_state=0)
    sweep = sweep_of(study, sizes=1, estimator=tree, n_jobs=2).set_index("channels")
    search = ExhaustiveChannelSelector(tree, n_channels=1, cv=3, channels=study.names)
    results = search.fit(study.X, study.y, study.groups).results_.set_index("channels")
    ours = sweep["percent_of_full"].to_dict()
    assert results["percent_of_full"].tolist() == pytest.approx([ours[c] for c in results.index])


def test_a_longer_sweep_resumes_from_a_shorter_one(study, tmp_path):
    options = {"n_subsets": 5, "checkpoint": tmp_path / "sweep.sqlite"}
    short = sweep_of(study, sizes=[4], **options)
    longer = sweep_of(study, sizes=[2, 4], **options)
    pd.testing.assert_frame_equal(longer.iloc[5:].reset_index(drop=True), short)
    pd.testing.assert_frame_equal(longer, sweep_of(study, sizes=[2, 4], n_subsets=5))


def test_subsets_obey_the_rules(study):
    options = {"include": ["C3"], "exclude": ["Cz", "Pz"]}
    sweep = sweep_of(study, constraints=Constraints(symmetric=True), **options)
    assert sweep["n_channels"].tolist() == [2, 4, 4, 6]
    assert all({"C3", "C4"} <= set(names) for names in sweep["channels"])
    with pytest.raises(ValueError, match="clash"):
        sweep_of(study, sizes=3, constraints=Constraints(symmetric=True), **options)
    with pytest.raises(ValueError, match="from 1 to 6"):
        sweep_of(study, sizes=7, **options)


def test_a_large_cap_is_swept_in_growing_steps():
    X = np.random.default_rng(0).normal(size=(100, 64))
    sizes = size_sweep(X, X[:, 0] > 0, n_subsets=1, cv=2)["n_channels"].tolist()
    assert sizes[:4] == [1, 2, 3, 4] and sizes[-1] == 64 and len(sizes) <= 20


def test_recommended_size_is_the_first_with_enough_good_layouts(study):
    sweep = pd.DataFrame(
        {"n_channels": [1, 1, 2, 2, 3, 3, 4], "percent_of_full": [80, 96, 90, 99, 99, 101, 100]}
    )
    assert recommend_size(sweep) == 2
    assert recommend_size(sweep, percent=95) == 1
    assert recommend_size(sweep, share=1) == 3
    assert recommend_size(sweep, percent=100, share=1) == 4
    assert recommend_size(sweep_of(study), share=0.01) == 2  # as many as were planted
    with pytest.raises(ValueError, match="percent"):
        recommend_size(sweep, percent=0.95)
    with pytest.raises(ValueError, match="table from size_sweep"):
        recommend_size(sweep.head(0))
