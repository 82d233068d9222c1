import tracemalloc
from itertools import combinations

import numpy as np
import pytest
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

from skmontage.datasets import (
    make_band_power_study,
    make_erp_study,
    make_feature_study,
    make_seizure_study,
)
from skmontage.features import SpectralFeatures, TimeBins

every_study = pytest.mark.parametrize(
    "make", [make_erp_study, make_band_power_study, make_seizure_study, make_feature_study]
)


def features_of(make, study):
    if make is make_feature_study:
        return study.X
    features = TimeBins() if make is make_erp_study else SpectralFeatures(study.sfreq)
    return features.fit_transform(study.X)


def held_out_auc(features, study, names):
    rows = features[:, [study.ch_names.index(name) for name in names]].reshape(len(features), -1)
    train = study.groups <= study.groups.max() // 2
    model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1)
    model.fit(rows[train], study.y[train])
    return roc_auc_score(study.y[~train], model.decision_function(rows[~train]))


@every_study
def test_planted_channels_beat_random_ones_on_new_subjects(make):
    study = make(random_state=0)
    features, rng = features_of(make, study), np.random.default_rng(0)
    draws = [rng.choice(study.ch_names, len(study.planted), replace=False) for _ in range(10)]
    planted = held_out_auc(features, study, study.planted)
    assert 0.8 < planted < 0.96
    assert np.mean([held_out_auc(features, study, names) for names in draws]) < planted - 0.1


@every_study
def test_no_effect_leaves_chance(make):
    study = make(effect=0, positive_fraction=0.5, channels=["C3", "Cz", "C4"], random_state=0)
    assert abs(held_out_auc(features_of(make, study), study, study.ch_names) - 0.5) < 0.1


@every_study
def test_sizes_and_seeds(make):
    first, again, other = (make(n_subjects=3, n_epochs=10, random_state=s) for s in (0, 0, 1))
    np.testing.assert_array_equal(first.X, again.X)
    assert not np.allclose(first.X, other.X)
    assert first.X.shape[:2] == (30, len(first.ch_names))
    assert all(set(first.y[first.groups == subject]) == {0, 1} for subject in range(3))


@pytest.mark.parametrize("size", [18, 19, 32, 64])
def test_caps_have_their_size(size):
    assert len(set(make_erp_study(n_epochs=2, channels=size).ch_names)) == size


def test_planted_channels_keep_the_spelling_of_channels():
    assert make_erp_study(channels=["T3", "CZ", "O1"], planted=["T7"]).planted == ["T3"]
    assert make_erp_study(channels=["T7", "FCz", "POz", "PO7"]).planted == ["FCz", "POz", "PO7"]


def test_background_is_pink_and_smooth_over_the_scalp():
    study = make_erp_study(n_epochs=20, effect=0, sfreq=128, duration=2, random_state=0)
    frequencies, density = welch(study.X, 128, nperseg=128)
    slope = np.polyfit(np.log(frequencies[3:40]), np.log(density.mean(axis=(0, 1))[3:40]), 1)[0]
    assert -1.35 < slope < -0.95
    correlation = np.corrcoef(np.hstack(study.X))[study.ch_names.index("C3")]
    assert correlation[study.ch_names.index("CP5")] > 0.5
    assert correlation[study.ch_names.index("T8")] < 0.1


@pytest.mark.parametrize("make", [make_seizure_study, make_feature_study])
def test_seizures_are_rare_and_strongest_at_the_focus(make):
    study = make(n_subjects=4, effect=4, random_state=0)
    features = features_of(make, study)
    assert study.y.mean() <= 0.1
    for patient in range(4):
        rows = study.groups == patient
        shift = features[rows & (study.y == 1)].mean(0) - features[rows & (study.y == 0)].mean(0)
        assert set(study.focus[rows]) == {study.ch_names[np.linalg.norm(shift, axis=1).argmax()]}


def test_planted_channels_are_the_best_subset_of_the_feature_study():
    study = make_feature_study(n_epochs=2000, random_state=1)
    shift = (study.X[study.y == 1].mean(0) - study.X[study.y == 0].mean(0)).ravel()
    covariance = np.cov(study.X[study.y == 0].reshape(-1, 90).T)

    def distance(subset):
        kept = np.arange(90).reshape(18, 5)[list(subset)].ravel()
        return shift[kept] @ np.linalg.solve(covariance[np.ix_(kept, kept)], shift[kept])

    best = max(combinations(range(18), 4), key=distance)
    assert [study.ch_names[index] for index in best] == study.planted


def test_feature_study_needs_little_more_than_its_own_memory():
    make_feature_study(n_epochs=2)  # loads the electrode positions
    tracemalloc.start()
    study = make_feature_study(n_subjects=1, n_epochs=100_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert study.X.dtype == np.float32
    assert peak < 1.2 * study.X.nbytes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": 20}, "channels must be one of"),
        ({"channels": []}, "channels must be one of"),
        ({"channels": ["Cz", "E17"]}, "no position for .*E17"),
        ({"planted": ["Czz"]}, "planted.*Czz"),
        ({"planted": []}, "effect=0"),
        ({"n_subjects": 0}, "n_subjects"),
        ({"positive_fraction": 1}, "positive_fraction"),
        ({"effect": -1}, "effect"),
        ({"sfreq": 10}, "sfreq"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        make_erp_study(**options)
