from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedGroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmontage import Montage, SeparabilitySelector
from skmontage.evaluation.models.named import CLASSIFIERS
from skmontage.features.sets import FEATURE_SETS, as_transformer
from skmontage.io import load_result
from skmontage.workflows.methods import METHODS

SELECT = "select features.csv"


def test_scores_equal_a_scikit_learn_pipeline_split_by_subject(table, result):
    found = result(f"{SELECT} --n-channels 4")
    X, held_out = table.iloc[:, :8].to_numpy(), found["held_out"]
    judge = StandardScaler(), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    for name, steps in [("selected", [SeparabilitySelector(n_channels=4)]), ("all", [])]:
        expected = cross_val_score(
            make_pipeline(*steps, *judge),
            X,
            table["label"],
            groups=table["subject"],
            cv=StratifiedGroupKFold(4),
            scoring="roc_auc",
        )
        assert [split[name] for split in held_out["splits"]] == pytest.approx(expected)
        assert held_out[name]["score"] == pytest.approx(expected.mean())
    assert {"C3", "O2"} < set(found["selected_channels"])
    assert (found["setup_minutes"], held_out["split_by"], found["caution"]) == (
        12.5,
        "subject",
        None,
    )
    assert held_out["random"]["score"] < held_out["selected"]["score"]


def test_noise_scores_at_chance(result):
    scores = []
    for seed in range(5):
        X = np.random.default_rng(seed).normal(size=(60, 150))
        np.savez("noise.npz", X=X, y=np.arange(60) % 2, groups=np.arange(60) // 12)
        found = result("select noise.npz --n-channels 6 --n-random 1")
        scores.append(found["held_out"]["selected"]["score"])
    assert np.mean(scores) == pytest.approx(0.5, abs=0.1)  # choosing first would give about 0.85


def test_random_montages_match_each_splits_own_size(table, result):
    held_out = result(SELECT)["held_out"]
    sizes = [len(split["channels"]) for split in held_out["splits"]]
    assert len(set(sizes)) > 1
    assert held_out["random"]["n_channels"] == pytest.approx(np.mean(sizes))


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"pfa", "reconstruction"}))
def test_methods_find_the_planted_channels(table, result, method):
    found = result(f"{SELECT} --method {method} --n-channels 2 --positive move")
    assert (found["method"], found["selected_channels"]) == (method, ["C3", "O2"])


@pytest.mark.parametrize("classifier", sorted(set(CLASSIFIERS) - {"lightgbm", "blend"}))
def test_classifiers(table, result, classifier):
    found = result(f"{SELECT} --n-channels 2 --classifier {classifier} --n-random 2")
    assert found["held_out"]["selected"]["score"] > 0.85


def test_the_second_opinion_is_the_score_of_the_blend(table, result):
    line = f"{SELECT} --n-channels 2 --n-splits 2 --n-random 1"
    beside, alone = result(line, blend=True), result(f"{line} --classifier blend", blend=True)
    assert 0.85 < beside["blend"]["score"] == pytest.approx(alone["held_out"]["selected"]["score"])
    assert "blend" not in alone


def test_constraints_hold_in_every_split(table, result):
    found = result(f"{SELECT} --symmetric --include Cz --exclude fp1,FP2 --region-max occipital=0")
    for montage in [
        found["selected_channels"],
        *(s["channels"] for s in found["held_out"]["splits"]),
    ]:
        assert set(montage) - {"Pz"} == {"C3", "Cz", "C4"}


def test_mutual_information_obeys_constraints(table, result):
    found = result(f"{SELECT} --method mutual-info --symmetric --n-channels 4")
    assert (found["method"], found["selected_channels"]) == (
        "mutual-info",
        ["C3", "C4", "O1", "O2"],
    )


def test_a_budget_buys_the_most_usefulness_at_the_given_costs(table, result):
    found = result(f"{SELECT} --method mip --budget 2.5 --costs C3=5 O2=2 --out kept.csv")
    assert (found["selected_channels"], found["cost"]) == (["O2"], 2)
    assert Montage.read("kept.csv").costs.tolist() == [2]


def test_it_says_when_it_cannot_split_by_subject(table, run, result):
    table.drop(columns="subject").to_csv("nobody.csv", index=False)
    done = run("select nobody.csv --n-channels 2")
    assert "new people" not in done.err
    assert "could not be split by subject" in done.out
    assert result("select nobody.csv --n-channels 2")["held_out"]["split_by"] is None


def test_one_subject_a_class_has_a_montage_and_no_score(table, run, result):
    table.assign(subject=table["label"]).to_csv("features.csv", index=False)
    for line in (
        f"{SELECT} --method sffs",
        f"{SELECT} --alpha-path",
        "search features.csv --held-out",
    ):
        size = "" if "alpha" in line else "--n-channels 2"
        found = result(f"{line} {size} --report r.html")
        assert "C3" in found["selected_channels"] and found["held_out"] is None
        assert "Record each class at least five separate times" in found["caution"]
    assert "Record each class" in run("compare features.csv").err


def test_permutations(table, run, result):
    found = result(f"{SELECT} --n-channels 2 --n-permutations 9")["held_out"]["permutation"]
    assert (found["p_value"], len(found["scores"])) == (0.1, 9)
    assert "p = 0.1" in run(f"{SELECT} --n-channels 2 --n-permutations 9").out
    assert run(f"{SELECT} --alpha-path --n-permutations 9").code == 2


def test_a_search_runs_with_two_subjects(table, result):
    table.query("subject in ['a', 'b']").to_csv("two.csv", index=False)
    found = result("select two.csv --method forward --n-channels 2")
    assert (len(found["held_out"]["splits"]), found["notes"]) == (2, [])


