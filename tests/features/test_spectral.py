import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import welch
from scipy.stats import entropy, linregress
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from skmontage.features import SpectralFeatures

PAPER = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 12), "beta": (12, 30), "gamma": (30, 50)}


@pytest.fixture
def X():
    return np.random.default_rng(0).normal(size=(40, 3, 320))


def named(X, sfreq=160, **options):
    features = SpectralFeatures(sfreq, **options)
    values = features.fit_transform(X)
    return dict(zip(features.channel_features_, np.moveaxis(values, -1, 0), strict=True))


def by_scipy(signal, sfreq):
    frequencies, density = welch(signal, sfreq, nperseg=min(sfreq, len(signal)), nfft=sfreq)
    frequencies = frequencies.round(9)
    broad = (frequencies >= 1) & (frequencies < 40)
    f, p = frequencies[broad], density[broad]
    relative = {
        name: density[(frequencies >= low) & (frequencies < high)].sum() / p.sum()
        for name, (low, high) in PAPER.items()
    }
    line = linregress(np.log10(f), np.log10(p))
    return {
        "root_power": np.sqrt(p.sum()),
        **relative,
        **{f"log_{name}": np.log10(share) for name, share in relative.items()},
        "moment": np.average(f, weights=p),
        "edge": f[np.searchsorted(p.cumsum(), 0.9 * p.sum())],
        "entropy": entropy(p, base=2),
        "slope": line.slope,
        "intercept": line.intercept,
    }


@pytest.mark.parametrize("seed", range(12))
def test_all_seventeen_against_scipy(seed):
    rng = np.random.default_rng(seed)
    sfreq = int(rng.choice([64, 75, 125, 256]))
    signal = rng.normal(size=int(sfreq * rng.choice([0.6, 1, 2.3, 7]))).cumsum() + 100
    measured, expected = named(signal[None, None], sfreq, features="all"), by_scipy(signal, sfreq)
    assert list(measured) == [*expected, "out_of_range"]
    assert len(measured) == 17
    for name, value in expected.items():
        assert_allclose(measured[name], value, rtol=1e-8, err_msg=name)


def test_default_is_log_mean_density(X):
    density = welch(X, 160, nperseg=160)[1]
    edges = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]
    expected = np.stack([density[..., low:high].mean(-1) for low, high in edges], axis=-1)
    assert_allclose(SpectralFeatures(sfreq=160).fit_transform(X), np.log10(expected))


def test_two_sines_in_closed_form():
    times = np.arange(640) / 160
    X = (3 * np.sin(2 * np.pi * 10 * times) + np.sin(2 * np.pi * 20 * times))[None, None]
    measured = named(X, features=["root_power", "moment"])
    assert_allclose([measured["root_power"].item(), measured["moment"].item()], [X.std(), 11])
    assert_allclose(named(X, features="relative_power", bands={"a": (8, 13)})["a"], 0.9)


def test_short_set_is_part_of_the_whole(X):
    short, whole = named(X, features="short"), named(X, features="all")
    assert list(short) == ["delta", "theta", "alpha", "root_power", "out_of_range"]
    for name, values in short.items():
        assert_array_equal(values, whole[name])


def test_given_limits_are_counted(X):
    limits = {"root_power": (0, 0.7), "slope": (0, np.inf), "intercept": (-2, 0), "edge": (0, 35)}
    measured = named(X, features="all", limits=limits)
    expected = sum((measured[k] < low) | (measured[k] > high) for k, (low, high) in limits.items())
    assert_array_equal(measured["out_of_range"], expected)
    assert len(np.unique(expected)) > 2


def test_learned_limits_come_from_fit_and_from_each_channel(X):
    X[:, 0] *= 100
    features = SpectralFeatures(160, features="short", limits={"edge": (0, 80)}).fit(X)
    seen = features.transform(X)
    assert_allclose(features.limits_["root_power"], np.percentile(seen[..., 3], [2.5, 97.5], 0))
    assert seen[..., 4].mean() == pytest.approx(3 * 0.05)
    assert features.transform(50 * X)[..., 4].min() == 2  # root power and intercept


