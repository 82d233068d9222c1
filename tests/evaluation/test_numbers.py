import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_val_score
from sklearn.neighbors import KNeighborsRegressor

from skmontage import (
    ConsensusSelector,
    ForwardChannelSelector,
    MIPChannelSelector,
    SeparabilitySelector,
    Study,
    assess_montage,
)
from skmontage.evaluation import (
    BlockSplit,
    PatientSplit,
    alpha_path,
    compare_selectors,
    robustness,
    size_sweep,
)

NAMES = ["Fz", "C3", "Cz", "C4", "Pz"]
ONE = SeparabilitySelector(n_channels=1)


def study(seed=0, **fields):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(240, 5, 2))
    fields = {"y": X[:, 3, 0] + rng.normal(size=240) / 2, "groups": np.arange(240) // 60} | fields
    return Study(X=X, channels=NAMES, kind="features", **fields)


@pytest.mark.parametrize("model", [Ridge(), KNeighborsRegressor()])
def test_scores_are_scikit_learns(model):
    data = study()
    data.y = np.c_[data.y, data.X[:, 0, 1]]
    results = compare_selectors(
        {"own": ["Fz", "C4"]}, data, estimator=model, cv=GroupKFold(3), n_random=1
    )
    kept = data.X[:, [0, 3]].reshape(240, -1)
    plain = cross_val_score(model, kept, data.y, groups=data.groups, cv=GroupKFold(3))
    np.testing.assert_allclose(results.query("selector == 'own'")["score"], plain)


@pytest.mark.parametrize(
    ("selector", "options"),
    [
        (ONE, {}),
        (ONE, {"calibration": "subject"}),
        (ONE, {"calibration": "unlabelled", "scoring": "correlation"}),
        (ONE, {"cv": PatientSplit(3, random_state=0)}),
        (ONE, {"test": study(1)}),
        (ForwardChannelSelector(n_channels=1), {}),
        (MIPChannelSelector(n_channels=1), {}),
        (ConsensusSelector(n_channels=1), {}),
        (SelectKBest(f_regression, k=1), {}),
    ],
)
@pytest.mark.parametrize("whole", [False, True])
def test_the_planted_channel_explains_the_target(selector, options, whole):
    data = study()
    if whole:
        data.y, options = (100 * data.y).astype(int), {"scoring": "r2"} | options
        if "test" in options:
            options["test"] = study(1, y=(100 * study(1).y).astype(int))
    result = assess_montage(selector, data, **options)
    assert result.selected_channels == ["C4"]
    assert 0.7 < result.summary.loc["selected", "score"] < 0.93
    assert result.by_subject["selected"].min() > 0.6


def test_every_evaluation_takes_numbers(tmp_path):
    data = study()
    assert size_sweep(data, sizes=1).set_index("channels")["score"][:5].idxmax() == ("C4",)
    assert alpha_path(MIPChannelSelector(), data, alphas=[0.9])["score"].item() > 0.7
    faults = robustness(["Cz", "C4"], data, max_dropped=1).query("fault == 'drop'")
    assert faults.groupby("electrodes")["change"].mean().idxmin() == ("C4",)
    result = assess_montage(ONE, data, n_permutations=9)
    result.save_report(tmp_path / "a.html")
    assert result.p_value == 0.1 and "R\N{SUPERSCRIPT TWO}" in repr(result)
    assert not [note for note in result.notes if "report has no" in note]


def test_features_are_picked_for_numbers():
    rng, times = np.random.default_rng(0), np.arange(128) / 128
    y, X = rng.uniform(size=120), rng.normal(size=(120, 3, 128))
    X[:, 1] += 3 * y[:, None] * np.sin(2 * np.pi * (10 * times + rng.uniform(size=(120, 1))))
    result = assess_montage(ONE, Study(X=X, y=y, channels=NAMES[:3], kind="signals", sfreq=128))
    assert result.selected_channels == ["C3"] and result.summary.loc["selected", "score"] > 0.5


def test_a_drifting_target_is_not_predicted_from_drifting_noise():
    correlations, flagged = [], 0
    for seed in range(12):
        drifts = lfilter([1], [1, -0.95], np.random.default_rng(seed).normal(size=(11, 400))).T
        timing = {"starts": np.arange(400.0), "duration": 2.0}
        data = Study(
            X=drifts[:, 1:], y=drifts[:, 0], channels=list("abcdefghij"), kind="features", **timing
        )
        for train, test in BlockSplit(data).split():
            assert np.ptp(test) == len(test) - 1 and abs(train[:, None] - test).min() >= 5
        row = assess_montage(ONE, data, scoring="correlation").summary.loc["selected"]
        correlations.append(row["score"])
        flagged += row["score_low"] > 0
    assert abs(np.mean(correlations)) < 0.1 and flagged <= 1


def test_a_value_for_each_person_is_scored_across_people():
    data = study(y=np.repeat([20.5, 31.5, 44.5, 60.5], 60))
    row = assess_montage(ONE, data).summary.loc["selected"]
    assert row["definition"] == "across people"
    assert row["score"] == pytest.approx(1 - (4 / 3) ** 2, abs=0.05)  # the other three's mean
    errors = assess_montage(ONE, data, scoring="neg_mean_absolute_error").summary["score"]
    assert errors.between(-20, -15).all()  # that of the other three's mean is 17.7


def test_a_target_that_follows_the_clock_gets_a_caution():
    data = study(y=np.linspace(0, 1, 240), groups=None, starts=np.arange(240.0), duration=1.0)
    assert "time of recording" in assess_montage(ONE, data).caution


@pytest.mark.parametrize(
    ("options", "message"),
    [({"estimator": "lda"}, "cannot predict numbers"), ({"positive": 1}, "names a class")],
)
def test_options_for_classes_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        assess_montage(ONE, study(), **options)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_whole_ages_that_were_taken_for_classes_are_told_the_fix():
    people = np.repeat(np.arange(12), 10)
    ages = 20 + 5 * people
    X = np.random.default_rng(0).normal(size=(120, 3)) + ages[:, None] / 10
    assert assess_montage(ONE, X, ages, groups=people).caution.count("with scoring='r2'") == 1
    options = {"groups": people, "cv": LeaveOneGroupOut(), "n_random": 1}
    with pytest.raises(ValueError, match=r"only one has the class 20.*scoring='r2'"):
        assess_montage(ONE, X, ages, **options)
    assert assess_montage(ONE, X, ages, scoring="r2", **options).summary["score"].min() > 0.3
