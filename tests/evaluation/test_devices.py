"""The score is that of the device: its reference, its features and its decoder."""

import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, scale

from skmontage import (
    ElectrodeSelector,
    ForwardChannelSelector,
    MIPChannelSelector,
    Montage,
    SeparabilitySelector,
    Study,
    TimeBins,
    assess_montage,
)
from skmontage.evaluation import alpha_path, compare_selectors, robustness, size_sweep
from skmontage.evaluation.analyses.known_montages import stand_ins
from skmontage.evaluation.choosing import choose
from skmontage.evaluation.models.named import as_classifier
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.prepare import prepare_one

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]
Y, PEOPLE, RUNS = np.arange(240) % 2, np.arange(240) // 60, np.arange(240) // 20 % 3
LDA, ONE = as_classifier("lda"), SeparabilitySelector(n_channels=1)


def study(X, **fields):
    kind = "signals" if "sfreq" in fields else "features"
    fields = {"y": Y, "groups": PEOPLE, "sessions": RUNS, "grouped_by": "subject"} | fields
    return Study(X=X, channels=NAMES, kind=kind, **fields)


def noise(*shape):
    return np.random.default_rng(0).normal(size=(240, 6, *shape))


@pytest.fixture
def personal():
    """Cz tells the class in everyone, but each person in their own way."""
    X = noise(4)
    X[np.arange(240), 2, PEOPLE] += 3 * Y
    return study(X)


def personal_scores(X):
    folds = {"cv": LeaveOneGroupOut(), "scoring": "roc_auc"}
    return [
        cross_val_score(LDA, X[rows], Y[rows], groups=RUNS[rows], **folds).mean()
        for rows in (person == PEOPLE for person in range(4))
    ]


def test_each_person_has_a_decoder_from_their_other_sessions(personal):
    result = assess_montage(["Cz"], personal, calibration="subject")
    expected, held_out = personal_scores(personal.X[:, 2]), result.to_dict()["held_out"]
    np.testing.assert_allclose(result.by_subject["selected"], expected)
    assert held_out["selected"]["score"] == pytest.approx(np.mean(expected)) and min(expected) > 0.9
    assert held_out["worst_subject"]["subject"] == np.argmin(expected)
    assert assess_montage(["Cz"], personal).summary.loc["selected", "score"] < 0.6


def test_every_evaluation_is_calibrated_alike(personal):
    options, expected = {"calibration": "subject"}, np.mean(personal_scores(personal.X[:, 2]))
    compared = compare_selectors({"own": ["Cz"]}, personal, **options).query("selector == 'own'")
    intact = robustness(["Cz"], personal, **options).query("fault == 'none'")
    path = alpha_path(MIPChannelSelector(include=["Cz"]), personal, alphas=[0.01], **options)
    for table in (compared, intact, path):
        assert table["score"].mean() == pytest.approx(expected)
    sweep = size_sweep(personal, sizes=1, **options).set_index("channels")["score"]
    assert sweep[[("Cz",)]].item() > 0.9


def test_the_montage_comes_from_other_people(personal):
    personal.X[PEOPLE == 0, 5] += 20 * Y[PEOPLE == 0, None]
    results = compare_selectors({"own": ONE}, personal, calibration="subject", by_subject=True)
    assert results.query("selector == 'own' and subject == 0")["channels"].item() != ("Oz",)


