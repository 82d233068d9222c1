import json
import re

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from mne.decoding import Vectorizer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import KFold, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmontage import (
    ForwardChannelSelector,
    MIPChannelSelector,
    SeparabilitySelector,
    SpectralFeatures,
    assess_montage,
)
from skmontage.cli import main
from skmontage.datasets import make_band_power_study
from skmontage.io import load_study

NAMES = ["F3", "F4", "C3", "Cz", "C4", "Pz", "O1", "O2"]


@pytest.fixture(scope="module")
def study():
    return make_band_power_study(
        n_subjects=4, n_epochs=40, channels=NAMES, effect=2, random_state=0
    )


def assert_same_as_the_command(selector, path, flags, folder, capsys):
    result = assess_montage(selector, load_study(path))
    result.save_report(folder / "ours.html")
    assert main(["select", str(path), *flags, "--json", "--report", f"{folder}/its.html"]) == 0
    ours, its = result.to_dict(), json.loads(capsys.readouterr().out)
    assert ours["settings"].pop("command") != its["settings"].pop("command")
    assert ours == its
    pages = [(folder / f"{name}.html").read_text("utf-8") for name in ("ours", "its")]
    assert len({re.sub(r"<td>Command</td>\n.*", "", page) for page in pages}) == 1


@pytest.mark.parametrize(
    ("selector", "flags"),
    [
        (ForwardChannelSelector(n_channels=2), "--method forward --n-channels 2"),
        (MIPChannelSelector(costs={"C3": 3}), "--method mip --costs C3=3"),
    ],
)
def test_python_and_the_command_line_agree(study, selector, flags, tmp_path, capsys):
    np.savez(tmp_path / "study.npz", **study)
    assert_same_as_the_command(selector, tmp_path / "study.npz", flags.split(), tmp_path, capsys)


@pytest.mark.parametrize("name", ["match", "seizure"])
def test_they_agree_on_real_eeg(data_dir, name, tmp_path, capsys):
    path = data_dir / "epochs" / f"{name}.npz"
    assert_same_as_the_command(SeparabilitySelector(), path, [], tmp_path, capsys)


def test_scores_are_those_of_a_pipeline_for_each_subject(study):
    select = SeparabilitySelector(n_channels=2)
    judge = StandardScaler(), LDA(solver="lsqr", shrinkage="auto")
    pipe = make_pipeline(SpectralFeatures(study.sfreq), select, Vectorizer(), *judge)
    options = {"groups": study.groups, "cv": LeaveOneGroupOut(), "scoring": "roc_auc"}
    expected = cross_val_score(pipe, study.X, study.y, **options)
    epochs = mne.EpochsArray(study.X, mne.create_info(NAMES, study.sfreq, "eeg"), verbose="error")
    for result in (
        assess_montage(select, study),
        assess_montage(select, epochs, study.y, groups=study.groups),
        assess_montage(pipe[:2], study.X, study.y, groups=study.groups, channels=NAMES),
    ):
        np.testing.assert_allclose(result.by_subject["selected"], expected)
        assert result.summary.loc["selected", "score"] == pytest.approx(expected.mean())
        assert set(result.selected_channels) < set(study.planted)
    assert not hasattr(select, "selected_channels_")


def test_a_criterion_for_signals_gets_the_signals(study):
    select = SeparabilitySelector(n_channels=3, criterion="riemann", channels=NAMES)
    expected = select.fit(study.X, study.y).selected_channels_
    result = assess_montage(select, study)
    assert result.selected_channels == expected
    assert result.to_dict()["settings"]["features"] == "log band power"


@pytest.mark.parametrize("entry", [["c4", "C3"], SelectKBest(k=2)])
def test_any_entry_gets_a_whole_report(study, entry, tmp_path):
    result = assess_montage(entry, study, scoring="neg_log_loss", n_random=2)
    result.save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<img") == 3 and "1 electrode lost" in page
    if isinstance(entry, list):
        assert "flatters" in result.caution and "afresh" not in page
    else:
        assert "flatters" not in result.caution and "afresh" in page
    row = result.summary.loc["selected"]
    assert f"{row.score_low:.3f} to {row.score_high:.3f}" in repr(result)


def test_the_notebook_display(study):
    backend, result = plt.get_backend(), assess_montage(["C3", "C4"], study)
    plt.close("all")
    plt.switch_backend("svg")
    try:
        html = result._repr_html_()
        assert (plt.get_backend(), plt.get_fignums()) == ("svg", [])
    finally:
        plt.switch_backend(backend)
    assert html.count("<img") == 1 and "<style" not in html
    assert all(f"{score:.3f}" in html for score in result.summary["score"])


def test_what_cannot_be_kept_whole_is_said(study):
    one = np.zeros(len(study.y))
    result = assess_montage(["C3"], study, groups=one, sessions=study.groups)
    assert result.to_dict()["held_out"]["split_by"] == "session"
    assert "could not be split by subject" in result.caution
    with pytest.warns(UserWarning, match="groups parameter is ignored"):
        leaky = assess_montage(["C3"], study, cv=KFold(3, shuffle=True, random_state=0))
    assert "a subject on both sides" in leaky.caution
    assert leaky.to_dict()["held_out"]["split_by"] is None


def test_a_warning_is_a_note_and_comes_once(planted):
    planted.X[:, 0] = 1
    with pytest.warns(UserWarning, match="Flat channels") as caught:
        result = assess_montage(SeparabilitySelector(n_channels=2), planted.X, planted.y)
    assert [str(warning.message) for warning in caught] == result.notes
    assert result.by_subject is None


def test_subjects_of_one_class_have_no_auc(planted):
    with pytest.warns(UserWarning, match="Each recording holds one class"):
        result = assess_montage(["ch2"], planted.X, planted.y, groups=np.arange(180) % 6)
    assert result.by_subject.shape == (6, 3) and result.by_subject.isna().all(axis=None)
