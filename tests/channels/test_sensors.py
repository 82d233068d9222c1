import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skmontage import (
    ForwardChannelSelector,
    MIPChannelSelector,
    Montage,
    SeparabilitySelector,
    SpectralFeatures,
    TimeBins,
    TimeFeatures,
    assess_montage,
    viz,
)

Y = np.arange(80) % 2
FNIRS = [f"S{k}_D1 {signal}" for k in (1, 2, 3) for signal in ("hbo", "hbr")], ["hbo", "hbr"] * 3
MEG = [f"MEG 01{k}{coil}" for k in (1, 2) for coil in "321"], ["grad", "grad", "mag"] * 2
GRID = [f"r{row:02}c{column}" for row in range(5) for column in range(3)]


def epochs_of(names, types, planted=3):
    X = np.random.default_rng(0).normal(size=(80, len(names), 32))
    X[Y == 1, planted] = 3 * X[Y == 1, planted] + 2
    return mne.EpochsArray(1e-12 * X, mne.create_info(names, 32, types), verbose="error")


@pytest.mark.parametrize("features", ["passthrough", TimeBins(), TimeFeatures()])
@pytest.mark.parametrize(("sensors", "kept", "parts"), [(FNIRS, "S2_D1", 2), (MEG, "MEG 012x", 3)])
def test_one_sensor_is_one_channel(sensors, kept, parts, features):
    epochs = epochs_of(*sensors)
    pipe = make_pipeline(clone(features, safe=False), SeparabilitySelector(n_channels=1))
    assert pipe.fit_transform(epochs, Y).shape[1] == parts
    assert pipe[-1].selected_channels_ == [kept]
    assert pipe[-1].get_feature_names_out().tolist() == sensors[0][parts : 2 * parts]
    turned = epochs.copy().reorder_channels(sensors[0][::-1])
    np.testing.assert_array_equal(pipe.transform(turned), pipe.transform(epochs))
    assert assess_montage(pipe, epochs, Y).summary.loc["selected", "score"] > 0.95


def test_a_sensor_answers_to_any_of_its_signals_and_is_bad_with_any():
    epochs, select = epochs_of(*FNIRS), SeparabilitySelector(n_channels=1)
    assert select.set_params(include=["S3_D1 hbr"]).fit(epochs, Y).selected_channels_ == ["S3_D1"]
    with pytest.raises(ValueError, match="S3_D1 hbo"):
        select.transform(epochs.copy().drop_channels(["S3_D1 hbo"]))
    epochs.info["bads"] = ["S2_D1 hbo"]
    result = assess_montage(SeparabilitySelector(n_channels=2), epochs, Y)
    assert result.selected_channels == ["S1_D1", "S3_D1"]
    bare = SeparabilitySelector(n_channels=1, channels=FNIRS[0]).fit(epochs.get_data(), Y)
    assert bare.get_feature_names_out().tolist() == FNIRS[0][2:4]


@pytest.mark.parametrize("kind", ["emg", "ecg", "ecog", "seeg"])
def test_other_sensors_get_no_costs_pairs_or_head_from_their_names(kind):
    epochs = epochs_of(["T7", "T8", "Fp1", "Fp2", "STI"], [kind] * 4 + ["stim"])
    select = MIPChannelSelector(n_channels=1, lam=0).fit(epochs, Y)
    assert (select.selected_channels_, select.pairs_, select.cost_) == (["Fp2"], [], 1)
    assert np.isnan(select.montage_.positions).all()
    placed = select.set_params(montage=Montage.from_names(epochs.ch_names[:4])).fit(epochs, Y)
    assert (placed.pairs_, placed.cost_) == ([], 1)
    result = assess_montage(select, epochs, Y)
    assert "Set-up" not in repr(result) and result.to_dict()["setup_minutes"] is None