def test_a_persons_windows_keep_their_distance():
    times = {"starts": np.arange(240) % 60.0, "duration": 2.0, "trials": np.arange(240) // 5}
    data = study(noise(), y=times["trials"] % 2, sessions=None, **times)
    experiment, _ = prepare_one(ONE, data, None, Options(calibration="subject"))
    for train, test in experiment.folds.splits:
        assert len(set(PEOPLE[train]) | set(PEOPLE[test])) == 1
        assert np.abs(np.subtract.outer(train, test)).min() >= 5


def test_a_separate_study_is_calibrated_on_its_own_people(personal):
    result = assess_montage(["Cz"], study(noise(4)), test=personal, calibration="subject")
    np.testing.assert_allclose(result.by_subject["selected"], personal_scores(personal.X[:, 2]))


def test_who_cannot_be_calibrated_is_named(personal):
    personal.y = np.where(PEOPLE == 3, 0, Y)
    with pytest.warns(UserWarning, match="Not scored.*: 3"):
        result = assess_montage(["Cz"], personal, calibration="subject")
    assert result.by_subject["selected"].isna().tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"groups": None}, {"calibration": "subject"}, "whose each sample is"),
        ({"y": PEOPLE % 2}, {"calibration": "unlabelled"}, "only one class"),
        (
            {},
            {"calibration": "subject", "cv": KFold(3, shuffle=True, random_state=0)},
            "both sides",
        ),
        ({"y": (RUNS == 0).astype(int)}, {"calibration": "subject"}, "nobody has that"),
        ({}, {"calibration": "person"}, "calibration must be"),
        ({}, {"features": "auto"}, "is for signals"),
    ],
)
def test_what_cannot_be_done_is_explained(fields, options, message):
    with pytest.raises(ValueError, match=message):
        assess_montage(ONE, study(noise(), **fields), **options)


def test_unlabelled_data_standardises_each_person():
    X = (noise(2) + Y[:, None, None]) * 3.0 ** PEOPLE[:, None, None] + 50 * PEOPLE[:, None, None]
    scaled = np.vstack([scale(X[person == PEOPLE, 2]) for person in range(4)])
    expected = cross_val_score(LDA, scaled, Y, groups=PEOPLE, cv=GroupKFold(4), scoring="roc_auc")
    result = assess_montage(["Cz"], study(X), calibration="unlabelled")
    assert result.summary.loc["selected", "score"] == pytest.approx(expected.mean())
    assert "like proportions" in result.caution


@pytest.fixture
def dipole():
    X = noise(16) + 4 * np.random.default_rng(1).normal(size=(240, 1, 16))
    X[Y == 1] += np.array([-0.25, 0, 0, 0, 0.25, 0])[:, None]
    return study(X, sfreq=100.0)


@pytest.mark.parametrize("reference", ["choose", "Cz", None, "average", "bipolar"])
def test_a_wired_montage_scores_as_its_pipeline_does(dipole, reference):
    select = ElectrodeSelector(n_electrodes=3, reference=reference, channels=NAMES)
    flat = FunctionTransformer(lambda X: X.reshape(len(X), -1))
    model = make_pipeline(select, TimeBins(), flat, LDA)
    expected = cross_val_score(
        model, dipole.X, Y, groups=PEOPLE, cv=GroupKFold(4), scoring="roc_auc"
    )
    result = assess_montage(select, dipole)
    assert result.summary.loc["selected", "score"] == pytest.approx(expected.mean())
    assert result.to_dict()["reference"] == select.fit(dipole.X, Y).reference_


@pytest.mark.parametrize("reference", ["choose", "Cz", "average", "bipolar"])
def test_the_baselines_are_wired_by_the_same_rule(dipole, reference):
    """So a signal that all channels share, and which gives the class away, helps none of them."""
    select = {
        "own": ElectrodeSelector(
            n_electrodes=2, reference=reference, max_length=0.5 if reference == "choose" else None
        )
    }
    results = compare_selectors(select, dipole, sizes=[1, 2], n_random=3)
    dipole.X += 9 * Y[:, None, None]
    np.testing.assert_allclose(
        compare_selectors(select, dipole, sizes=[1, 2], n_random=3)["score"], results["score"]
    )
    assert set(results.query("selector == 'all'")["n_channels"]) == {5}


def test_losing_the_reference_loses_every_channel(dipole):
    results = robustness(ElectrodeSelector(n_electrodes=3, reference="Cz"), dipole, max_dropped=1)
    scores = results.query("fault == 'drop'").groupby("electrodes")["score"].mean()
    assert scores[[("Cz",)]].item() == 0.5 < scores[[("Fz",)]].item()


