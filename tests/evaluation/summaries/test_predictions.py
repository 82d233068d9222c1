"""Every printed score can be computed again from the predictions, with scikit-learn alone."""

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut, cross_val_predict

from skmontage import SeparabilitySelector, Study, assess_montage
from skmontage.evaluation import PatientSplit

pytestmark = pytest.mark.filterwarnings("ignore:Each recording holds|These splits test")

PEOPLE = np.repeat(np.arange(12), 18)
NAMES = ["C3", "Cz", "C4", "Pz"]
TARGETS = {
    "classes": np.arange(216) % 2,
    "three classes": np.arange(216) % 3,
    "one label": PEOPLE % 2,
    "numbers": np.random.default_rng(0).normal(size=216),
    "one value": np.random.default_rng(0).normal(size=12)[PEOPLE],
}


def study_of(y, seed=1, **more):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(216, 4)) + 0.7 * rng.normal(size=(12, 4))[PEOPLE]
    X[:, 0] += 1.2 * y
    about = {"groups": PEOPLE, "grouped_by": "subject", "channels": NAMES, "kind": "features"}
    return Study(X=X, y=y, **about | more)


def assess(study, **options):
    return assess_montage(SeparabilitySelector(n_channels=2), study, n_random=2, **options)


def auc(rows):
    if "score" in rows:
        return metrics.roc_auc_score(rows["y"], rows["score"], sample_weight=rows.get("weight"))
    return np.mean([metrics.roc_auc_score(rows["y"] == k, rows[f"score_{k}"]) for k in range(3)])


MEASURES = {
    "roc_auc": auc,
    "accuracy": lambda rows: metrics.accuracy_score(rows["y"], rows["predicted"]),
    "f1": lambda rows: metrics.f1_score(rows["y"], rows["predicted"]),
    "neg_log_loss": lambda rows: -metrics.log_loss(rows["y"], rows["probability_1"]),
    "r2": lambda rows: metrics.r2_score(rows["y"], rows["score"]),
    "neg_mean_absolute_error": lambda rows: -metrics.mean_absolute_error(rows["y"], rows["score"]),
}


def within(table, measure):
    splits = table.groupby(["subject", "split"])[list(table)].apply(measure)
    return splits.groupby("subject").mean().mean()


@pytest.mark.parametrize(
    ("target", "scoring", "options"),
    [
        ("classes", "roc_auc", {}),
        ("classes", "roc_auc", {"cv": PatientSplit(6, random_state=0)}),
        ("classes", "roc_auc", {"sample_weight": 1 + np.arange(216) % 5 / 2}),
        ("classes", "roc_auc", {"test": study_of(TARGETS["classes"], 2, groups=PEOPLE + 12)}),
        ("classes", "accuracy", {}),
        ("classes", "f1", {}),
        ("classes", "neg_log_loss", {}),
        ("three classes", "roc_auc", {}),
        ("numbers", "r2", {}),
        ("numbers", "neg_mean_absolute_error", {}),
    ],
)
def test_a_score_within_people_is_the_mean_of_their_own(target, scoring, options):
    result = assess(study_of(TARGETS[target]), scoring=scoring, **options)
    figures, measure = result.to_dict()["held_out"], MEASURES[scoring]
    assert figures["definition"] == "within people" and "within people" in str(result)
    assert figures["selected"]["score"] == pytest.approx(within(result.predictions, measure))
    assert figures["across"]["score"] == pytest.approx(measure(result.predictions))


@pytest.mark.parametrize(
    ("target", "scoring", "options"),
    [
        ("one label", "roc_auc", {}),
        ("one label", "roc_auc", {"cv": LeaveOneGroupOut()}),
        ("one label", "roc_auc", {"test": study_of(TARGETS["one label"], 2, groups=PEOPLE + 12)}),
        ("one label", "f1", {}),
        ("one value", "r2", {}),
        ("one value", "neg_mean_absolute_error", {"cv": LeaveOneGroupOut()}),
    ],
)
def test_a_score_across_people_is_of_all_the_decisions(target, scoring, options):
    result = assess(study_of(TARGETS[target]), scoring=scoring, **options)
    row = result.summary.loc["selected"]
    assert row["definition"] == "across people" and "across people" in str(result)
    assert row["score"] == pytest.approx(MEASURES[scoring](result.predictions))
    assert row["score_low"] < row["score"] < row["score_high"]


