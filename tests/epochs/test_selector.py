import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

from skmontage.epochs import ContiguousEpochSelector


@pytest.fixture
def X():
    """Noise with a burst in epoch 5 and a dead signal in epoch 24."""
    X = np.random.default_rng(0).normal(size=(30, 3, 100))
    X[5, 0] *= 20
    X[24, 1] = 0
    return X


def as_epochs(X, types="eeg"):
    info = mne.create_info(["C3", "Cz", "C4"], 100.0, types)
    return mne.EpochsArray(X * 1e-5, info, verbose="error")


def run_of(X, **params):
    selector = ContiguousEpochSelector(**params).fit(X)
    return selector.start_, selector.stop_


# The checks pass 2-D arrays, which only a precomputed table can be.
@parametrize_with_checks(
    [
        ContiguousEpochSelector(quality="precomputed"),
        ContiguousEpochSelector(quality="precomputed", objective="sum", aggregate="worst"),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_clone_and_pickle(X):
    selector = ContiguousEpochSelector(objective="sum", aggregate="worst", solver="SCIP").fit(X)
    restored = pickle.loads(pickle.dumps(selector))
    pd.testing.assert_frame_equal(restored.front(), clone(selector).fit(X).front())
    with pytest.raises(NotFittedError):
        clone(selector).sensitivity()


@pytest.mark.parametrize("scale", [1, 1e-6])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_defaults_keep_the_longest_clean_run(X, scale, dtype):
    assert run_of((X * scale).astype(dtype)) == (6, 24)


def test_each_measure_sees_its_own_fault(X):
    assert run_of(X, quality="peak_to_peak") == (6, 30)
    assert run_of(X, quality="flatness") == (0, 24)
    assert run_of(X, threshold=1000) == (0, 24)
    assert run_of(X, quality=lambda X: X.std(axis=2) < 5) == (6, 30)
    assert run_of(X, quality=("flatness", lambda X: X.std(axis=(1, 2)) < 5)) == (6, 24)


def test_fixed_thresholds_agree_with_mne(X):
    epochs = as_epochs(X)
    selector = ContiguousEpochSelector(threshold=6e-5, flat_threshold=4.2e-5).fit(epochs)
    epochs.drop_bad(reject={"eeg": 6e-5}, flat={"eeg": 4.2e-5}, verbose="error")
    assert 10 < len(epochs) < 28
    assert np.flatnonzero(selector.quality_ == 1).tolist() == epochs.selection.tolist()


def test_the_milder_artifact_is_kept_when_one_must_be(X):
    X[24, 1] = 5 * X[23, 1]
    assert run_of(X, min_epochs=20) == (6, 30)


def test_a_mostly_dead_signal_does_not_make_live_epochs_look_loud(X):
    X[:20, 2] = 0
    assert run_of(X) == (25, 30)


def test_alpha_is_the_share_of_energy():
    time = np.arange(200) / 100
    alpha, beta = np.sin(2 * np.pi * np.outer([10, 20], time))
    X = np.array([beta, alpha + beta, 3 * alpha + beta, np.full(200, 0.1)])[:, None]
    selector = ContiguousEpochSelector(quality="alpha", sfreq=100).fit(X)
    assert selector.quality_ == pytest.approx([0, 0.5, 0.9, 0], abs=1e-9)


def test_autoreject_finds_the_burst_in_any_units(X):
    pytest.importorskip("autoreject")
    selector = ContiguousEpochSelector(quality="peak_to_peak", threshold="autoreject")
    for data in (X, as_epochs(X)):
        assert selector.fit(data).quality_.argmin() == 5
        assert not selector.epoch_mask_[5]


def test_threshold_in_the_wrong_units_warns(X):
    with pytest.warns(UserWarning, match="units of X"):
        run_of(as_epochs(X), threshold=150)


def test_bad_and_non_data_channels_do_not_count(X):
    epochs = as_epochs(X, ["eog", "eeg", "eeg"])
    assert run_of(epochs) == (0, 24)
    epochs.info["bads"] = ["Cz"]
    assert run_of(epochs) == (0, 30)


def test_dropped_epochs_break_a_run(X):
    epochs = as_epochs(X).drop([10], verbose="error")
    selector = ContiguousEpochSelector()
    assert selector.fit_resample(epochs).selection.tolist() == list(range(11, 24))
    assert selector.gaps_.tolist() == [10]
    assert run_of([epochs[i] for i in range(len(epochs))]) == (10, 23)
    assert selector.fit(epochs, epoch_numbers=range(29)).start_ == 6
    with pytest.raises(ValueError, match=r"longest is 19 .* 1 gaps"):
        run_of(epochs, min_epochs=20)


def test_epochs_rejected_while_loading_break_a_run(X):
    raw = mne.io.RawArray(np.hstack(X) * 1e-5, as_epochs(X).info, verbose="error")
    raw.set_annotations(mne.Annotations([10.2], [0.1], ["BAD_move"]))
    epochs = mne.make_fixed_length_epochs(raw, 1.0, verbose="error")
    assert ContiguousEpochSelector().fit_resample(epochs).selection.tolist() == list(range(11, 24))


def test_fit_resample_returns_the_kind_it_was_given(X):
    selector = ContiguousEpochSelector()
    kept, labels = selector.fit_resample(X.astype(np.float32), list(range(30)))
    assert kept.dtype == np.float32
    assert labels == list(range(6, 24))
    assert not np.shares_memory(selector.fit_resample(X), X)

    epochs = as_epochs(X)
    np.testing.assert_array_equal(selector.fit_resample(epochs).get_data(), X[6:24] * 1e-5)
    assert len(epochs) == 30

    table = pd.DataFrame({"C3": [0, 1, 1, 0], "C4": 1}, index=[7, 5, 3, 1])
    kept, labels = selector.set_params(quality="precomputed").fit_resample(table, table["C3"])
    pd.testing.assert_frame_equal(kept, table.loc[[5, 3]])
    assert labels.index.tolist() == [5, 3]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"min_epochs": 31}, "longest is 30"),
        ({"min_epochs": 0}, "min_epochs"),
        ({"min_fraction": 50}, "min_fraction"),
        ({"rejection_weight": -1}, "rejection_weight"),
        ({"rejection_weight": np.nan}, "finite"),
        ({"objective": "max"}, "'mean' or 'sum'"),
        ({"aggregate": "min"}, "'mean' or 'worst'"),
        ({"solver": "GLPK"}, "'scan' or 'SCIP'"),
        ({"solver": "SCIP"}, "objective='sum' only"),
        ({"threshold": "auto"}, "'autoreject'"),
        ({"threshold": 0}, "threshold"),
        ({"quality": "ptp"}, "'peak_to_peak'"),
        ({"quality": np.ones(30)}, "passed as X"),
        ({"quality": "precomputed"}, "table of quality"),
        ({"quality": "alpha"}, "set sfreq"),
        ({"quality": "alpha", "sfreq": 20}, "do not resolve"),
        ({"quality": lambda X: X[0]}, "returned shape"),
        ({"quality": lambda X: X[:, 0, 0] * np.nan}, "NaN"),
    ],
)
def test_bad_parameters(X, params, message):
    with pytest.raises(ValueError, match=message):
        run_of(X, **params)