def test_the_rarer_class_is_the_one_to_detect(table, result):
    rare = table[(table["label"] == "rest") | (table.index % 8 == 1)]  # "move" sorts first
    rare.to_csv("rare.csv", index=False)
    line = "select rare.csv --n-channels 2 --scoring partial_pr_auc"
    found, other = result(line), result(f"{line} --positive rest")
    assert "detect is move" in found["notes"][0]
    assert found["held_out"]["random"]["score"] < 0.7 < other["held_out"]["random"]["score"]


def test_several_settings_give_the_path_and_its_recommended_point(table, result):
    found = result(f"{SELECT} --alpha 0.3,0.5 0.9 --lam 0 2 --table path.csv")
    (point,) = [row for row in found["alpha_path"] if row["recommended"]]
    assert len(found["alpha_path"]) == len(pd.read_csv("path.csv")) == 6
    assert (found["alpha"], found["lam"]) == (point["alpha"], point["lam"])
    assert found["selected_channels"] == point["channels"]
    assert found["held_out"]["selected"]["score"] == pytest.approx(point["score"])
    assert "optimistic" in found["caution"]


def test_usefulness_without_labels_has_a_montage_and_no_score(result):
    Path("use.csv").write_text(
        "subject,electrode,usefulness\n1,a,5\n1,b,4\n1,c,3\n2,a,5\n2,b,4\n2,c,3"
    )
    Path("cap.csv").write_text("name,cost\na,9\nb,1\nc,1\n")
    found = result("select use.csv --montage cap.csv --alpha 0.5 --report one.html")
    assert (found["selected_channels"], found["held_out"]) == (["b", "c"], None)
    assert "no held-out score" in found["caution"]
    assert "no head plot" in Path("one.html").read_text(encoding="utf-8")
    path = result("select use.csv --alpha-path")
    assert (len(path["alpha_path"]), path["alpha"]) == (9, 0.6)
    assert "no setting can be recommended" in path["notes"][-1]


def test_whole_files_get_band_power(record, result):
    def alpha_at_o1(signals, times):
        signals[6] += np.sin(2 * np.pi * 10 * times)

    for subject in range(3):
        record(f"eeg/sub-{subject}_open_raw.fif", seed=subject)
        record(f"eeg/sub-{subject}_shut_raw.fif", alpha_at_o1, seed=10 + subject)
    line = "select eeg --file-labels open shut=closed --n-channels 1"
    found = result(f"{line} --window 1")
    assert (found["selected_channels"], found["left_out"]) == (["O1"], {"ECG": "ECG"})
    assert found["settings"]["features"] == "log band power"
    assert "Left out ECG: ECG." in found["notes"]
    assert result(f"{line} --features short")["selected_channels"] == ["O1"]


def test_short_events_get_time_bins(record, result):
    def response_at_pz(signals, times):
        signals[5] += 2 * (abs(times % 2 - 1.35) < 0.1)

    record("oddball_raw.fif", response_at_pz, (range(1, 59), 0, ["target", "other"] * 29))
    found = result("select oddball_raw.fif --n-channels 1", blend=True)
    assert found["selected_channels"] == ["Pz"]
    assert found["blend"]["score"] > 0.9
    assert any("time bins" in note for note in found["notes"])
    overridden = result("select oddball_raw.fif --n-channels 1 --features log-power")
    assert overridden["settings"]["features"] == "log band power"


@pytest.mark.parametrize("features", sorted(set(FEATURE_SETS) - {"raw"}))
def test_no_feature_learns_from_other_epochs(features):
    extractor = as_transformer(features)
    if features not in ("bins", "time"):
        extractor.set_params(sfreq=128)
    X = np.random.default_rng(0).normal(size=(30, 2, 256)) * np.arange(1, 31)[:, None, None]
    assert extractor.fit_transform(X)[:2] == pytest.approx(extractor.fit_transform(X[:2]))


def test_files_hold_what_was_printed(table, result):
    outs = "--out r.json --out kept.csv --out sub-1_electrodes.tsv --report r.html"
    found = result(f"{SELECT} --n-channels 2 {outs}")
    assert load_result("r.json") == found
    assert (
        Montage.read("kept.csv").names == Montage.read("sub-1_electrodes.tsv").names == ["C3", "O2"]
    )
    assert found["robustness"][0]["score"] == pytest.approx(found["held_out"]["selected"]["score"])
    page = Path("r.html").read_text(encoding="utf-8")
    assert page.count("<img") == 3
    for text in ["1 electrode lost", "Settings", f"{found['held_out']['selected']['score']:.3f}"]:
        assert text in page


def test_names_and_labels_stay_text_in_the_report(table, run):
    table = table.rename(columns={"C3": "EEG <b>$x^$&"}).replace({"move": "<script>1</script>"})
    table.to_csv("odd.csv", index=False)
    assert run("select odd.csv --n-channels 2 --n-random 1 --report r.html").code == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert "EEG &lt;b&gt;$x^$&amp;" in page
    assert "&lt;script&gt;" in page
    assert "<script" not in page


def test_eyes_closed_shows_at_the_back_of_a_real_head(data_dir, result):
    folder = data_dir / "recordings" / "eegmmidb"
    found = result(f"select '{folder}' --file-labels R01=open R02=closed --n-channels 2")
    assert any(name.startswith(("O", "Po", "Iz")) for name in found["selected_channels"])
    assert found["held_out"]["selected"]["score"] > found["held_out"]["random"]["score"]


def test_consensus_without_subjects_gives_advice_for_the_command_line(result, table):
    table.drop(columns="subject").to_csv("features.csv", index=False)
    notes = " ".join(result("select features.csv --method consensus --n-channels 2")["notes"])
    assert "Say whose each sample is" in notes
    assert "fit(" not in notes
