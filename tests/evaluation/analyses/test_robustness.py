import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from sklearn.model_selection import GroupKFold

from skmontage import Montage, SeparabilitySelector
from skmontage.evaluation import (
    compare_selectors,
    robustness,
    setup_minutes,
    summarize_robustness,
)

ONLY_DROPS = {"noise": (), "displace": False, "cv": 2}


def test_drops_and_displacements_equal_doing_them_by_hand(study, plain_auc):
    splits = list(GroupKFold(2).split(study.X, study.y, study.groups))
    kept = ("C3", "Cz", "Pz")
    results = robustness(kept, study.X, study.y, channels=study.names, cv=splits, noise=())
    assert results["fault"].value_counts()["drop"] == (3 + 3) * 2 * 2
    moves = results[results["fault"] == "displace"]
    assert set(moves[moves["electrodes"] == ("Pz",)]["moved_to"]) == {"P3", "P4"}
    assert not set(moves["moved_to"]) & {*kept, "Fp1", "Fp2"}
    for row in results.itertuples():
        train, test = splits[row.split]
        spare = [row.moved_to] if row.fault == "displace" else []
        if row.refit:
            expected = plain_auc([*set(kept) - set(row.electrodes), *spare], train, test)
        else:
            faulty = study.X.copy()
            for channel in map(study.names.index, row.electrodes):
                mean = study.X[train, channel].mean(axis=0)
                faulty[:, channel] = study.X[:, study.names.index(*spare)] if spare else mean
            expected = plain_auc(kept, train, test, faulty)
        assert row.score == pytest.approx(expected)
        assert row.change == pytest.approx(expected - plain_auc(kept, train, test))


def test_noise_lowers_the_auc_as_gaussian_theory_says():
    y = np.arange(20_000) % 2
    X = 1e-6 * (np.random.default_rng(0).normal(size=(20_000, 1)) + 2 * y[:, None])
    results = robustness(["ch0"], X, y, noise=[0, 1, 2], max_dropped=0, displace=False, cv=2)
    scores = results[results["fault"] == "noise"].groupby("level")["score"].mean()
    variance = 1 + 2 * scores.index.to_numpy() ** 2  # the column's own variance is 2
    np.testing.assert_allclose(scores, ndtr(2 / np.sqrt(2 * variance)), atol=0.01)


def test_a_shared_electrode_takes_both_its_bipolar_channels(study):
    chain = ["Fp1-F7", "F7-T7"]
    results = robustness(chain, study.X[:, [2, 6]], study.y, channels=chain, **ONLY_DROPS)
    scores = results.groupby("electrodes")["score"]
    assert set(scores.groups) >= {("Fp1",), ("F7",), ("T7",), ("Fp1", "T7")}
    assert set(scores.get_group(("F7",))) == set(scores.get_group(("Fp1", "T7"))) == {0.5}
    assert scores.mean()["Fp1",] > scores.mean()["T7",] > 0.6


def test_a_selector_is_refitted_in_each_split(study):
    selector = SeparabilitySelector(n_channels=5, channels=study.names)
    options = {"groups": study.groups, "cv": 3}
    results = robustness(selector, study.X, study.y, max_pairs=4, **options)
    intact = results[results["fault"] == "none"]
    expected = compare_selectors({"own": selector}, study.X, study.y, **options).head(3)
    assert intact["channels"].tolist() == expected["channels"].tolist()
    assert intact["channels"].nunique() > 1
    np.testing.assert_allclose(intact["score"], expected["score"])
    assert len(results.query("fault == 'drop' and level == 2 and refit")) == 4 * 3
    again = robustness(selector, study.X, study.y, max_pairs=4, n_jobs=2, **options)
    pd.testing.assert_frame_equal(results, again)


def test_summary_gives_the_mean_and_the_worst_case(study):
    results = robustness(["C3", "Pz"], study.X, study.y, channels=study.names, **ONLY_DROPS)
    row = summarize_robustness(results).set_index(["fault", "level", "refit"]).loc["drop", 1, True]
    cases = results.query("fault == 'drop' and level == 1 and refit")
    assert row["change"] == pytest.approx(cases["change"].mean())
    without_pz = cases[cases["electrodes"] == ("Pz",)]
    assert row["worst_score"] == pytest.approx(without_pz["score"].mean())
    with pytest.raises(ValueError, match="table from robustness"):
        summarize_robustness(results.drop(columns="change"))


def test_displacement_needs_positions(study):
    with pytest.warns(UserWarning, match="not displaced: ch6"):
        results = robustness(["ch6"], study.X, study.y, cv=2)
    assert "displace" not in set(results["fault"])
    positions = Montage.from_names(study.names).positions
    results = robustness(["ch6"], study.X, study.y, cv=2, montage=positions)
    assert {"ch5", "ch7"} <= set(results["moved_to"])


@pytest.mark.parametrize(
    ("kept", "options", "message"),
    [
        ([], {}, "empty"),
        (["Pzz"], {}, "Did you mean 'Pz'"),
        (["Pz"], {"max_dropped": 3}, "max_dropped"),
        (["Pz"], {"noise": [-1]}, "noise must be"),
    ],
)
def test_bad_requests_are_explained(study, kept, options, message):
    with pytest.raises(ValueError, match=message):
        robustness(kept, study.X, study.y, channels=study.names, **options)


def test_setup_minutes_count_electrodes(study):
    assert [setup_minutes(n) for n in (12, 32, 128)] == [17.5, 30, 90]
    assert setup_minutes(["FP1-F7", "F7-T3", "Cz"], fixed=0, per_electrode=1) == 4
    selector = SeparabilitySelector(n_channels=2).fit(study.X, study.y)
    assert setup_minutes(selector) == setup_minutes(Montage(["C3", "C4"])) == setup_minutes(2)
    with pytest.raises(ValueError, match="number of electrodes"):
        setup_minutes(-1)
