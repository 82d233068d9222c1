import pickle
from itertools import combinations

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

from skmontage import (
    Constraints,
    ElectrodeSelector,
    Montage,
    SeparabilitySelector,
    SpectralFeatures,
    TimeBins,
)
from skmontage.datasets import make_band_power_study
from skmontage.viz import plot_montage

NAMES = ["Fp1", "Fz", "C3", "Cz", "C4", "Pz", "O1", "O2"]
CAP = Montage.from_names(NAMES)
Y = np.arange(240) % 2


def dipole(common=4.0, seed=0):
    """The class lowers Fz and raises Pz. `common` is the noise at the recording's reference."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(240, 8, 8)) + common * rng.normal(size=(240, 1, 8))
    X[Y == 1] += np.array([0, -0.5, 0, 0, 0, 0.5, 0, 0])[:, None]
    return X


def fit(X, n_electrodes, **options):
    return ElectrodeSelector(n_electrodes=n_electrodes, channels=NAMES, **options).fit(X, Y)


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_what_trying_every_montage_does(seed):
    X = dipole(seed=seed)
    X[Y == 1] += 0.3 * np.random.default_rng(seed).normal(size=(8, 1))
    scores = {}
    for reference in range(8):
        for pair in combinations(set(range(8)) - {reference}, 2):
            alone = SeparabilitySelector(n_channels=2).fit(X[:, pair] - X[:, [reference]], Y)
            scores[NAMES[reference], *(NAMES[index] for index in sorted(pair))] = alone.path_[
                "separation"
            ].max()
    select = fit(X, 3)
    assert (select.reference_, *select.selected_channels_) == max(scores, key=scores.get)
    assert select.separation_ == pytest.approx(max(scores.values()))


def test_the_recordings_reference_stays_if_it_is_as_good():
    X = dipole(common=0)
    X[Y == 1, 1] += 0.5
    select = fit(X, 2)
    assert (select.reference_, select.electrodes_, select.cost_) == (None, ["Pz"], 2)
    assert_allclose(select.transform(X), X[:, [5]])
    X -= X.mean(axis=1, keepdims=True)
    assert fit(X, 2).reference_ in NAMES
    with pytest.raises(ValueError, match="average-referenced"):
        fit(X, 2, reference=None)


@pytest.mark.parametrize("reference", ["choose", "cz", "average", "bipolar"])
def test_a_signal_on_every_channel_changes_nothing(reference):
    X, hum = dipole(), 30 * np.random.default_rng(1).normal(size=(240, 1, 8))
    clean, noisy = (fit(signals, 4, reference=reference) for signals in (X, X + hum))
    assert (clean.selected_channels_, clean.reference_) == (
        noisy.selected_channels_,
        noisy.reference_,
    )
    assert len(clean.electrodes_) == 4 and {"Fz", "Pz"} <= set(clean.electrodes_)
    assert_allclose(noisy.transform(X + hum), clean.transform(X), atol=1e-9)
    # Nor does anything at an electrode that is not worn.
    worn = np.isin(NAMES, clean.electrodes_)[:, None]
    assert_allclose(clean.transform(np.where(worn, X, hum)), clean.transform(X))


@pytest.mark.parametrize("reference", ["Cz", "average", "bipolar"])
def test_the_signals_are_those_that_mne_gives(reference):
    epochs = mne.EpochsArray(dipole(), mne.create_info(NAMES, 100, "eeg"), verbose="error")
    select = pickle.loads(
        pickle.dumps(ElectrodeSelector(n_electrodes=4, reference=reference).fit(epochs, Y))
    )
    worn = epochs.copy().pick(select.electrodes_[::-1])
    if reference == "bipolar":
        ends = zip(*(name.split("-") for name in select.selected_channels_), strict=True)
        expected = mne.set_bipolar_reference(worn, *map(list, ends), verbose="error")
    else:
        expected = worn.copy().set_eeg_reference(
            [reference] if reference == "Cz" else reference, verbose="error"
        )
    assert_allclose(select.transform(worn), expected.get_data(select.selected_channels_), atol=1e-9)


def test_power_is_that_of_the_difference():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(240, 8, 100)) + 8 * rng.normal(size=(240, 1, 100))
    rhythm = np.sin(2 * np.pi * (np.arange(100) / 10 + rng.random((120, 1))))
    X[Y == 1, 6] += 0.4 * rhythm
    X[Y == 1, 7] -= 0.4 * rhythm
    assert fit(X, 2, features=SpectralFeatures(100, channels=NAMES)).electrodes_ == ["O1", "O2"]


@pytest.mark.parametrize("reference", ["choose", "bipolar"])
def test_no_channel_is_longer_than_allowed(reference):
    select = fit(dipole(), 4, reference=reference, max_length=0.085)
    pairs = [
        name.split("-") if "-" in name else [name, select.reference_]
        for name in select.selected_channels_
    ]
    assert max(np.linalg.norm(np.subtract(*CAP.pick(pair).positions)) for pair in pairs) <= 0.085
    assert len(select.electrodes_) == 4


@pytest.mark.parametrize("reference", ["choose", "Cz", "average", "bipolar"])
def test_costs_and_constraints_cover_the_reference(reference):
    limits = Constraints(budget=5, region_min={"occipital": 1})
    options = {"constraints": limits, "costs": {"Fz": 9}, "include": ["C3"], "exclude": ["O2"]}
    select = fit(dipole(common=10), 4, reference=reference, **options)
    assert {"C3", "O1"} <= set(select.electrodes_) and not {"Fz", "O2"} & set(select.electrodes_)
    assert select.cost_ <= 5


def test_the_recordings_reference_takes_its_share_of_the_budget():
    X = dipole(common=0)
    assert (
        "Pz"
        in fit(
            X, 2, reference=None, costs={"Pz": 2, "Fz": 9}, constraints=Constraints(budget=3)
        ).electrodes_
    )
    assert (
        "Pz"
        not in fit(
            X, 2, reference=None, costs={"Pz": 2, "Fz": 9}, constraints=Constraints(budget=2.5)
        ).electrodes_
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_electrodes": 1}, "n_electrodes"),
        ({"n_electrodes": 10}, "only 8"),
        ({"reference": "Czz"}, "Did you mean 'Cz'"),
        ({"reference": "Cz", "exclude": ["Cz"]}, "excluded, bad or flat"),
        ({"reference": "average", "max_length": 0.1}, "cannot go with"),
        ({"reference": "bipolar", "max_length": 0.001}, "Raise max_length"),
        ({"constraints": Constraints(budget=1)}, "budget"),
        ({"features": "covariances"}, "log-power"),
        (
            {"channels": [f"{a}-{b}" for a, b in zip(NAMES, NAMES[::-1], strict=True)]},
            "are bipolar",
        ),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        ElectrodeSelector(**{"n_electrodes": 3, "channels": NAMES} | options).fit(dipole(), Y)


def test_the_plot_marks_the_reference_and_joins_the_pairs():
    ax = plot_montage(fit(dipole(), 3, reference="Cz", features=TimeBins(n_bins=2))).axes[0]
    faces = {
        patch.get_label(): to_hex(patch.get_facecolor())
        for patch in ax.patches
        if patch.get_label() in NAMES
    }
    assert faces["Fz"] == faces["Pz"] != faces["Cz"] != faces["O1"]
    assert ax.get_title() == "3 electrodes, against Cz"
    paired = plot_montage(fit(dipole(), 3, reference="bipolar")).axes[0]
    assert len(paired.lines) == len(ax.lines) + 2
    plt.close("all")


def test_rhythms_without_features_get_a_warning():
    study = make_band_power_study(n_subjects=2, channels=19, random_state=0)
    with pytest.warns(UserWarning, match="SpectralFeatures"):
        ElectrodeSelector(n_electrodes=2, reference=None).fit(study.X, study.y)
