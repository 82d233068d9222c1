from copy import copy

import mne
import numpy as np
import pytest

from skmontage import ElectrodeSelector
from skmontage.datasets import make_erp_study
from skmontage.evaluation import compare_selectors
from skmontage.io import load_study
from skmontage.preprocessing import make_event_epochs

CLASSES = {"a": "a", "b": "b"}
BLINK = 150e-6 * np.hanning(30)


@pytest.fixture
def study():
    return make_erp_study(n_subjects=3, n_epochs=40, channels=19, random_state=0)


@pytest.fixture
def epochs(study):
    info = mne.create_info(study.ch_names, study.sfreq, "eeg")
    made = mne.EpochsArray(1e-6 * study.X, info)
    return made.set_montage(mne.channels.make_standard_montage("easycap-M1"))


def test_a_sound_study_gets_no_caution_even_with_its_effect_over_the_eyes(caution):
    study = make_erp_study(n_subjects=3, channels=19, planted=["Fp1", "Fp2"], random_state=0)
    assert caution(study) == ""


@pytest.mark.parametrize("selector", [["C3"], ElectrodeSelector(n_electrodes=2)])
def test_a_laplacian_is_named_once_and_no_reference_undoes_it(caution, study, epochs, selector):
    laplacian = mne.preprocessing.compute_current_source_density(epochs)
    text = caution(laplacian, study.y, selector, groups=study.groups)
    assert "are a surface Laplacian, so the dropped" in text
    assert text.count("dropped electrodes") == 1


def test_a_projector_is_known_from_a_file(caution, study, epochs, tmp_path):
    epochs.add_proj(mne.compute_proj_epochs(epochs, n_eeg=1)).apply_proj()
    epochs.events[:, 2], epochs.event_id = study.y, {"a": 0, "b": 1}
    epochs.save(tmp_path / "one-epo.fif")
    assert "have had a projector applied, so" in caution(load_study(tmp_path / "one-epo.fif"))


def test_one_persons_interpolated_channel_shows_until_it_is_marked_bad(caution, study, epochs):
    mended = epochs.copy()
    mended.info["bads"] = ["P3"]
    mended.interpolate_bads()
    X = np.where((study.groups == 1)[:, None, None], mended.get_data(), epochs.get_data())
    epochs = mne.EpochsArray(X, epochs.info)
    assert "mixtures of channels" in caution(epochs, study.y, groups=study.groups)
    epochs.info["bads"] = ["P3"]
    assert "mixtures" not in caution(epochs, study.y, groups=study.groups)


def test_copied_flat_and_bipolar_channels_hide_no_electrode(caution, study):
    twins = copy(study)
    twins.X = study.X.copy()
    twins.X[:, 4], twins.X[:, 5] = twins.X[:, 6], 0
    assert caution(twins) == ""

    study.X = study.X[:, [8, 9, 10, 8]] - study.X[:, [9, 10, 14, 14]]
    study.channels = ["C3-Cz", "Cz-C4", "C4-Pz", "C3-Pz"]
    assert caution(study) == ""


def test_an_average_reference_matters_unless_the_device_is_rewired(caution, study):
    study.X -= study.X.mean(axis=1, keepdims=True)
    assert "The signals are average-referenced, so" in caution(study)
    assert caution(study, selector=ElectrodeSelector(n_electrodes=2)) == ""
    with pytest.warns(UserWarning, match="average-referenced"):
        compare_selectors({"named": ["C3"]}, study, features="bins", n_random=1)


def test_what_was_done_to_a_separate_study_counts_too(caution, study):
    test = make_erp_study(n_subjects=2, n_epochs=40, channels=19, random_state=1)
    test.leaks = ["interpolation"]
    assert "include interpolated channels" in caution(study, test=test)


@pytest.mark.parametrize(
    ("cutting", "is_spread"),
    [
        ({"tmin": -0.5, "tmax": 0}, True),
        ({"tmin": -0.5, "tmax": 0, "features": "bins"}, True),
        ({"tmin": -0.5, "tmax": 0, "band": None}, False),
        ({"tmin": -1.0, "tmax": -0.5, "band": (8, 30)}, False),
        ({"tmin": -0.2, "tmax": 0.8}, False),
    ],
)
def test_a_filter_may_spread_a_response_into_earlier_epochs(caution, recording, cutting, is_spread):
    study = make_event_epochs(recording(), CLASSES, **cutting)
    assert ("zero-phase" in caution(study)) == is_spread


def test_epochs_know_that_mne_filtered_them(caution, recording):
    raw = recording().filter(1, 30)
    events, _ = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, tmin=-0.5, tmax=0, baseline=None, preload=True)
    assert "zero-phase" in caution(epochs, events[:, 2])


@pytest.mark.parametrize("features", [None, "bins"])
def test_blinks_in_one_class_show_in_signals_and_in_features(caution, recording, features):
    raw = recording(["Fp1", "Fp2"], BLINK)
    study = make_event_epochs(raw, CLASSES, tmin=0, tmax=0.8, features=features)
    assert "in 100% of the epochs of the class b, and in 0% of the rest" in caution(study)
    assert "of the class other than a" in caution(study, positive="a")


@pytest.mark.parametrize("channels", [["Fp1"], ["O1", "O2"]])
def test_a_wave_on_one_side_or_at_the_back_is_no_blink(caution, recording, channels):
    study = make_event_epochs(recording(channels, BLINK), CLASSES, tmin=0, tmax=0.8)
    assert "blinks" not in caution(study)


def test_people_who_blink_more_are_no_class_difference(caution):
    """The first two blink in every epoch, and most of theirs are of class 1."""
    study = make_erp_study(n_subjects=4, n_epochs=40, channels=19, random_state=0)
    blinks_always = study.groups < 2
    study.y = ((np.arange(160) % 5 > 0) == blinks_always).astype(int)
    study.X[blinks_always, :2, 8:20] += 150 * np.hanning(12)
    assert "blinks" not in caution(study)
    study.y = blinks_always.astype(int)
    assert "blinks" not in caution(study)  # two people against two may be chance
