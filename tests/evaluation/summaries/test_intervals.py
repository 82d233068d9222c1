import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut

from skmontage import SeparabilitySelector, Study
from skmontage.evaluation import PatientSplit, compare_selectors, summarize_comparison
from skmontage.evaluation.splits.spread import Spread
from skmontage.evaluation.summaries.intervals import Evidence

Y = np.arange(160) % 2
PATIENTS = np.arange(160) // 40


def compared(X, y=Y, **options):
    return compare_selectors(
        {"own": SeparabilitySelector(n_channels=2)}, X, y, n_random=2, **options
    )


def test_the_variance_of_a_mean_over_splits_that_share_units():
    rng = np.random.default_rng(0)
    tests = [rng.choice(8, rng.integers(1, 4), replace=False) for _ in range(12)]
    scores = np.array([rng.normal(size=(8, 1)) for _ in range(20_000)])
    scores = np.hstack([scores[:, units].mean(axis=1) for units in tests])
    spread, between = Spread.of(tests, 0, 100), scores.var(axis=1, ddof=1)
    assert spread.mean_factor * between.mean() == pytest.approx(scores.mean(axis=1).var(), rel=0.04)
    assert spread.df == pytest.approx(2 * between.mean() ** 2 / between.var(), rel=0.06)


def test_repeating_the_splits_narrows_nothing():
    X = np.random.default_rng(0).normal(size=(160, 4)) + 0.4 * Y[:, None]
    splits = list(LeaveOneGroupOut().split(X, Y, PATIENTS))
    once, often = (compared(X, groups=PATIENTS, cv=splits * count) for count in (1, 5))
    rows = [summarize_comparison(results, baseline="all").iloc[0] for results in (once, often)]
    ends = ["score_low", "score_high", "difference_low", "difference_high", "p_value"]
    assert rows[0][ends].tolist() == pytest.approx(rows[1][ends].tolist())
    released = often[["selector", "n_channels", "split", "score", "channels", "test_ratio"]]
    assert summarize_comparison(released).loc[0, "score_low"] == pytest.approx(
        rows[0].score_low, abs=0.03
    )


def test_intervals_cover_with_four_patients():
    covered = significant = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(160, 6)) + (Y - 0.5)[:, None] * rng.normal(0, 0.5, (4, 6))[PATIENTS]
        results = compared(X, groups=PATIENTS, cv=PatientSplit(10, random_state=seed))
        row = summarize_comparison(results).iloc[0]
        covered += row.score_low <= 0.5 <= row.score_high
        significant += row.p_value < 0.05
    assert covered >= 37 and significant <= 3


@pytest.mark.parametrize("shift", [3, 30])
@pytest.mark.parametrize("scoring", ["roc_auc", "accuracy", "f1"])
def test_intervals_keep_a_width_and_stay_in_range(shift, scoring):
    X = np.random.default_rng(0).normal(size=(40, 4)) + shift * Y[:40, None]
    row = summarize_comparison(compared(X, Y[:40], scoring=scoring), baseline="all").iloc[0]
    assert 0 < row.score_low < 0.9 < row.score <= row.score_high <= 1
    assert -1 <= row.difference_low < 0 < row.difference_high <= 1


def test_a_loss_stays_below_zero():
    X = np.random.default_rng(0).normal(size=(40, 4)) + 3 * Y[:40, None]
    summary = summarize_comparison(compared(X, Y[:40], scoring="neg_log_loss"))
    assert (summary["score_low"] < summary["score"]).all()
    assert (summary["score"] < summary["score_high"]).all() and summary["score_high"].max() <= 0


def test_a_loss_of_nothing_keeps_a_width():
    y = np.arange(80) % 2
    X = 50.0 * y[:, None] + np.random.default_rng(0).normal(size=(80, 2))
    results = compare_selectors({"own": ["ch0"]}, X, y, scoring="neg_brier_score")
    row = summarize_comparison(results).iloc[0]
    assert row["score_low"] < -0.05 and row["score_high"] == pytest.approx(0)


def people(count, y, seed=0):
    """Ten rows a person."""
    rng, groups = np.random.default_rng(seed), np.arange(10 * count) // 10
    X = rng.normal(size=(len(y), 4)) + 0.7 * rng.normal(size=(count, 4))[groups]
    X[:, 0] += 1.2 * y
    return X, groups


ENDS = ["score_low", "score_high", "difference_low", "difference_high"]


