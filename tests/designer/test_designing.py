"""The designer's answers and exports, as the page asks for them."""

import json
import pickle
from copy import deepcopy
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from sklearn.metrics import roc_auc_score

from skmontage import Constraints, Montage, SeparabilitySelector, TimeBins, assess_montage
from skmontage.evaluation import seal_people
from skmontage.io import Cutting
from skmontage.study import take_rows

FIGURES = ["score", "score_low", "score_high"]
QUESTIONS = ["score", "changes", "rivals", "tried"]


def figures(answer):
    return pytest.approx([answer["score"], answer["low"], answer["high"]])


def test_it_opens_on_the_working_peoples_recommendation_and_score(start, study):
    client = start(study)
    working, _ = seal_people(study, client.designer.sealed)
    kept = assess_montage(SeparabilitySelector(), working, n_random=1).selected_channels
    assert client.designer.selected_channels == kept
    result = assess_montage(kept, working, features="bins", n_random=2)
    answer = client.post("ask/score", channels=kept)
    assert result.summary.loc["selected", FIGURES].tolist() == figures(answer)
    people = [person["score"] for person in answer["people"]]
    assert people == pytest.approx(result.by_subject["selected"].tolist())
    rivals = client.post("ask/rivals", channels=kept)
    assert result.summary.loc["all", FIGURES].tolist() == figures(rivals["whole_cap"])
    assert rivals["random"] == pytest.approx(result.summary.loc["random", "score"])


def test_nothing_before_a_test_depends_on_the_sealed_people(start, study):
    def everything(client):
        shown = [client.state(), client.post("ask/curve")]
        shown += [client.post("task/solve", alpha=0.4, lam=1), client.post("task/complete", size=2)]
        shown += [client.post("edit/reference", channel="Cz"), client.post("task/recommend")]
        montage = shown[-1]["montage"]
        shown += [client.post(f"ask/{name}", **montage) for name in QUESTIONS]
        exports = ["montage.csv", "design.json", "design.py"]
        shown += [client.post(f"export/{name}") for name in exports]
        decoder = pickle.loads(client.post("export/decoder.pkl"))
        return [*shown, decoder.decision_function(study.X).tolist()]

    first, changed = start(study), deepcopy(study)
    rows = np.isin(study.groups.astype(str), first.designer.sealed)
    changed.y[rows] = 1 - study.y[rows]
    changed.X[rows] = 50 * np.random.default_rng(0).normal(size=study.X[rows].shape)
    changed.X[rows, 7] = 0
    changed.notes = ["Dropped 7 noisy epochs."]
    assert everything(first) == everything(start(changed))


@pytest.mark.parametrize("reference", [None, "C4"])
def test_a_test_is_counted_and_its_exports_give_its_scores_again(start, study, reference):
    client = start(study)
    client.keep("Fz", "Pz", reference=reference)
    untested = {"study": study}
    exec(client.post("export/design.py"), untested)
    assert "test" not in untested

    (test,) = client.post("task/test")["tests"]
    linear, blend = test["scores"]
    ran = {"study": study}
    exec(client.post("export/design.py"), ran)
    working = client.post("ask/score", **test)
    for name, answer in [("result", working), ("test", linear), ("blend", blend)]:
        assert ran[name].summary.loc["selected", FIGURES].tolist() == figures(answer)

    sealed = ran["sealed"]
    for name, answer in [("decoder.pkl", linear), ("blend.pkl", blend)]:
        decoder = pickle.loads(client.post(f"export/{name}"))
        table = pd.DataFrame({"y": sealed.y, "p": decoder.predict_proba(sealed.X)[:, 1]})
        aucs = [roc_auc_score(part["y"], part["p"]) for _, part in table.groupby(sealed.groups)]
        assert (np.mean(aucs), decoder.sealed_tests_) == (pytest.approx(answer["score"]), 1)


def test_a_design_opens_again_and_its_count_never_falls(start, study, tmp_path):
    study.grouped_by = "group"
    client = start(study, seal=[1, 2])
    client.post("edit/hold")
    for tool, channel in [("pin", "P7"), ("forbid", "Fz"), ("reference", "Cz")]:
        client.post(f"edit/{tool}", channel=channel)
    client.post("edit/cost", channel="P7", cost=2.5)
    before_the_test = json.loads(client.post("export/design.json"))
    assert "separate study" not in client.post("task/test")["tests"][0]["verdict"]
    client.designer.save(tmp_path / "design.json")
    saved = json.loads((tmp_path / "design.json").read_text())

    again = start(study, design=tmp_path / "design.json")
    assert (again.designer.sealed, again.designer.n_tests) == (["1", "2"], 1)
    assert json.loads(again.post("export/design.json")) == saved
    assert len(again.post("open", **saved)["tests"]) == 1
    assert len(again.post("open", **before_the_test)["tests"]) == 1

    before = again.state()
    for change, problem in [
        ({"format_version": 2}, "Upgrade skmontage"),
        ({"sealed": ["1", "3"]}, "with 1, 3 sealed"),
        ({"tried": [{"channels": ["T7"]}]}, "no such channel"),
        ({"montage": saved["montage"] | {"channels": ["Fz"]}}, "keeps a forbidden one"),
        ({"tests": [{}]}, "needs a list as 'scores'"),
    ]:
        assert problem in again.post("open", 400, **saved | change)["error"]
    assert again.state() == before


