from itertools import pairwise

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import butter, sosfiltfilt

from skmontage import SpectralFeatures, TimeBins, TimeFeatures, assess_montage
from skmontage.features.bands import bands_within, steps_within, unusual_range
from skmontage.preprocessing import make_windows

QUICK = {"cv": 2, "n_random": 1}


@pytest.mark.parametrize("band", [None, (1, 40), (0.5, 45), (None, None), (1, None)])
def test_the_usual_bands_serve_the_usual_filters(band):
    assert unusual_range(band, 250) is None


def test_bands_and_steps_fill_any_range_and_never_leave_it():
    rng = np.random.default_rng(0)
    for low, width in zip(rng.uniform(4, 200, 200), rng.uniform(0.5, 200, 200), strict=True):
        span = unusual_range((low, low + width), 1000)
        assert span[0] <= low and span[1] >= low + width
        for bands in (bands_within(span), steps_within(span)):
            edges = list(bands.values())
            assert edges[0][0] == span[0] and span[1] - 5 <= edges[-1][1] <= span[1]
            assert all(start < stop for start, stop in edges)
            assert all(first[1] == second[0] for first, second in pairwise(edges))


@pytest.fixture(scope="module")
def high_gamma():
    """C4 has more power from 90 to 130 Hz in every other stretch of 4 s."""
    rng, times = np.random.default_rng(0), np.arange(400 * 64) / 400
    signals = rng.normal(size=(2, len(times)))
    gamma = butter(4, [90, 130], "bandpass", fs=400, output="sos")
    signals[1] += 2 * sosfiltfilt(gamma, rng.normal(size=len(times))) * (times // 4 % 2)
    raw = mne.io.RawArray(1e-5 * signals, mne.create_info(["C3", "C4"], 400, "eeg"), verbose=0)
    return raw.set_annotations(mne.Annotations(np.arange(0, 64, 4), 4, ["rest", "task"] * 8))


def windows(raw, **options):
    labels = {"rest": 0, "task": 1}
    return make_windows(raw, labels, duration=1, overlap=0, band=(70, 150), **options)


@pytest.mark.parametrize(
    "options",
    [{}, {"estimator": "blend"}]
    + [{"features": name} for name in ("spectrum", "spectral", "short", "covariances")],
    ids=str,
)
def test_features_lie_in_the_band_of_the_study(high_gamma, options):
    result = assess_montage(["C4"], windows(high_gamma), **options, **QUICK)
    assert result.summary.loc["selected", "score"] > 0.95


def test_so_do_those_computed_while_reading_and_those_of_filtered_epochs(high_gamma):
    study = windows(high_gamma, features="log-power")
    assert min(study.features.bands_.values())[0] == 70
    epochs = mne.make_fixed_length_epochs(high_gamma, preload=True, verbose=0)
    y = np.arange(64) // 4 % 2
    result = assess_montage(["C4"], epochs.filter(70, 150, verbose="error"), y, **QUICK)
    assert result.summary.loc["selected", "score"] > 0.95
    assert "from 70 to 150 Hz" in " ".join(result.notes)


@pytest.mark.parametrize("features", [TimeFeatures(), TimeBins(), SpectralFeatures(128)])
def test_a_filter_bank_may_have_its_bands_last(features):
    bank = np.random.default_rng(0).normal(size=(5, 3, 6, 128))
    assert_array_equal(features.fit_transform(bank.swapaxes(2, 3)), features.fit_transform(bank))
