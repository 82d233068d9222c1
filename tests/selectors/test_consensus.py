import pickle
from itertools import combinations

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skmontage import (
    ConsensusSelector,
    Constraints,
    EnergyRatioSelector,
    ExhaustiveChannelSelector,
    ForwardChannelSelector,
    MIPChannelSelector,
    PFASelector,
    SeparabilitySelector,
)

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]
Y, SUBJECTS = np.arange(400) % 2, np.repeat(list("abcd"), 100)
LDA = LinearDiscriminantAnalysis()


@pytest.fixture
def X():
    """All subjects respond at Pz, three at C3 too, and the fourth far more at Oz."""
    X = np.random.default_rng(0).normal(size=(400, 6, 2))
    X[Y == 1, 4] += 1.5
    X[(Y == 1) & (SUBJECTS != "d"), 1] += 1.2
    X[(Y == 1) & (SUBJECTS == "d"), 5] += 9
    return X


@parametrize_with_checks([ConsensusSelector()])
@pytest.mark.filterwarnings("ignore:ConsensusSelector sees one subject")
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "selector",
    [
        None,
        ForwardChannelSelector(LDA, cv=3),
        ExhaustiveChannelSelector(LDA, cv=3),
        MIPChannelSelector(usefulness="separability"),
    ],
)
def test_the_majority_wins(X, selector):
    vote = ConsensusSelector(selector, n_channels=2, channels=NAMES).fit(X, Y, SUBJECTS)
    assert vote.selected_channels_ == ["C3", "Pz"]
    assert vote.votes_.loc["d", "Oz"] and not vote.votes_.loc["d", "C3"]
    np.testing.assert_array_equal(vote.frequencies_, vote.votes_[NAMES].mean())
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(vote)).transform(X), X[:, [1, 4]])


def test_votes_are_those_of_separate_fits_and_the_median_size_is_kept(X):
    inner = SeparabilitySelector(channels=NAMES)
    vote = ConsensusSelector(inner, n_jobs=2).fit(X, Y, SUBJECTS)
    masks = [clone(inner).fit(X[s == SUBJECTS], Y[s == SUBJECTS]).channel_mask_ for s in "abcd"]
    np.testing.assert_array_equal(vote.votes_, masks)
    assert vote.selected_channels_ == ["C3", "Pz"]
    assert vote.channels is None and vote.selector is inner and not hasattr(inner, "path_")


def test_energy_ratios_are_averaged(X):
    vote = ConsensusSelector(EnergyRatioSelector(n_channels=1), channels=NAMES).fit(X, Y, SUBJECTS)
    energy = (X**2).mean(axis=2).reshape(4, 50, 2, 6).mean(axis=1)
    np.testing.assert_allclose(vote.scores_, (energy[:, 1] / energy[:, 0]).mean(axis=0))
    assert vote.selected_channels_ == ["Oz"] and vote.frequencies_[5] == 0.25


@pytest.mark.parametrize("selector", [SeparabilitySelector(), PFASelector()])
def test_stability_is_kunchevas_index_for_equal_sizes(selector):
    X = np.random.default_rng(1).normal(size=(400, 12))
    vote = ConsensusSelector(selector, n_channels=4, include=["ch0"], exclude=["ch1"])
    votes = vote.fit(X, Y, np.arange(400) // 20).votes_.to_numpy()[:, 2:]
    shared = np.mean([(a & b).sum() for a, b in combinations(votes, 2)])
    assert vote.stability_ == pytest.approx((shared * 10 - 3**2) / (3 * (10 - 3)))
    assert abs(vote.stability_) < 0.1  # the data is noise


def test_equal_votes_go_by_evidence_not_by_channel_order(X):
    for order in ([0, 1, 2, 3, 4, 5], [5, 4, 3, 2, 1, 0]):
        vote = ConsensusSelector(SeparabilitySelector(n_channels=6), n_channels=1)
        vote.set_params(channels=np.array(NAMES)[order]).fit(X[:, order], Y, SUBJECTS)
        assert vote.selected_channels_ == ["Pz"] and np.isnan(vote.stability_)


def test_the_winners_obey_the_constraints(X):
    X[(Y == 1) & (SUBJECTS == "c"), 2] += 9
    inner = SeparabilitySelector(n_channels=1, constraints=Constraints(region_max={"midline": 1}))
    vote = ConsensusSelector(inner, n_channels=3, channels=NAMES).fit(X, Y, SUBJECTS)
    assert vote.frequencies_.tolist() == [0, 0, 0.25, 0, 0.5, 0.25]  # all on the midline
    assert vote.selected_channels_ == ["C3", "C4", "Pz"]


def test_epochs_and_both_levels_of_exclusion(X):
    info = mne.create_info(NAMES, 100, "eeg")
    info["bads"] = ["Pz"]
    epochs = mne.EpochsArray(X, info, verbose="error")
    inner = SeparabilitySelector(exclude=["C3"], include=["Fz"])
    vote = ConsensusSelector(inner, n_channels=3, exclude="Oz").fit(epochs, Y, SUBJECTS)
    assert vote.selected_channels_ == ["Fz", "Cz", "C4"]
    assert not vote.votes_[["Pz", "C3", "Oz"]].any(axis=None)


@pytest.mark.parametrize("routing", [False, True])
def test_subjects_reach_it_in_a_pipeline(X, routing):
    frame = pd.DataFrame(X[:, :, 0], columns=NAMES)
    vote = ConsensusSelector(n_channels=2).set_output(transform="pandas")
    by_step = {"params": {"consensusselector__groups": SUBJECTS}, "groups": SUBJECTS}
    with config_context(enable_metadata_routing=routing):
        fits = cross_validate(
            make_pipeline(vote, LDA),
            frame,
            Y,
            cv=GroupKFold(4),
            return_estimator=True,
            **({"params": {"groups": SUBJECTS}} if routing else by_step),
        )["estimator"]
    assert [len(fit[0].votes_) for fit in fits] == [3] * 4
    assert all("Pz" in fit[1].feature_names_in_ for fit in fits)


def test_without_subjects_it_warns_and_pools(X):
    with pytest.warns(UserWarning, match="groups="):
        vote = ConsensusSelector(n_channels=2).fit(X, Y)
    pooled = SeparabilitySelector(n_channels=2).fit(X, Y)
    assert vote.selected_channels_ == pooled.selected_channels_ and np.isnan(vote.stability_)


def test_bad_input_is_explained(X):
    with pytest.raises(ValueError, match=r"1 class occurs in subject\(s\) c"):
        ConsensusSelector().fit(X, np.where(SUBJECTS == "c", 0, Y), SUBJECTS)
    with pytest.raises(ValueError, match="none missing or NaN"):
        ConsensusSelector().fit(X, Y, np.full(400, np.nan))
    with pytest.raises(TypeError, match="channel selector"):
        ConsensusSelector(LDA).fit(X, Y, SUBJECTS)