def test_units_and_precision_do_not_matter(X):
    X = 20 * X + 5000
    microvolts = named(X, features="all")
    volts = named((X * 1e-6).astype(np.float32), features="all")
    volts["root_power"] *= 1e6
    volts["intercept"] += 12
    for name, values in volts.items():
        assert values.dtype == np.float32
        assert_allclose(values, microvolts[name], rtol=1e-3, atol=1e-3, err_msg=name)


@pytest.mark.parametrize("features", ["log_power", "all"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.filterwarnings("error")
def test_flat_channels_are_finite_and_alike_at_any_level(X, features, dtype):
    X[:, 0], X[:, 1] = 0, 0.3
    values = SpectralFeatures(160, features=features).fit_transform(X.astype(dtype))
    assert np.isfinite(values).all()
    assert_allclose(values[:, :2], np.broadcast_to(values[0, 0], values[:, :2].shape), atol=1e-12)


def test_default_bands_past_nyquist_are_left_out_with_a_warning(X):
    with pytest.warns(UserWarning, match="gamma.*Nyquist"):
        measured = named(X, 40)
    assert list(measured) == ["delta", "theta", "alpha", "beta"]
    assert_allclose(measured["beta"], np.log10(welch(X, 40, nperseg=40)[1][..., 13:].mean(-1)))


def test_epochs_too_short_for_the_bands(X):
    with pytest.warns(UserWarning, match="too short"):
        named(X[..., :20])
    with pytest.raises(ValueError, match="fewer than the 160"):
        SpectralFeatures(160).fit(X).transform(X[..., :100])


def test_rate_comes_from_epochs_and_must_agree(X):
    epochs = mne.EpochsArray(X, mne.create_info(3, 160, "eeg"))
    features = SpectralFeatures().fit(epochs)
    assert_array_equal(features.transform(epochs), SpectralFeatures(160).fit_transform(X))
    with pytest.raises(ValueError, match="160 Hz, but sfreq is 250"):
        SpectralFeatures(250).fit(epochs)
    with pytest.raises(ValueError, match="200 Hz, but sfreq is 160"):
        features.transform(mne.EpochsArray(X, mne.create_info(3, 200, "eeg")))


def test_chunks_bound_memory_and_change_nothing():
    X = np.random.default_rng(0).normal(size=(1001, 8, 640))
    features = SpectralFeatures(160, features="all").fit(X[:20])
    tracemalloc.start()
    values = features.transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2
    assert_allclose(values[[0, 500, 1000]], features.transform(X[[0, 500, 1000]]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sfreq": None}, "sfreq is needed"),
        ({"sfreq": -1}, "positive"),
        ({"features": "alpha"}, "features must be"),
        ({"features": ["alpha", "slop"]}, "'slope'.*got.*'slop'"),
        ({"features": []}, "features must be"),
        ({"bands": {"fast": (90, 120)}}, "fast.*Nyquist"),
        ({"bands": {"thin": (8.2, 8.4)}}, "thin.*raise segment"),
        ({"bands": {"alpha": (13, 8)}}, "alpha.*low < high"),
        ({"features": "all", "bands": {"slope": (1, 4)}}, "feature's name"),
        ({"features": "all", "total_band": (0, 40)}, "above 0 Hz"),
        ({"features": "all", "limits": {"power": (0, 1)}}, "not .*power"),
        ({"segment": 0}, "segment"),
    ],
)
def test_bad_options_are_named(X, options, message):
    with pytest.raises(ValueError, match=message):
        named(X, **options)


def test_defaults_tell_closed_eyes_from_open_in_new_people(data_dir):
    eyes = np.load(data_dir / "epochs" / "eyes.npz")
    model = make_pipeline(
        SpectralFeatures(160).set_output(transform="pandas"),
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
    )
    scores = cross_val_score(
        model, eyes["X"], eyes["y"], groups=eyes["groups"], cv=GroupKFold(), scoring="roc_auc"
    )
    assert scores.mean() > 0.9