def test_an_average_reference_is_pointed_out(dipole):
    assert "average" not in assess_montage(ONE, dipole).caution
    dipole.X -= dipole.X.mean(axis=1, keepdims=True)
    with pytest.warns(UserWarning, match="dropped electrodes are still in the kept ones"):
        assert "average-referenced" in assess_montage(ONE, dipole).caution
    assert "average" not in assess_montage(ElectrodeSelector(n_electrodes=2), dipole).caution


def waves(frequencies):
    phases = np.random.default_rng(2).random((240, 1))
    return np.sin(2 * np.pi * (np.reshape(frequencies, (-1, 1)) * np.arange(128) / 64 + phases))


def rhythms(kind):
    """Band power sees only the first: the others differ within a band, or in phase."""
    X = noise(128)
    if kind == "log-power":
        X[:, 5] *= 1 + 0.3 * Y[:, None]
    elif kind == "spectrum":
        X[:, 5] += 0.4 * waves(np.where(Y, 17, 21))
    else:
        X[:, [1, 3]] += 0.5 * waves(10)[:, None] * np.c_[np.ones(240), 2 * Y - 1][:, :, None]
    return study(X, sfreq=64.0)


@pytest.mark.filterwarnings("ignore:Leaving out")
@pytest.mark.parametrize("kind", ["log-power", "spectrum", "covariances"])
def test_the_features_that_show_the_class_are_picked(kind):
    result = assess_montage(["C3", "C4", "Oz"], rhythms(kind))
    splits = result.to_dict()["held_out"]["splits"]
    assert {split.get("features", "log-power") for split in splits} == {kind}
    assert ("The pick is" in " ".join(result.notes)) == (kind != "log-power")
    fixed = assess_montage(["C3", "C4", "Oz"], rhythms(kind), features=kind)
    assert result.summary.equals(fixed.summary) and result.summary["score"].iloc[0] > 0.9


@pytest.mark.filterwarnings("ignore:Leaving out")
def test_a_test_person_has_no_say_in_the_features():
    data = rhythms("spectrum")
    data.X[PEOPLE > 0] = noise(128)[PEOPLE > 0]
    picks = []
    for labels in (Y, np.where(PEOPLE == 0, 1 - Y, Y)):
        experiment, method = prepare_one(ONE, data, labels, Options())
        (fold,) = (test.fold for test in experiment.folds.tests if 0 in test.rows)
        ((decoder, wiring),) = choose(experiment, method)[fold]
        picks.append((decoder.features.name, wiring))
    assert picks[0] == picks[1]


def test_covariances_of_the_kept_channels_owe_nothing_to_the_others():
    data, options = rhythms("covariances"), {"features": "covariances", "max_dropped": 1}
    results = robustness(["C3", "C4"], data, displace=False, **options)
    data.X[:, [0, 2, 4, 5]] *= 1 + 9 * Y[:, None, None]
    assert robustness(["C3", "C4"], data, displace=False, **options).equals(results)
    scores = results.groupby("fault")["score"].mean()
    assert scores["none"] > 0.95 and scores["drop"] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    "select",
    [
        SeparabilitySelector(n_channels=2, criterion="riemann"),
        ForwardChannelSelector(make_pipeline(TangentSpace(), LDA), n_channels=2, cv=2),
        SeparabilitySelector(n_channels=2),
        MIPChannelSelector(n_channels=2),
    ],
)
def test_selectors_fit_between_pyriemanns_steps(select):
    X = noise(64)
    X[Y == 1, 1::2] *= np.array([1.4, 1.4, 1])[:, None]
    model = make_pipeline(Covariances(), select, TangentSpace(), LDA).fit(X, Y)
    kept = model[:2].transform(X)
    np.testing.assert_allclose(kept, Covariances().transform(X[:, [1, 3]]))
    assert roc_auc_score(Y, model.decision_function(X)) > 0.95
    assert select.inverse_transform(kept)[:, [1, 3]][:, :, [1, 3]].tolist() == kept.tolist()


