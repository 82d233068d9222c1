from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skmontage.io import load_study

BLOCKS = ([0, 20], [20, 40], ["rest", "task"])


def test_the_plan_has_the_counts_that_loading_gives(run, result, record):
    for name in ("S1_day1", "S1_day2", "S2_day1"):
        record(f"data/{name}_raw.fif", annotations=BLOCKS)
    plan, study = result("inspect data --window 5"), load_study("data")
    assert plan["counts"] == {"S1": {"rest": 8, "task": 16}, "S2": {"rest": 4, "task": 8}}
    assert result("inspect data")["counts"] == pd.crosstab(study.groups, study.y).to_dict("index")
    assert (plan["channels"], plan["left_out"]) == (study.channels, {"ECG": "ECG"})
    first = plan["files"][0]
    assert (first["subject"], first["session"]) == ("S1", "day1")
    assert set(first["reasons"]) == {"label", "subject", "session"}
    assert (
        "S2_day1_raw.fif  S2       day1     rest: 10, task: 20"
        in run("inspect data --report a.html").out
    )


def test_a_written_manifest_gives_the_same_study(run, record):
    for name in ("subject1_open", "subject1_shut", "subject2_open"):
        record(f"data/{name}.fif")
    Path("lists").mkdir()
    line = "inspect data --file-labels open=1 shut=0 --manifest lists/m.csv"
    assert run(line).code == 0
    listed, named = (
        load_study("lists/m.csv"),
        load_study("data", file_labels={"open": 1, "shut": 0}),
    )
    for key in ("X", "y", "groups", "sessions"):
        assert (listed[key] == named[key]).all()
    assert "may hold your edits" in run(line).err


def test_what_is_unsettled_is_shown_and_left_blank_to_fill_in(run, result, record):
    for site in ("london", "paris"):
        record(f"{site}/subject1.fif")
    assert run("select london paris").code == 1
    plan = result("inspect london paris --manifest m.csv")
    assert plan["unsettled"] == ["label", "subject"] and "--file-labels" in plan["caution"]
    assert "the cell has no value" in run("select m.csv").err
    pd.read_csv("m.csv").assign(subject=["a", "b"], label=["x", "y"]).to_csv("m.csv", index=False)
    assert result("inspect m.csv")["counts"] == {"a": {"x": 30, "y": 0}, "b": {"x": 0, "y": 30}}
    pd.read_csv("m.csv").assign(format_version=2).to_csv("m.csv", index=False)
    with pytest.raises(ValueError, match="later version"):
        load_study("m.csv")


def test_a_table_of_features(result, table):
    counts = pd.crosstab(table["subject"], table["label"]).to_dict("index")
    assert result("inspect features.csv")["counts"] == counts


def test_a_table_of_events_is_used_and_never_overwritten(run, result, record):
    record("a.fif")
    Path("times.csv").write_text("start,stop,label\n10,20,fit\n")
    line = "inspect a.fif --events times.csv --background none"
    assert result(line)["files"][0]["epochs"] == {"fit": 5, "none": 25}
    assert "an input" in run(f"{line} --table times.csv").err
    Path("times.csv").rename("a_times.csv")
    assert "an input" in run("inspect a.fif --events *_times.csv --table a_times.csv").err


def test_guesses_are_marked_and_statements_are_not(run, result, record):
    for seed in (1, 2):
        record(f"data/S{seed}.fif", annotations=BLOCKS, seed=seed)
    guesses = " ".join(result("inspect data")["guesses"])
    assert all(words in guesses for words in ("Subjects, from", "Each kind", "Left out ECG"))
    done = run("inspect data")
    assert "a guess, from the name" in done.out and "A guess: Left out ECG" in done.err
    Path("m.csv").write_text("file,subject\ndata/S1.fif,ann\ndata/S2.fif,bo\n")
    assert result("inspect m.csv --labels rest task --drop ECG")["guesses"] == []


def test_the_flags_in_a_refusal_can_be_pasted(run, result):
    signals = np.random.default_rng(0).normal(size=(6000, 4))
    np.savez("a.npz", eeg=signals, marks=[[100, 1], [3000, 2]], fs=100)
    assert "--variables X=eeg sfreq=fs" in run("inspect a.npz").err
    refusal = run("inspect a.npz --variables X=eeg sfreq=fs onsets=marks[:,0] y=marks[:,1]").err
    flags = refusal[refusal.index("--variables") :].strip().removesuffix(".")
    flags += " --channel-names C3 X M1 M2 --rename X=C4 --unit uV --reference C3=M2 C4=M1+M2"
    plan = result(f"inspect a.npz {flags} --until-next --bads interpolate")
    assert (plan["counts"], plan["channels"][:2]) == ({"-": {"1": 14, "2": 15}}, ["C3", "C4"])


def test_a_class_may_be_called_subject(result, table):
    table.assign(label=["subject", "object"] * 60).to_csv("features.csv", index=False)
    assert result("inspect features.csv")["counts"]["a"] == {"object": 15, "subject": 15}


def test_a_flaw_that_reading_finds_is_among_the_cautions(result, record):
    for subject, seed in [("S1", 0), ("S2", 1), ("S3", 0)]:
        record(f"data/{subject}.fif", annotations=BLOCKS, seed=seed)
    for command in ("inspect data", "select data --n-channels 1 --features log-power"):
        assert "S1.fif and S3.fif" in result(command)["caution"]
