import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import config_context
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from skmontage import (
    ConsensusSelector,
    Constraints,
    EnergyRatioSelector,
    ExhaustiveChannelSelector,
    ForwardChannelSelector,
    MIPChannelSelector,
    RandomChannelSelector,
    SeparabilitySelector,
)
from skmontage.evaluation import PatientSplit, compare_selectors, summarize_comparison

LDA = LinearDiscriminantAnalysis()


def compare(study, selectors, **options):
    options = {"groups": study.groups, "channels": study.names, "cv": 3, "n_random": 3} | options
    return compare_selectors(selectors, options.pop("X", study.X), study.y, **options)


def test_every_row_equals_selecting_and_scoring_by_hand(study, plain_auc):
    selectors = {"forward": ForwardChannelSelector(LDA, cv=2), "energy": EnergyRatioSelector()}
    splits = list(GroupKFold(3).split(study.X, study.y, study.groups))
    results = compare(study, selectors, sizes=[3, 1], cv=iter(splits))
    counts = results["selector"].value_counts().to_dict()
    assert counts == {"forward": 6, "energy": 6, "random": 18, "all": 3}
    assert not results.duplicated(["selector", "split", "channels"]).any()
    for row in results.itertuples():
        train, test = splits[row.split]
        assert row.n_channels == len(row.channels)
        assert row.score == pytest.approx(plain_auc(row.channels, train, test), abs=1e-9)
        if row.selector in selectors:
            by_hand = clone(selectors[row.selector])
            by_hand.set_params(n_channels=row.n_channels, channels=study.names)
            by_hand.fit(study.X[train], study.y[train], study.groups[train])
            assert row.channels == tuple(by_hand.selected_channels_)
    assert not hasattr(selectors["forward"], "channel_mask_")


def test_one_search_serves_all_sizes_and_absent_sizes_are_refitted(study):
    asked = []

    class Spy(SeparabilitySelector):
        def _select(self, problem):
            asked.append(self.n_channels)
            return super()._select(problem)

    compare(study, {"spy": Spy()}, sizes=[1, 2, 4])
    assert asked == [4, 4, 4]
    # The way to 4 channels need not hold a frontal one early on.
    frontal = Spy(constraints=Constraints(region_min={"frontal": 1}), search="forward")
    results = compare(study, {"spy": frontal}, sizes=[1, 4]).query("selector == 'spy'")
    assert asked[3:] == [4, 1] * 3
    assert results["n_channels"].tolist() == [1, 1, 1, 4, 4, 4]
    assert all({"Fp1", "Fp2"} & set(names) for names in results["channels"])


def test_a_search_out_of_time_is_listed_at_the_size_it_reached(study):
    hasty = ForwardChannelSelector(LDA, time_limit=0)
    with pytest.warns(ConvergenceWarning):
        results = compare(study, {"hasty": hasty}, sizes=[2, 3])
    assert (results["n_channels"] == results["channels"].map(len)).all()
    assert not results.query("selector == 'hasty'").duplicated(["split", "n_channels"]).any()


def test_a_selector_as_it_stands_meets_random_montages_of_its_own_size(study):
    results = compare(study, {"mip": MIPChannelSelector(alpha=0.85)}, cv=6)
    selected = results[results["selector"] == "mip"]
    assert selected["n_channels"].nunique() > 1
    chance = results[results["selector"] == "random"].groupby(["n_channels", "split"])["score"]
    matched = [chance.mean()[row.n_channels, row.split] for row in selected.itertuples()]
    row = summarize_comparison(results).set_index("selector").loc["mip"]
    assert row["n_splits"] == 6
    assert row["n_channels"] == pytest.approx(selected["n_channels"].mean())
    assert row["baseline_score"] == pytest.approx(np.mean(matched))
    assert row["difference"] == pytest.approx(selected["score"].mean() - np.mean(matched))