def test_muscles_beside_eeg_are_no_candidates():
    epochs = epochs_of(["C3", "Cz", "C4", "chin"], ["eeg"] * 3 + ["emg"])
    assert "chin" not in SeparabilitySelector(n_channels=3).fit(epochs, Y).selected_channels_


@pytest.mark.parametrize("placed", [False, True])
def test_a_grid_is_drawn_as_a_grid(placed):
    places = np.array([(column, -row, 0) for row in range(5) for column in range(3)], dtype=float)
    tilted = 4 * places @ [[0.6, 0, 0.8], [0, 1, 0], [0, 0, 0]]
    names = [f"EMG{k}" for k in range(15)] if placed else GRID
    montage = Montage(names, tilted, sensor="emg") if placed else None
    select = SeparabilitySelector(n_channels=1, montage=montage).fit(epochs_of(names, "emg"), Y)
    for figure in (viz.plot_montage(select), viz.plot_scalp_map(select)):
        discs = {
            disc.get_label(): disc.center for disc in figure.axes[0].patches if disc.get_label()
        }
        points = np.array([discs[name] for name in names])
        gaps = [np.linalg.norm(xy[:, None] - xy, axis=2) for xy in (points, places)]
        np.testing.assert_allclose(*gaps, atol=1e-9)
        assert len(figure.axes[0].patches) == 16  # a plate, and no nose or ears
        assert {text.get_text() for text in figure.axes[0].texts} == set(names)
    plt.close("all")


def bank():
    X = np.random.default_rng(0).normal(size=(80, 4, 3, 32))
    X[Y == 1, 2, 1] *= 2
    return X


def test_filter_banks_keep_their_axes():
    def log_variance(X):
        assert X.shape[2:] == (3, 32)
        return np.log(X.var(axis=-1)).reshape(len(X), -1)

    model = make_pipeline(FunctionTransformer(log_variance), LogisticRegression())
    for select in [
        ForwardChannelSelector(model, n_channels=1, flatten=False, cv=2),
        SeparabilitySelector(n_channels=1, criterion="riemann"),
    ]:
        np.testing.assert_array_equal(select.fit_transform(bank(), Y), bank()[:, [2]])
    assert select.fit(bank().swapaxes(2, 3), Y).selected_channels_ == ["ch2"]
    features = TimeFeatures().fit(bank())
    np.testing.assert_allclose(
        features.transform(bank())[..., 5:10], TimeFeatures().fit_transform(bank()[:, :, 1])
    )
    assert features.get_feature_names_out()[5] == "ch0__band1_activity"
    result = assess_montage(SeparabilitySelector(n_channels=1), bank(), Y, features="time")
    assert result.selected_channels == ["ch2"]


def test_a_second_axis_of_channels_is_refused():
    covariances = np.einsum("ncbt,ndbt->ncdb", bank(), bank())
    with pytest.raises(ValueError, match="second axis of channels"):
        SeparabilitySelector().fit(covariances, Y)


def test_time_frequency_power_is_read_by_name():
    epochs = epochs_of(["C3", "Cz", "C4", "Pz"], "eeg")
    options = {"freqs": [6, 9, 12], "n_cycles": 2, "decim": 4, "verbose": "error"}
    power, select = epochs.compute_tfr("morlet", **options), SeparabilitySelector(n_channels=1)
    assert select.fit(power, Y).selected_channels_ == ["Pz"]
    assert select.transform(power).shape == (80, 1, 3, 8)
    assert assess_montage(select, power, Y).summary.loc["selected", "score"] > 0.9
    with pytest.raises(ValueError, match="output='power'"):
        select.fit(epochs.compute_tfr("morlet", output="complex", **options), Y)


def test_spectra_of_tesla_do_not_vanish():
    X = np.random.default_rng(0).normal(size=(5, 2, 256)).astype(np.float32)
    small, large = (SpectralFeatures(128).fit_transform(X * unit) for unit in (1e-14, 1))
    np.testing.assert_allclose(small, large - 28, atol=1e-3)