def test_the_decisions_are_scikit_learns_and_speak_for_the_positive_class():
    study, lda = study_of(TARGETS["classes"]), LinearDiscriminantAnalysis()
    study.update(y=np.array(["rest", "move"])[study.y])
    options = {"estimator": lda, "cv": GroupKFold(3), "n_random": 1}
    expected = cross_val_predict(
        lda, study.X[:, :2], study.y, groups=PEOPLE, cv=GroupKFold(3), method="decision_function"
    )
    for positive, sign in [(None, 1), ("move", -1)]:
        table = assess_montage(NAMES[:2], study, positive=positive, **options).predictions
        assert list(table) == ["split", "row", "subject", "y", "score"]
        table = table.sort_values("row")
        assert table["y"].tolist() == study.y.tolist()
        assert table["subject"].tolist() == PEOPLE.tolist()
        assert table["score"].to_numpy() == pytest.approx(sign * expected)


def test_sensitivity_is_the_best_of_every_threshold():
    result = assess(study_of(TARGETS["classes"]))
    events, others = (result.predictions.query(f"y == {y}")["score"] for y in (1, 0))
    for point in result.to_dict()["held_out"]["sensitivity"]:
        fit = [cut for cut in events if (others < cut).mean() >= point["specificity"]]
        assert point["sensitivity"] == pytest.approx((events >= min(fit)).mean())


def test_people_without_a_score_of_their_own_count_only_across_people():
    result = assess(study_of(TARGETS["classes"] * (PEOPLE >= 3)))
    figures, table = result.to_dict()["held_out"], result.predictions
    assert figures["selected"]["score"] == pytest.approx(within(table.query("subject >= 3"), auc))
    assert figures["across"]["score"] == pytest.approx(auc(table))
    assert "leaves out 3 of the 12" in result.caution

    mostly_one_label = assess(study_of(np.where(PEOPLE < 3, TARGETS["classes"], PEOPLE % 2)))
    assert mostly_one_label.summary.loc["selected", "definition"] == "across people"


def test_files_stand_for_people_and_one_person_has_a_mean_over_splits():
    files = assess(study_of(TARGETS["classes"], grouped_by="file"))
    assert files.summary.loc["selected", "definition"] == "within files"
    alone = assess(study_of(TARGETS["classes"], groups=None, grouped_by=None))
    row, table = alone.summary.loc["selected"], alone.predictions
    assert row["definition"] == "over splits" and pd.isna(table["subject"]).all()
    assert row["score"] == pytest.approx(table.groupby("split")[["y", "score"]].apply(auc).mean())


def test_telling_people_apart_is_no_effect():
    rng = np.random.default_rng(0)
    y = (np.arange(216) % 18 < np.where(PEOPLE % 2, 15, 3)).astype(int)
    study = study_of(y)
    study.update(X=rng.normal(size=(216, 4)) + 4 * (PEOPLE % 2)[:, None])
    result = assess(study)
    assert result.summary.loc["selected", "score_low"] < 0.5
    assert "telling the people apart" in result.caution and "above chance" not in str(result)


def test_a_scoring_function_of_ones_own_keeps_its_mean_over_splits():
    def hits(model, X, y):
        return np.mean(model.predict(X) == y)

    result = assess(study_of(TARGETS["classes"]), scoring=hits)
    splits = result.predictions.groupby("split")[["y", "predicted"]].apply(MEASURES["accuracy"])
    assert result.summary.loc["selected", "score"] == pytest.approx(splits.mean())


@pytest.mark.parametrize(
    ("target", "cv", "is_said"),
    [
        ("one label", LeaveOneGroupOut(), True),
        ("one label", 5, False),
        ("one label", PatientSplit(5, test_size=1 / 3, random_state=0), False),
        ("classes", LeaveOneGroupOut(), False),
    ],
)
def test_splits_that_lower_a_score_across_people_get_a_caution(target, cv, is_said):
    assert ("shares of the classes" in assess(study_of(TARGETS[target]), cv=cv).caution) == is_said


def test_people_are_called_held_out_only_if_no_split_divides_them():
    study = study_of(TARGETS["classes"])
    assert "12 held-out people" in str(assess(study))
    assert "of 12 people has" in str(assess(study, cv=KFold(2, shuffle=True, random_state=0)))