@pytest.mark.parametrize("baseline", ["all", "random", "energy"])
def test_one_persons_summary_is_the_paired_t_test_widened_for_overlap(study, baseline):
    selectors = {"own": SeparabilitySelector(), "energy": EnergyRatioSelector()}
    results = compare(study, selectors, sizes=[1, 3], cv=3, groups=None)
    summary = summarize_comparison(results, baseline=baseline, confidence=0.9)
    row = summary.set_index(["selector", "n_channels"]).loc["own", 3]
    scores = results.query("n_channels > 1").groupby(["selector", "split"])["score"].mean()
    plain, widening = stats.ttest_rel(scores["own"], scores[baseline]), np.sqrt(1 + 2 * 3 / 2)
    low, high = plain.confidence_interval(0.9)
    assert row["difference"] == pytest.approx((low + high) / 2)
    assert row["difference_high"] - row["difference_low"] == pytest.approx((high - low) * widening)
    assert row["p_value"] == pytest.approx(2 * stats.t.sf(abs(plain.statistic) / widening, 2))
    # Wilson's ends are where the score is that many errors away, each at its own binomial variance.
    reach = np.ptp(stats.ttest_1samp(scores["own"], 0).confidence_interval(0.9)) / 2
    for end in row[["score_low", "score_high"]]:
        binomial = end * (1 - end) / (row["score"] * (1 - row["score"]))
        assert abs(end - row["score"]) == pytest.approx(
            reach * np.sqrt((1 + 1.5 * 3 / 2) * binomial)
        )


def test_overlap_is_counted_in_patients_when_training_rows_are_thinned(study):
    study.y = (np.arange(240) % 8 == 1).astype(int)
    results = compare(study, {}, sizes=2, cv=PatientSplit(1, test_size=1 / 3, random_state=0))
    assert set(results["test_ratio"]) == {0.5}


def test_every_kind_of_input_gives_the_same_table(study):
    selectors = {"own": SeparabilitySelector(constraints=Constraints(symmetric=True))}
    expected = compare(study, selectors, sizes=3)
    flat = study.X.reshape(240, -1)
    frame = pd.DataFrame(flat, columns=[f"{name}__{part}" for name in study.names for part in "ab"])
    info = mne.create_info([*study.names, "EOG", "Oz"], 100, ["eeg"] * 8 + ["eog", "eeg"])
    info["bads"] = ["Oz"]
    telltale = np.tile(study.y[:, None, None], (1, 2, 2)) + 0.01 * study.X[:, :2]
    epochs = mne.EpochsArray(np.hstack([study.X, telltale]), info, verbose="error")
    for X, channels in [(flat, np.repeat(study.names, 2)), (frame, None), (epochs, None)]:
        results = compare(study, selectors, sizes=3, X=X, channels=channels)
        pd.testing.assert_frame_equal(results, expected)
    study.y = np.array(["no", "yes"])[study.y]
    selectors["own"].set_params(channels=study.names)
    pd.testing.assert_frame_equal(compare(study, selectors, sizes=3, channels=None), expected)


def test_baselines_leave_out_what_every_selector_excludes(study):
    study.X[:, 0], study.X[:, 1] = -np.inf, 0
    selectors = {
        "strict": SeparabilitySelector(exclude=["Fp1", "Fp2", "Pz"]),
        "lax": SeparabilitySelector(exclude=["FP1", "Fp2"]),
    }
    used = compare(study, selectors, sizes=2).groupby("selector")["channels"].sum().map(set)
    assert used["all"] == set(study.names[2:]) >= used["random"]
    assert "Pz" in used["lax"] - used["strict"]


def test_three_classes_and_other_classifiers_match_cross_val_score(study):
    study.y = np.arange(240) % 3
    study.X[3, 4] = np.nan
    model = make_pipeline(SimpleImputer(), LDA)
    results = compare(study, {}, estimator=model, cv=GroupKFold(3))
    flat = study.X.reshape(240, -1)
    expected = cross_val_score(
        model, flat, study.y, groups=study.groups, cv=GroupKFold(3), scoring="roc_auc_ovr"
    )
    np.testing.assert_allclose(results["score"], expected)


