import mne
import numpy as np
import pytest

from skmontage.io import Cutting, load_study
from skmontage.preprocessing import make_windows
from skmontage.preprocessing.losses import count_by_class, count_losses, hardest_hit, losses_of
from skmontage.study import take_rows

CUTTING = Cutting(window=2, band=None)


def with_pops(*seconds):
    """A minute each of a, b and c. Each pop spoils one window of 2 s."""
    signals = 1e-5 * np.random.default_rng(list(seconds)).normal(size=(3, 180 * 50))
    signals[1, 50 * np.array(seconds)] = 0.1
    raw = mne.io.RawArray(signals, mne.create_info(["C3", "Cz", "C4"], 50, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations([0, 60, 120], 60, ["a", "b", "c"]))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with_pops(11, 71, 81).save(folder / "sub-1_raw.fif", verbose="error")
    with_pops(91, 121, 123, 125).save(folder / "sub-2_raw.fif", verbose="error")
    return load_study(folder, labels=["a", "b", "c"], cutting=CUTTING)


def test_dropped_windows_are_counted_by_class(study):
    assert count_losses(study).to_dict("list") == {"epochs": [60] * 3, "rejected": [1, 3, 3]}
    assert "Those are 1 of 60 in class a, 3 of 60 in class b, 3 of 60 in class c." in study.notes


def test_windows_without_a_label_are_no_loss():
    windows = make_windows(
        with_pops(11, 71), "a", background=None, duration=2, overlap=0, band=None
    )
    assert losses_of(windows)["start"].tolist() == [10]


def test_losses_follow_their_person_into_a_shuffled_part_of_the_study(study):
    rows = np.flatnonzero(study.groups == study.groups[-1])
    part = take_rows(study, np.random.default_rng(0).permutation(rows))
    losses = losses_of(part)
    assert sorted(losses["start"]) == [90, 120, 122, 124]
    assert (abs(part.starts[losses["row"]] - losses["start"]) <= 4).all()


def test_losses_take_the_new_names_of_their_classes(study):
    renamed = take_rows(study, np.arange(len(study.X)))
    renamed.y = np.where(study.y == "a", "rest", "task")
    assert count_losses(renamed)["rejected"].to_dict() == {"rest": 1, "task": 6}


def test_a_class_that_was_left_out_on_purpose_has_no_losses(study):
    part = take_rows(study, study.y != "c")
    assert count_losses(part)["rejected"].to_dict() == {"a": 1, "b": 3}


def test_losses_are_saved_without_a_pickle(study, tmp_path):
    np.savez(tmp_path / "study.npz", **study)
    assert count_losses(load_study(tmp_path / "study.npz")).equals(count_losses(study))


def test_a_file_that_kept_nothing_counts_and_goes_with_its_person(tmp_path):
    noisy = with_pops(*range(1, 180, 2))
    recordings = {"ann": [with_pops(11), noisy], "bo": with_pops(71), "cy": noisy}
    study = load_study(recordings, cutting=CUTTING)
    assert count_losses(study)["rejected"].to_dict() == {"a": 61, "b": 61, "c": 60}
    assert len(losses_of(take_rows(study, study.groups == "ann"))) == 91
    assert len(losses_of(take_rows(study, study.groups == "bo"))) == 1
    np.savez(tmp_path / "study.npz", **study)
    assert losses_of(load_study(tmp_path / "study.npz")).equals(losses_of(study))


def test_an_array_of_that_name_from_elsewhere_is_not_taken_for_losses(study, tmp_path):
    np.savez(tmp_path / "study.npz", **{**study, "rejected": [1, 2]})
    loaded = load_study(tmp_path / "study.npz")
    assert loaded.rejected is None
    assert any("rejected is not as a Study saves it" in note for note in loaded.notes)


@pytest.mark.parametrize("share", [0.02, 0.2, 0.7])
def test_even_losses_seldom_single_out_a_class(share):
    rng = np.random.default_rng(0)
    n_singled_out = 0
    for _ in range(50):
        labels, is_lost = rng.random(200) < 0.15, rng.random(200) < share
        n_singled_out += hardest_hit(count_by_class(labels[is_lost], labels[~is_lost])) is not None
    assert n_singled_out <= 2


def test_a_class_that_loses_far_more_is_singled_out():
    counts = count_by_class(["ictal"] * 10 + ["other"] * 20, ["ictal"] * 15 + ["other"] * 480)
    assert hardest_hit(counts) == "ictal"