def test_bad_input(X):
    selector = ContiguousEpochSelector()
    with pytest.raises(ValueError, match="quality='precomputed'"):
        selector.fit(X[:, 0])
    with pytest.raises(ValueError, match="0 sample"):
        selector.fit(X[:0])
    with pytest.raises(ValueError, match="30 integers"):
        selector.fit(X, epoch_numbers=[1, 2])
    with pytest.raises(ValueError, match="y has 2"):
        selector.fit_resample(X, [0, 1])
    with pytest.raises(ValueError, match="Leave sfreq unset"):
        run_of(as_epochs(X), quality="alpha", sfreq=250)
    X[3, 1, 0] = np.nan
    with pytest.raises(ValueError, match="NaN or infinity in Cz"):
        selector.fit(as_epochs(X))


@pytest.mark.parametrize("subject", range(1, 6))
def test_artifacts_injected_into_a_real_recording_are_avoided(data_dir, subject):
    path = data_dir / "recordings" / "eegmmidb" / f"S00{subject}R02.edf"
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    X = mne.make_fixed_length_epochs(raw, 1.0, verbose="error").get_data(verbose="error")
    selector = ContiguousEpochSelector(min_epochs=15)
    untouched = selector.fit(X).epoch_mask_

    # Spoil the run that would have been kept: a movement, then a loose lead.
    spoiled = np.flatnonzero(untouched)[[2, 8]]
    X[spoiled[0], :32] += 2e-3 * np.hanning(X.shape[2])
    X[spoiled[1], 32:] = 0
    assert not selector.fit(X).epoch_mask_[spoiled].any()
    assert set(np.argsort(selector.quality_)[:2]) == set(spoiled)


def test_each_sensor_may_have_its_own_threshold():
    X = np.tile([0.0, 1.0], (12, 3, 5))
    X[2, 0] *= 2.5
    X[9, 1] *= 2.5
    X[5, 2] *= 2.9  # within the usual limit
    select = ContiguousEpochSelector(threshold={"ch0": 2, "ch1": 4}).fit(X)
    assert np.argwhere(select.signal_quality_ < 1).tolist() == [[2, 0]]
    with pytest.raises(ValueError, match="no channel 'Cz'"):
        select.set_params(threshold={"Cz": 1}).fit(X)


def test_autoreject_can_find_a_threshold_for_each_sensor():
    pytest.importorskip("autoreject")
    X = np.random.default_rng(0).normal(size=(30, 2, 50)) * [[1], [100]]
    X[7, 0] *= 30
    quality = [
        ContiguousEpochSelector(threshold=threshold).fit(X).signal_quality_[7, 0]
        for threshold in ("autoreject", "autoreject_each")
    ]
    assert quality[1] < -0.8 and quality[0] == 1


@pytest.mark.parametrize(("limit", "run"), [("min_alpha", (3, 9)), ("max_alpha", (9, 14))])
def test_alpha_cuts_off_in_either_direction(limit, run):
    times, is_alpha = np.arange(200) / 100, (np.arange(14) >= 3) & (np.arange(14) < 9)
    X = np.sin(2 * np.pi * np.where(is_alpha, 10, 20)[:, None, None] * times)
    select = ContiguousEpochSelector(sfreq=100, **{limit: 0.3}).fit(X)
    assert (select.start_, select.stop_) == run
    with pytest.raises(ValueError, match="max_alpha"):
        select.set_params(min_alpha=0.5, max_alpha=0.4).fit(X)
