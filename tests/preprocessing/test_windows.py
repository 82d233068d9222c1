import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, resample_poly, sosfiltfilt

from skmontage.features import SpectralFeatures
from skmontage.preprocessing import NoiseLimits, cutting, make_event_epochs, make_windows

NAMES = ["Fp2", "T7", "T8"]
SFREQ = 128
TIMES = np.arange(200 * SFREQ) / SFREQ


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(cutting, "_CHUNK_VALUES", 20_000)


@pytest.fixture
def signals():
    return np.random.default_rng(0).normal(scale=2e-5, size=(3, len(TIMES)))


def as_raw(signals, *annotations):
    raw = mne.io.RawArray(signals, mne.create_info(NAMES, SFREQ, "eeg"), verbose=False)
    if annotations:
        raw.set_annotations(mne.Annotations(*zip(*annotations, strict=True)))
    return raw


def assert_cut_from(signals, windows, which=slice(None)):
    starts = np.rint(windows.starts[which] * windows.sfreq).astype(int)
    expected = [signals[:, start : start + windows.X.shape[-1]] for start in starts]
    assert_allclose(windows.X[which], expected, atol=1e-10)


@pytest.mark.parametrize(("sfreq", "up", "down"), [(128, 1, 1), (100, 25, 32), (160, 5, 4)])
def test_chunks_equal_filtering_the_whole_recording(signals, sfreq, up, down):
    raw = as_raw(signals.copy())
    windows = make_windows(raw, reference="FP2", sfreq=sfreq)
    sections = butter(6, (1, 40), "bandpass", fs=SFREQ, output="sos")
    whole = resample_poly(sosfiltfilt(sections, signals[1:] - signals[0]), up, down, axis=1)
    assert windows.ch_names == ["T7", "T8"]
    assert_array_equal(windows.starts, np.arange(0, 181, 10))
    assert_cut_from(whole, windows, slice(1, -1))  # the two ends are padded differently
    assert_array_equal(raw.get_data(), signals)


@pytest.mark.parametrize("seed", range(5))
def test_resampled_windows_reach_the_end_of_any_recording(signals, seed):
    rng = np.random.default_rng(seed)
    sfreq, n_times = rng.uniform(50, 300), rng.integers(130, 400)
    raw = as_raw(signals[:, :n_times])
    windows = make_windows(raw, duration=1, overlap=0.98, sfreq=sfreq, band=None)
    assert windows.X.shape[-1] == round(sfreq)
    assert windows.starts[-1] + 1 == pytest.approx(n_times / SFREQ, abs=0.05)


@pytest.mark.parametrize(
    ("options", "removed"),
    [({"band": None, "notch": 50}, 50), ({"band": (None, 25)}, 50), ({"band": (4, None)}, 1)],
)
def test_filters_remove_one_wave_and_keep_another(options, removed):
    kept, unwanted = (
        1e-5 * np.sin(2 * np.pi * hz * np.tile(TIMES, (3, 1))) for hz in (10, removed)
    )
    windows = make_windows(as_raw(kept + unwanted), **options)
    assert_allclose(windows.X[5], kept[:, : 20 * SFREQ], atol=1e-8)


def test_references_and_channel_order(signals):
    raw = as_raw(signals)
    with pytest.warns(UserWarning, match="average reference leaks"):
        assert_cut_from(
            signals - signals.mean(0), make_windows(raw, reference="average", band=None)
        )
    linked = make_windows(raw, reference=["T7", "T8"], band=None)
    assert_cut_from(signals[:1] - signals[1:].mean(0), linked)
    picked = make_windows(raw, channels=["T4", "T3"], reference="Fp2", band=None)
    assert picked.ch_names == ["T4", "T3"]
    assert_cut_from(signals[[2, 1]] - signals[0], picked)


def test_bad_and_other_channels_are_left_out(signals):
    raw = as_raw(signals).set_channel_types({"Fp2": "ecg"})
    raw.info["bads"] = ["T8"]
    assert make_windows(raw).ch_names == ["T7"]
    with pytest.raises(ValueError, match="marked bad"):
        make_windows(raw, reference="T8")


@pytest.mark.parametrize("seed", range(6))
def test_any_overlap_labels_a_window_even_after_cropping(signals, seed):
    rng = np.random.default_rng(seed)
    seizures = [(rng.integers(8, 36) * 5, rng.integers(1, 4) * 5, "seizure") for _ in range(3)]
    raw = as_raw(signals, *seizures, (50, 100, "sleep")).set_meas_date(0 if seed % 2 else None)
    windows = make_windows(raw.crop(35), "seizure", band=None)
    expected = [
        any(onset < start + 20 and start < onset + duration for onset, duration, _ in seizures)
        for start in windows.starts + 35
    ]
    assert_array_equal(windows.y, expected)


def test_the_label_that_covers_most_wins(signals):
    raw = as_raw(signals, (0, 25, "T1"), (25, 15, "T2"), (60, 0, "T1"))
    windows = make_windows(raw, {"T1": "left", "T2": "right"}, background=None, overlap=0)
    assert windows.y.tolist() == ["left", "right", "left"]
    assert windows.starts.tolist() == [0, 20, 60]
    assert windows.dropped == {"unlabelled": 7}


def test_a_mistyped_label_is_pointed_out(signals):
    with pytest.warns(UserWarning, match="did you mean 'Seizure'"):
        make_windows(as_raw(signals, (50, 5, "Seizure")), "seizure")