@pytest.mark.filterwarnings("ignore:Leaving out")
@pytest.mark.parametrize("model", [make_pipeline(Covariances(), MDM()), make_pipeline(CSP(2), LDA)])
def test_a_decoder_of_epochs_gets_epochs(model):
    data = rhythms("covariances")
    expected = cross_val_score(
        model, data.X[:, [1, 3]], Y, groups=PEOPLE, cv=GroupKFold(4), scoring="roc_auc"
    )
    results = compare_selectors({"own": ["C3", "C4"]}, data, estimator=model, n_random=1)
    assert results.query("selector == 'own'")["score"].mean() == pytest.approx(expected.mean())


def test_the_default_criterion_points_to_riemann_on_oscillations(dipole, recwarn):
    SeparabilitySelector(n_channels=1).fit(noise(64) + Y[:, None, None], Y)
    SeparabilitySelector(n_channels=1).fit(noise(40) - 12, Y)  # a log spectrum
    assert not recwarn
    with pytest.warns(UserWarning, match="criterion='riemann'"):
        SeparabilitySelector(n_channels=1).fit(rhythms("log-power").X, Y)


def test_a_recording_stands_in_for_known_montages():
    sites = "FP1 FP2 F7 F3 FZ F4 F8 T3 C3 CZ C4 T4 T5 P3 PZ P4 T6 O1 O2 Oz"
    found = stand_ins(Montage.from_names(sites.split()), np.ones(20, dtype=bool))
    assert not found["10-20 system"].replaced and "T3" in found["10-20 system"].channels
    assert set(found["Unicorn"].replaced) == {"PO7", "PO8"}
    assert found["Unicorn"].replaced["PO7"] in ("O1", "T5")
    assert "Muse" not in found


def test_the_report_shows_them_and_each_person(tmp_path):
    names = ["Fz", "C3", "Cz", "C4", "Pz", "O1", "Oz", "PO8"]
    X = np.random.default_rng(0).normal(size=(240, 8)) + Y[:, None] / 2
    options = {"groups": PEOPLE, "channels": names, "calibration": "subject"}
    result = assess_montage(ONE, X, Y, **options)
    result.save_report(tmp_path / "a.html")
    (known,) = result.to_dict()["known_montages"]
    assert known["score"] == pytest.approx(result.summary.loc["all", "score"])
    assert all(
        words in (tmp_path / "a.html").read_text() for words in ("O1 for PO7", "For each person")
    )


def test_leaving_a_channel_out_does_not_hide_an_average_reference(dipole):
    X = dipole.X - dipole.X.mean(axis=1, keepdims=True)
    for select, given in [({"exclude": ["ch4"]}, X), ({}, X[:, 1:])]:
        with pytest.raises(ValueError, match="average-referenced"):
            ElectrodeSelector(n_electrodes=3, reference=None, **select).fit(given, Y)


@pytest.mark.filterwarnings("ignore:Leaving out")
def test_each_electrode_selector_is_judged_on_its_own_features():
    selectors = {
        name: ElectrodeSelector(n_electrodes=2, features=name) for name in ("bins", "log-power")
    }
    with pytest.warns(UserWarning, match="judged on different features"):
        results = compare_selectors(selectors, rhythms("log-power"), n_random=1)
    scores = results.groupby("selector")["score"].mean()
    assert scores["bins"] < 0.65 < 0.85 < scores["log-power"]


def test_an_array_with_no_rate_gets_time_bins(dipole):
    result = assess_montage(ElectrodeSelector(n_electrodes=2), dipole.X, Y, groups=PEOPLE)
    assert result.to_dict()["electrodes"] == ["ch0", "ch4"]


def test_an_average_is_taken_again_over_the_electrodes_that_are_left(dipole):
    results = robustness(
        ElectrodeSelector(n_electrodes=4, reference="average"), dipole, max_dropped=1
    )
    assert results.query("refit")["score"].mean() > 0.7


def test_a_pipeline_of_covariances_is_judged_on_them():
    data = rhythms("covariances")
    select = SeparabilitySelector(n_channels=2, criterion="riemann", search="exhaustive")
    result = assess_montage(make_pipeline(Covariances(), select), data, estimator=MDM())
    assert result.selected_channels == ["C3", "C4"] and result.summary["score"].iloc[0] > 0.95
