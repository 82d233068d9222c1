from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def test_compare_sets_methods_beside_chance_and_the_whole_cap(table, result):
    line = "compare features.csv --methods separability pfa --sizes 1 2"
    found = result(f"{line} --table scores.csv --report r.html")
    scores = pd.DataFrame(found["summary"]).set_index(["selector", "n_channels"])["score"]
    saved = pd.read_csv("scores.csv").groupby(["selector", "n_channels"])["score"].mean()
    assert scores.to_dict() == pytest.approx(saved.to_dict())
    assert scores["separability", 2] > scores["random", 2] + 0.15
    assert found["montages"]["separability"] == ["C3", "O2"]
    assert Path("r.html").read_text(encoding="utf-8").count("<img") == 2


def test_compare_takes_only_the_default_sizes_that_can_be_had(table, result):
    found = result("compare features.csv --include C3 Cz C4 --exclude Fp1")
    assert {row["n_channels"] for row in found["summary"]} == {4, 7}


def test_search_ranks_every_layout_and_says_that_is_not_held_out(table, run, result):
    line = "search features.csv --n-channels 2"
    found = result(f"{line} --table ranking.csv --report r.html")
    layouts = {", ".join(pair) for pair in combinations(table.columns[:8], 2)}
    assert set(pd.read_csv("ranking.csv")["channels"]) == layouts
    assert (found["selected_channels"], found["held_out"]) == (["C3", "O2"], None)
    for text in (found["caution"], run(line).out, Path("r.html").read_text(encoding="utf-8")):
        assert "not held-out scores" in text


def test_search_held_out_is_free_of_the_winners_luck(result):
    X = np.random.default_rng(0).normal(size=(80, 30))
    np.savez("noise.npz", X=X, y=np.arange(80) % 2, groups=np.arange(80) // 16)
    found = result("search noise.npz --n-channels 2 --held-out")
    assert found["held_out"]["selected"]["score"] < found["ranking"][0]["score"] - 0.1


def test_a_race_with_lightgbm_by_patient_resumes(table, result, run):
    pytest.importorskip("lightgbm")
    Path("focus.csv").write_text("subject,focus\na,left\nb,left\nc,right\nd,right\n")
    line = (
        "search features.csv --n-channels 2 --strategy race --max-fits 40 --n-finalists 2 "
        "--classifier lightgbm --scoring partial_pr_auc --cv patient --n-splits 3 "
        "--stratify focus.csv --checkpoint work.sqlite"
    )
    first, again = result(line), result(line)
    assert first["ranking"] == again["ranking"]
    assert 0 < first["n_fits"] == again["n_resumed"] <= 40
    assert again["n_fits"] == 0
    other = run(f"{line} --seed 1")
    assert other.code == 1
    assert "work.sqlite" in other.err


def test_search_on_a_dask_cluster(table, result):
    distributed = pytest.importorskip("distributed")
    line = "search features.csv --n-channels 2"
    options = {"n_workers": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster:
        remote = result(f"{line} --scheduler {cluster.scheduler_address}")
        assert cluster.workers[0].state.executed_count > 0
    assert remote["ranking"] == result(line)["ranking"]


def test_epochs_avoids_an_artifact_and_reads_microvolts(record, result):
    def jolt(signals, times):
        signals[0, (times > 10.8) & (times < 11.2)] *= 20

    record("night_raw.fif", jolt)
    found = result("epochs night_raw.fif --table epochs.csv --report r.html")
    assert (found["start_seconds"], found["stop_seconds"]) == (12, 60)
    assert pd.read_csv("epochs.csv")["kept"].tolist() == [False] * 6 + [True] * 24
    assert "Other lengths" in Path("r.html").read_text(encoding="utf-8")
    assert result("epochs night_raw.fif --threshold 150")["start"] == 6
    assert result("epochs night_raw.fif --threshold 5000")["start"] == 0


def test_a_run_of_epochs_does_not_span_a_stretch_marked_bad(record, result):
    record("night_raw.fif", annotations=([40.5], [1], ["BAD_move"]))
    found = result("epochs night_raw.fif")
    assert (found["start_seconds"], found["stop_seconds"]) == (0, 40)


def test_epochs_from_a_table_of_quality(result):
    Path("quality.csv").write_text("C3,C4\n-1,-1\n2,1\n-1,0\n3,3\n-5,-5\n1,1\n")
    found = result("epochs quality.csv --objective sum")
    assert (found["start"], found["stop"], found["objective"]) == (1, 4, 4)


@pytest.mark.parametrize(
    ("name", "other_signal"),
    [("PN00-5_sample.edf", "EKG EKG"), ("test.bdf", "Status"), ("test.vhdr", "HL")],
)
def test_epochs_of_real_files(data_dir, result, name, other_signal):
    found = result(f"epochs '{data_dir / 'formats' / name}' --window 0.25")
    assert found["stop"] > found["start"]
    assert other_signal in found["left_out"]


def test_demo(result, monkeypatch):
    monkeypatch.setattr("skmontage.workflows.select.MOST_PAIRS", 2)  # of electrodes to lose
    found = result("demo")
    best = max(found["grid"], key=lambda row: row["score"])
    assert (found["alpha"], found["lam"]) == (best["alpha"], best["lam"])
    assert found["simulated"]
    assert set(found["planted"]) <= set(found["selected_channels"])
    held_out = found["held_out"]
    assert held_out["selected"]["score"] > held_out["random"]["score"]
    # Every test subject meets the very montage that the grid search settled on.
    assert [split["channels"] for split in held_out["splits"]] == [found["selected_channels"]] * 6
    assert "This EEG is simulated" in Path("skmontage-demo.html").read_text(encoding="utf-8")