@pytest.mark.parametrize("run", [1, 10], ids=["both classes", "one label"])
def test_intervals_narrow_with_people_and_not_with_their_sessions(run):
    def ends(count, copies=1):
        y = np.arange(10 * count) // run % 2
        X, groups = people(count, y)
        X, y, groups = (np.concatenate([part] * copies) for part in (X, y, groups))
        options = {"groups": groups, "sessions": np.arange(len(y)) // (10 * count), "n_random": 1}
        options |= {"cv": GroupKFold(5), "estimator": LinearDiscriminantAnalysis()}
        results = compare_selectors({"own": ["ch0"]}, X, y, **options)
        return summarize_comparison(results, baseline="all").loc[0, ENDS].to_numpy(float)

    few, many = ends(20), ends(180)
    assert np.ptp(many[:2]) == pytest.approx(np.ptp(few[:2]) / 3, rel=0.35)
    assert ends(20, copies=4) == pytest.approx(few, abs=0.01)


def test_a_separate_studys_differences_have_the_plain_paired_interval():
    y = np.arange(160) % 2
    about = {"y": y, "channels": list("abcd"), "kind": "features", "grouped_by": "subject"}
    (X, groups), (new, _) = people(16, y), people(16, y, seed=1)
    test = Study(X=new, groups=groups + 16, **about)
    results = compare_selectors({"own": ["b"]}, Study(X=X, groups=groups, **about), test=test)
    row = summarize_comparison(results, baseline="all").iloc[0]
    own, cap = (results[results["selector"] == name]["score"] for name in ("own", "all"))
    plain = stats.ttest_rel(own, cap).confidence_interval()
    assert row[ENDS[2:]].tolist() == pytest.approx(list(plain), abs=0.005)


@pytest.mark.parametrize("run", [1, 10], ids=["a varying target", "one value"])
def test_the_interval_of_an_error_scales_with_the_targets_unit(run):
    y = np.random.default_rng(1).normal(size=120).repeat(run)[:120]
    X, groups = people(12, y)
    options = {"groups": groups, "scoring": "neg_mean_absolute_error"}
    rows = [
        summarize_comparison(compared(X, unit * y, **options)).loc[0, ENDS].to_numpy(float) / unit
        for unit in (1, 1e-6, 1e4)
    ]
    assert rows[1] == pytest.approx(rows[0]) and rows[2] == pytest.approx(rows[0])


@pytest.mark.parametrize("run", [1, 10])
def test_a_table_that_was_saved_as_csv_gives_the_same_summary(run, tmp_path):
    y = np.arange(120) // run % 2
    X, groups = people(12, y)
    results = compared(X, y, groups=groups)
    results.to_csv(tmp_path / "scores.csv", index=False)
    read = pd.read_csv(tmp_path / "scores.csv")
    pd.testing.assert_frame_equal(summarize_comparison(read), summarize_comparison(results))


def test_scores_of_different_meanings_are_not_mixed():
    X, groups = people(16, Y)
    with pytest.raises(ValueError, match="mixes scores"):
        summarize_comparison(pd.concat([compared(X, groups=groups), compared(X)]))


def test_leaving_one_person_out_seldom_finds_a_difference_that_is_not_there():
    y, groups, found = np.arange(400) % 2, np.arange(400) // 40, 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(400, 6)) + (y - 0.5)[:, None] * rng.normal(0, 0.5, (10, 6))[groups]
        results = compared(X, y, groups=groups, cv=LeaveOneGroupOut())
        found += summarize_comparison(results).loc[0, "p_value"] < 0.05
    assert found <= 4  # a true rate of 5% gives more once in twenty times


@pytest.mark.filterwarnings("ignore:These splits test")
def test_folds_that_lean_against_their_tests_prove_nothing_below_chance():
    groups = np.arange(400) // 20
    X = np.random.default_rng(0).normal(size=(400, 4))
    results = compared(X, groups % 2, groups=groups, cv=LeaveOneGroupOut())
    row = summarize_comparison(results).iloc[0]
    assert row["score"] < 0.35 and row["score_high"] >= 0.5


def test_two_people_who_happen_to_agree_get_the_interval_of_their_trials():
    evidence = Evidence(Spread(0.5, 0, 1, n_cases=100), False, False, (0, 1), 0.95)
    low, high = evidence.score_interval(np.array([0.5248, 0.5252]))
    binomial = stats.binomtest(105, 200).proportion_ci(method="wilson")
    assert (low, high) == pytest.approx(binomial)