def test_the_classifier_can_be_given_whole_epochs(study):
    model = make_pipeline(mne.decoding.Scaler(scalings="mean"), mne.decoding.Vectorizer(), LDA)
    whole = compare(study, {}, sizes=2, estimator=model, flatten=False)
    np.testing.assert_allclose(whole["score"], compare(study, {}, sizes=2, estimator=LDA)["score"])


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.filterwarnings("error::UserWarning")
def test_groups_reach_the_selectors(study, routing):
    selectors = {
        "vote": ConsensusSelector(),
        "forward": ForwardChannelSelector(LDA, cv=LeaveOneGroupOut()),
    }
    with config_context(enable_metadata_routing=routing):
        results = compare(study, selectors, sizes=1)
    assert set(results[results["selector"].isin(selectors)]["channels"]) == {("Pz",)}


def test_workers_and_progress_change_nothing(study, capsys):
    selectors = {"own": SeparabilitySelector()}
    alone = compare(study, selectors, sizes=[1, 2])
    assert capsys.readouterr().err == ""
    together = compare(study, selectors, sizes=[1, 2], n_jobs=2, verbose=True)
    assert "Selecting" in capsys.readouterr().err
    pd.testing.assert_frame_equal(alone, together)


def test_each_refit_has_its_own_checkpoint_and_resumes_from_it(study, tmp_path):
    fits = []

    class Counting(LinearDiscriminantAnalysis):
        def fit(self, X, y):
            fits.append(len(X))
            return super().fit(X, y)

    options = {"cv": 2, "checkpoint": tmp_path / "search.sqlite", "exclude": study.names[:5]}
    selectors = {
        "every": ExhaustiveChannelSelector(Counting(), **options),
        "vote": ConsensusSelector(ForwardChannelSelector(Counting(), **options)),
    }
    first = compare(study, selectors, sizes=[1, 2], cv=2)
    n_fits = len(fits)
    pd.testing.assert_frame_equal(compare(study, selectors, sizes=[1, 2], cv=2), first)
    assert len(fits) == n_fits > 0
    assert not options["checkpoint"].exists()


@pytest.mark.parametrize(
    ("selectors", "options", "error", "message"),
    [
        ([SeparabilitySelector()], {}, TypeError, "dict by name"),
        ({"a": LDA}, {}, TypeError, "channel selector"),
        ({"random": RandomChannelSelector()}, {}, ValueError, "always added"),
        ({}, {"sizes": [9]}, ValueError, "from 1 to 8"),
        ({}, {"sizes": [1.5]}, ValueError, "whole numbers"),
        ({}, {"sizes": []}, ValueError, "whole numbers"),
        ({}, {"groups": [1, 2]}, ValueError, "240 samples"),
        ({}, {"groups": np.full(240, np.nan)}, ValueError, "none missing"),
        ({}, {"X": np.full((240, 8), np.nan)}, ValueError, "NaN or infinity in Fp1"),
        ({}, {"X": np.zeros((240, 8))}, ValueError, "flat, bad or excluded"),
        ({"a": SeparabilitySelector(channels=list("abcdefgh"))}, {}, ValueError, "lists differ"),
        ({"a": ForwardChannelSelector(cv=[([0], [1])])}, {}, ValueError, "fixed list of splits"),
        ({"a": MIPChannelSelector(usefulness="precomputed")}, {}, ValueError, "no signal"),
    ],
)
def test_bad_requests_are_explained(study, selectors, options, error, message):
    with pytest.raises(error, match=message):
        compare(study, selectors, **options)


def test_summary_refuses_other_tables_and_unknown_baselines(study):
    results = compare(study, {}, sizes=1)
    with pytest.raises(ValueError, match="one of random, all"):
        summarize_comparison(results, baseline="chance")
    with pytest.raises(ValueError, match="table from compare_selectors"):
        summarize_comparison(results.drop(columns="split"))
