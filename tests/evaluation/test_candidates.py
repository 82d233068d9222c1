"""Lists, Pipelines and other libraries' selectors; features; subjects; a separate study."""

import mne
import numpy as np
import pandas as pd
import pytest
from mne.decoding import Vectorizer
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.feature_selection import RFECV, SelectFromModel, SelectKBest, f_classif
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skmontage import Constraints, SeparabilitySelector, SpectralFeatures, Study, TimeBins
from skmontage.evaluation import compare_selectors, robustness, summarize_robustness
from skmontage.io import load_study

CV = GroupKFold(3)


def compare(study, entry, **options):
    options = {"groups": study.groups, "channels": study.names, "cv": CV, "n_random": 2} | options
    return compare_selectors({"own": entry}, options.pop("X", study.X), study.y, **options)


def entry_rows(*args, **options):
    return compare(*args, **options).query("selector == 'own'")


def as_study(study, rows=slice(None), order=slice(None), **fields):
    X, names = study.X[rows][:, order], np.array(study.names)[order].tolist()
    fields = {"groups": study.groups[rows], "y": study.y[rows]} | fields
    return Study(X=X, channels=names, kind="features", **fields)


@pytest.fixture
def signals(study):
    """In class 1, Pz is louder."""
    study.X = np.random.default_rng(0).normal(size=(240, 8, 64))
    study.X[study.y == 1, 6] *= 1.3
    return study


def reversed_columns():
    return ColumnTransformer([("back", StandardScaler(), list(range(15, -1, -1)))])


@pytest.mark.parametrize(
    "entry",
    [
        ["pz", "C3"],
        SelectKBest(k=4),
        make_pipeline(Vectorizer(), StandardScaler(), SeparabilitySelector(n_channels=2)),
        make_pipeline(Vectorizer(), reversed_columns(), SelectKBest(k=4)),
    ],
)
def test_every_kind_of_entry_scores_as_by_hand(study, plain_auc, entry):
    rows = entry_rows(study, entry)
    expected = [plain_auc(["C3", "Pz"], *split) for split in CV.split(study.X, groups=study.groups)]
    assert set(rows["channels"]) == {("C3", "Pz")}
    np.testing.assert_allclose(rows["score"], expected)
    options = {"groups": study.groups, "channels": study.names, "cv": CV}
    faults = robustness(entry, study.X, study.y, **options)
    np.testing.assert_allclose(faults.query("fault == 'none'")["score"], expected)


def test_a_foreign_selector_sees_training_rows_alone_and_reaches_each_size(study):
    study.y = np.random.default_rng(1).permutation(study.y)
    splits = list(CV.split(study.X, groups=study.groups))
    rows = entry_rows(study, SelectKBest(), sizes=[1, 3, 6])
    assert rows["n_channels"].tolist() == [1] * 3 + [3] * 3 + [6] * 3
    for row in rows.itertuples():
        train, _ = splits[row.split]
        merit = f_classif(study.X[train].reshape(-1, 16), study.y[train])[0].reshape(8, 2).max(1)
        assert set(row.channels) == set(np.array(study.names)[np.argsort(-merit)[: row.n_channels]])


def test_a_pipelines_selector_knows_names_that_its_steps_drop(study):
    frame = pd.DataFrame(study.X[:, :, 0], columns=study.names)
    steps = ColumnTransformer([("some", StandardScaler(), ["Pz", "C4", "C3", "Fp1"])])
    select = SeparabilitySelector(n_channels=3, constraints=Constraints(symmetric=True))
    results = compare(study, make_pipeline(steps, select), X=frame, channels=None)
    assert set(results.query("selector == 'own'")["channels"]) == {("C3", "C4", "Pz")}
    assert set(results.query("selector == 'all'")["channels"]) == {tuple(study.names)}


@pytest.mark.parametrize("first", [SelectKBest(k=3), SeparabilitySelector(n_channels=3)])
def test_an_earlier_selector_does_not_pick_the_baselines(study, first):
    study.X = study.X[:, :, 0]
    pipe = make_pipeline(StandardScaler(), "passthrough", make_pipeline(first, SelectKBest(k=2)))
    rows = [compare(study, entry).query("selector != 'own'") for entry in (pipe, ["C3", "Pz"])]
    pd.testing.assert_frame_equal(*rows)
    faults = robustness(pipe, study.X, study.y, channels=study.names, cv=2)
    assert faults["score"].notna().all() and "displace" in set(faults["fault"])
    with pytest.raises(ValueError, match="describe every channel"):
        compare(study, ["Pz"], features=first)


def test_foreign_selectors_that_split_or_threshold(study):
    assert all(
        "Pz" in kept for kept in entry_rows(study, RFECV(LDA(), cv=GroupKFold(2)))["channels"]
    )
    assert set(entry_rows(study, SelectFromModel(LDA()), sizes=[5])["n_channels"]) == {5}


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_separate_studys_features_are_matched_by_name(study, layout, tmp_path):
    rows = pd.MultiIndex.from_product([range(240), study.names, ["beta", "alpha"]])
    table = rows.to_frame(name=["epoch", "electrode", "feature"])
    table = table.assign(value=(study.X * [1, -1]).ravel(), label=study.y.repeat(16))
    loaded = []
    for ordered in (table, table.sort_values(["epoch", "feature"])):
        if layout == "wide":
            ordered = ordered.assign(name=ordered["electrode"] + "_" + ordered["feature"])
            ordered = ordered.pivot_table("value", "epoch", "name", sort=False).assign(
                label=study.y
            )
        ordered.to_csv(tmp_path / "table.csv", index=False)
        loaded.append(load_study(tmp_path / "table.csv"))
    assert loaded[0].feature_names != loaded[1].feature_names
    same, other = (compare_selectors({"own": ["Pz"]}, loaded[0], test=test) for test in loaded)
    pd.testing.assert_frame_equal(same, other)


