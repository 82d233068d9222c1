"""Flags that several commands share give the same figures in each."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

NAMES = ["Fz", "C3", "Cz", "C4", "Pz"]
Y, PEOPLE = np.arange(120) % 2, np.arange(120) // 40


def save(path, seed, n_times=1, **fields):
    X = np.random.default_rng(seed).normal(size=(120, 5, n_times))
    X[Y == 1, 1] += 1.5 / np.sqrt(n_times)
    np.savez(path, X=X, y=Y, groups=PEOPLE, ch_names=NAMES, **fields)
    return X


def test_every_command_scores_a_separate_study_as_scikit_learn_does(result):
    train, test = save("train.npz", seed=0), save("test.npz", seed=1)
    decisions = LinearDiscriminantAnalysis().fit(train[:, 1], Y).decision_function(test[:, 1])
    aucs = [roc_auc_score(Y[who == PEOPLE], decisions[who == PEOPLE]) for who in range(3)]

    data = "train.npz --test test.npz"
    for command in ("select", "search"):
        held_out = result(f"{command} {data} --n-channels 1")["held_out"]
        assert held_out["selected"]["score"] == pytest.approx(np.mean(aucs))
    compared = result(f"compare {data} --methods separability --sizes 1")
    assert compared["summary"][0]["score"] == pytest.approx(np.mean(aucs))
    swept = result(f"sweep {data} --sizes 1 --include C3")
    assert swept["summary"][0]["score"] == pytest.approx(np.median(aucs))


def test_a_comparison_of_electrodes_agrees_with_select(result):
    save("study.npz", seed=0, n_times=16, sfreq=32)
    flags = "study.npz --n-electrodes 3 --features bins --n-splits 3 --n-random 2"
    compared = result(f"compare {flags} --wiring choose bipolar --report report.html")
    scores = {row["selector"]: row["score"] for row in compared["summary"]}
    for wiring in ("choose", "bipolar"):
        selected = result(f"select {flags} --wiring {wiring}")
        name = f"electrodes ({wiring})"
        assert scores[name] == pytest.approx(selected["held_out"]["selected"]["score"])
        assert compared["references"][name] == selected["reference"]
    assert "electrodes (bipolar)" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("command", ["sweep", "search --n-channels 2"])
def test_a_command_that_needs_labels_blames_no_flag_that_was_not_given(run, command):
    save("study.npz", seed=0)
    done = run(f"{command} study.npz --scoring reconstruction")
    assert done.code != 0
    assert "--scoring" in done.err
    assert "--classifier" not in done.err