def test_each_kind_of_noise_is_dropped_and_logged(signals):
    signals[1, 30 * SFREQ : 32 * SFREQ] = 1e-4
    signals[2, 70 * SFREQ] = 2e-2
    signals[1, 100 * SFREQ : 120 * SFREQ] += 1e-4 * np.sin(2 * np.pi * 33.3 * TIMES[: 20 * SFREQ])
    signals[0, 150 * SFREQ] = np.nan
    signals[2, 160 * SFREQ : 180 * SFREQ] += 4e-4 * np.sin(2 * np.pi * 5 * TIMES[: 20 * SFREQ])
    raw = as_raw(signals, (165, 5, "seizure"), (190, 0, "BAD boundary"))
    windows = make_windows(raw, "seizure", reference="Fp2", overlap=0)
    assert windows.drop_log[["start", "reason", "channel"]].to_numpy().tolist() == [
        [20, "flat", "T7"],
        [60, "amplitude", "T8"],
        [100, "tone", "T7"],
        [140, "missing", "T7"],
        [180, "annotated", ""],
    ]
    assert windows.dropped == dict.fromkeys(windows.drop_log["reason"], 1)
    assert windows.y.tolist() == [0, 0, 0, 0, 1]
    assert np.isfinite(windows.X).all()
    assert make_windows(raw, overlap=0, reject=None).dropped == {"missing": 1, "annotated": 1}
    lenient = NoiseLimits(flat=None, amplitude=1, tone=None)
    assert make_windows(raw, overlap=0, reject=lenient).dropped == {"missing": 1, "annotated": 1}


def test_a_dead_channel_is_named_unless_it_is_the_reference(signals):
    signals[0] = 0
    with pytest.raises(ValueError, match=r"Every window was dropped.*flat.*Fp2"):
        make_windows(as_raw(signals))
    assert make_windows(as_raw(signals), reference="Fp2").dropped == {}


def test_features_by_chunk_equal_features_of_all_windows(signals):
    raw = as_raw(signals, (55, 1, "bad"))
    X = make_windows(raw).X
    by_chunk = make_windows(raw, features=SpectralFeatures()).X
    assert_allclose(by_chunk, SpectralFeatures(SFREQ).fit_transform(X), rtol=1e-5)
    fitted = SpectralFeatures(SFREQ, features="short").fit(X * 10)
    assert_allclose(make_windows(raw, features=fitted).X, fitted.transform(X), rtol=1e-4)


def test_memory_stays_well_below_the_size_of_the_file(signals, tmp_path, monkeypatch):
    monkeypatch.setattr(cutting, "_CHUNK_VALUES", 50_000)
    path = tmp_path / "long_raw.fif"
    long = np.tile(signals, (4, 12))  # many channels: older MNE builds the whole time axis
    mne.io.RawArray(long, mne.create_info(len(long), 128, "eeg")).save(path)
    raw = mne.io.read_raw(path)
    make_windows(raw.copy().crop(0, 20), features=SpectralFeatures())  # imports take memory too
    tracemalloc.start()
    windows = make_windows(raw, overlap=0, features=SpectralFeatures())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(windows.X) == 120
    assert peak < long.nbytes / 3


def test_rsvp_epochs_equal_those_of_mne(signals):
    images = [(20 + index / 8, 0, "other" if index % 5 else "target") for index in range(900)]
    raw = as_raw(signals, *images, (199.9, 0, "target"), (3, 0, "start"))
    epochs = make_event_epochs(raw, {"target": 1, "other": 0})
    raw.filter(1, 40, method="iir", iir_params={"order": 6, "ftype": "butter"})
    events, _ = mne.events_from_annotations(raw, {"target": 2, "other": 1})
    expected = mne.Epochs(raw, events, tmin=0.1, tmax=0.5, baseline=None, preload=True)
    assert_allclose(epochs.X, expected.get_data()[..., :-1], atol=1e-10)
    assert_array_equal(epochs.y + 1, expected.events[:, 2])
    assert epochs.dropped == {"outside": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "Fp1"}, "reference.*Fp1"),
        ({"reference": NAMES}, "No channel is left"),
        ({"channels": ["T3", "T7"]}, "distinct"),
        ({"band": (1, 70)}, "between 0 and 64 Hz"),
        ({"band": (40, 1)}, "low < high"),
        ({"band": 40}, r"\(low, high\)"),
        ({"notch": 100}, "notch has 100 Hz"),
        ({"duration": 201}, "recording's 200 s"),
        ({"overlap": 10}, "fraction"),
    ],
)
def test_bad_options_are_named(signals, options, message):
    with pytest.raises(ValueError, match=message):
        make_windows(as_raw(signals), **options)


def test_other_mistakes_are_named(signals):
    with pytest.raises(TypeError, match="read_raw"):
        make_windows("night.edf")
    with pytest.raises(TypeError, match="NoiseLimits"):
        make_windows(as_raw(signals), reject={"eeg": 1e-4})
    with pytest.raises(ValueError, match="amplitude must be positive"):
        NoiseLimits(amplitude=0)
    with pytest.raises(ValueError, match=r"the recording has \['T1'\]"):
        make_event_epochs(as_raw(signals, (5, 0, "T1")), {"target": 1})


def test_default_limits_keep_ordinary_real_eeg(data_dir):
    raw = mne.io.read_raw(data_dir / "recordings" / "eegmmidb" / "S001R06.edf")
    windows = make_windows(raw, reference="Fp2", notch=60)
    assert windows.X.shape == (11, 63, 3200)