def test_features_that_learn_are_fitted_inside_each_split(signals):
    features, select = SpectralFeatures(64, features="short"), SeparabilitySelector(n_channels=2)
    judge = make_pipeline(features, select, Vectorizer(), LDA())
    options = {"groups": signals.groups, "cv": CV, "scoring": "roc_auc"}
    expected = cross_val_score(judge, signals.X, signals.y, **options)
    given = compare(signals, select, features=features, estimator=LDA())
    np.testing.assert_allclose(given.query("selector == 'own'")["score"], expected)

    epochs = mne.EpochsArray(signals.X, mne.create_info(signals.names, 64, "eeg"), verbose="error")
    pipe = make_pipeline(SpectralFeatures(features="short"), select)
    pd.testing.assert_frame_equal(compare(signals, pipe, X=epochs, estimator=LDA()), given)


def test_different_features_are_pointed_out(signals):
    entries = {"list": ["Pz"], "pipe": make_pipeline(TimeBins(), SeparabilitySelector())}
    with pytest.warns(UserWarning, match="different features"):
        compare_selectors(entries, signals.X[..., :8], signals.y, channels=signals.names, cv=2)


def test_steps_that_mix_channels_never_reach_the_classifier(study, plain_auc):
    average = FunctionTransformer(lambda X: X - X.mean(axis=1, keepdims=True))
    rows = entry_rows(study, make_pipeline(average, SeparabilitySelector(n_channels=1)))
    expected = [plain_auc(["Pz"], *split) for split in CV.split(study.X, groups=study.groups)]
    np.testing.assert_allclose(rows["score"], expected)
    with pytest.raises(ValueError, match="dropped ones would still help"):
        compare(study, ["Pz"], features=average)
    with pytest.raises(ValueError, match="mixes the channels"):
        compare(study, make_pipeline(Vectorizer(), PCA(), SelectKBest(k=2)))


def test_pyriemanns_selector_on_signals_and_on_covariances(signals):
    pytest.importorskip("pyriemann")
    from pyriemann.channelselection import ElectrodeSelection
    from pyriemann.classification import MDM
    from pyriemann.estimation import Covariances

    pipe = make_pipeline(Covariances("oas"), ElectrodeSelection(nelec=2))
    options = {"groups": signals.groups, "cv": CV, "scoring": "roc_auc"}
    expected = cross_val_score(make_pipeline(*pipe, MDM()), signals.X, signals.y, **options)
    covariances = pipe[0].transform(signals.X)
    rows = entry_rows(signals, pipe[1], X=covariances, estimator=MDM(), flatten=False)
    np.testing.assert_allclose(rows["score"], expected)
    mixed = signals.X.copy()  # C3 tells the class only beside Fp1
    mixed[signals.y == 1, 2] = mixed[signals.y == 1][:, [0, 2]].sum(axis=1) / np.sqrt(2)
    assert entry_rows(signals, ["C3", "C4"], X=Covariances().transform(mixed))["score"].mean() < 0.6
    judge = {"estimator": make_pipeline(Covariances(), MDM()), "flatten": False}
    for entry in (pipe, pipe[1]):
        assert entry_rows(signals, entry, **judge)["channels"].tolist() == rows["channels"].tolist()


def test_a_score_for_each_subject(study, plain_auc):
    study.y[study.groups == 5] = 0
    with pytest.warns(UserWarning, match="lack a class, so have no score: 5"):
        rows = entry_rows(study, ["C3", "Pz"], by_subject=True)
    splits = list(CV.split(study.X, groups=study.groups))
    assert sorted(rows["subject"]) == [0, 1, 2, 3, 4]
    for row in rows.itertuples():
        train, test = splits[row.split]
        subject_rows = test[study.groups[test] == row.subject]
        assert row.score == pytest.approx(plain_auc(row.channels, train, subject_rows))
    with pytest.raises(ValueError, match="needs groups"):
        compare(study, ["Pz"], groups=None, cv=2, by_subject=True)


def test_a_separate_study_is_matched_by_name_and_never_trained_on(study, plain_auc):
    train, test = np.arange(160), np.arange(160, 240)
    study.X[test, 0] += 9 * study.y[test, None]
    other = as_study(study, test, [7, 6, 5, 4, 3, 2, 0])
    select = SeparabilitySelector(n_channels=2)
    with pytest.warns(UserWarning, match="test lacks Fp2"):
        results = compare_selectors({"own": select}, as_study(study, train), test=other)
    assert set(results.query("selector == 'own'")["channels"]) == {("C3", "Pz")}
    assert set(results.query("selector == 'all'")["n_channels"]) == {7}
    for row in results.itertuples():
        assert row.score == pytest.approx(
            plain_auc(row.channels, train, test.reshape(2, -1)[row.split])
        )

    faults = robustness(select, as_study(study, train), test=as_study(study, test), by_subject=True)
    intact = summarize_robustness(faults).query("fault == 'none'").set_index("subject")["score"]
    assert intact[5] == pytest.approx(plain_auc(["C3", "Pz"], train, test[40:]))


def test_a_separate_study_must_be_of_the_same_kind(study):
    volts, longer = as_study(study), as_study(study)
    volts.X, longer.X = 1e-6 * study.X, np.tile(study.X, 2)
    for other, message in [
        (volts, "one unit"),
        (longer, r"\(2,\) and \(4,\)"),
        (as_study(study, y=study.y + 1), "classes 0, 1, but test has 1, 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare_selectors({"own": ["Pz"]}, as_study(study), test=other)