def test_undo_takes_a_whole_drag_of_a_slider_back(start, study):
    client = start(study)
    first = client.state()["design"]["montage"]
    for alpha in (0.2, 0.5, 0.9):
        last = client.post("task/solve", alpha=alpha, lam=0.5, gesture="one")["montage"]
    undone = client.post("edit/undo")
    assert (undone["montage"], undone["can_undo"]) == (first, False)
    assert client.post("edit/redo")["montage"] == last != first


def test_constraints_bind_the_suggestions_and_a_breach_is_named(start, study):
    client = start(study, constraints=Constraints(budget=3), costs={"Pz": 2})
    assert client.state()["design"]["montage"]["cost"] <= 3
    assert client.keep("Fz", "Pz", "O1")["broken"] == ["budget=3"]
    assert "budget" in client.post("task/complete", 400, size=4)["error"]
    assert client.designer.selected_channels == ["Fz", "Pz", "O1"]


def test_too_few_to_seal_get_the_nested_score(start, study):
    few = take_rows(study, study.groups < 3)
    client = start(few)
    assert "too few people" in client.state()["study"]["sealing"]
    assert "Nobody is sealed" in client.post("task/test", 400)["error"]
    nested = client.post("task/nested")["nested"]
    result = assess_montage(SeparabilitySelector(), few, n_random=1)
    assert result.summary.loc["selected", FIGURES].tolist() == figures(nested["scores"][0])
    assert b"tested 0 times" in client.post("export/design.py")


def test_a_separate_study_is_what_is_sealed(start, study):
    working, sealed = seal_people(study, [0, 1])
    client = start(working, test=sealed)
    client.keep("Pz")
    result = assess_montage(["Pz"], working, test=sealed, features="bins", n_random=1)
    (test,) = client.post("task/test")["tests"]
    assert result.summary.loc["selected", FIGURES].tolist() == figures(test["scores"][0])


def test_names_stay_text_in_the_exports(start, study, tmp_path):
    names = ["=1+1", "<script>alert(1)</script>", "'); raise SystemExit #", r"$\frac$"]
    study.update(X=TimeBins().fit_transform(study.X[:, :4]), channels=names, kind="features")
    study.groups = np.char.add("<i>\nraise SystemExit #", study.groups.astype(str))
    client = start(study)
    client.keep(*names)
    assert "cannot be changed" in client.post("edit/reference", 400, channel="=1+1")["error"]

    csv = client.post("export/montage.csv")
    assert pd.read_csv(BytesIO(csv))["name"][0] == "'=1+1"
    (tmp_path / "montage.csv").write_bytes(csv)
    assert Montage.read(tmp_path / "montage.csv").names == names
    report = client.post("export/report.html").decode()
    assert "&lt;script&gt;" in report
    assert "<script" not in report
    assert "These scores are optimistic" in report
    ran = {"study": study}
    exec(client.post("export/design.py"), ran)
    assert ran["result"].selected_channels == names
    assert client.post("export/placement-sheet.pdf").startswith(b"%PDF")


def test_the_report_never_says_that_a_montage_made_by_hand_was_chosen_afresh(start, study):
    client = start(study)
    client.keep("Pz", reference="Cz")
    report = client.post("export/report.html").decode()
    assert "on these very channels" in report
    assert "Optimistic AUC" in report
    assert not any(words in report for words in ("chosen afresh", "chosen again", "Held-out"))


@pytest.mark.parametrize(
    ("names", "reference", "words"),
    [
        (["O1..", "O2.."], None, ["2 electrodes, and the study's", "O1   left, occipital"]),
        (["O1", "O2"], ["M1", "M2"], ["2 electrodes, and the study's reference (M1+M2)"]),
        (["O1", "O2"], {"o1": "M2", "o2": "M1"}, ["4 electrodes, with", "O1   against M2", "M1"]),
        (["O1", "O2"], {"O1": "M2"}, ["3 electrodes, and the study's reference (as recorded)"]),
        (["Fz-Cz", "Cz-Pz"], None, ["3 electrodes, measured in pairs"]),
        (["Cz", "X1"], None, ["Not all of these have a known position. From above"]),
    ],
)
def test_the_sheet_says_where_the_electrodes_and_their_references_go(
    start, study, names, reference, words
):
    study.update(X=study.X[:, :2], channels=names, montage=None)
    study.cutting = Cutting(reference=reference)
    client = start(study, features="bins")
    minutes = client.keep(*names)["montage"]["minutes"]
    (sheet,) = PdfReader(BytesIO(client.post("export/placement-sheet.pdf"))).pages
    for text in [*words, f"About {minutes}"]:
        assert text in sheet.extract_text()


def test_the_curve_has_only_the_sizes_that_the_forbidden_channels_leave(start, study):
    client = start(study, exclude=["Fp1", "Fp2", "C3", "C4"])
    assert [len(point["channels"]) for point in client.post("ask/curve")] == [1, 2, 3, 4, 6]
