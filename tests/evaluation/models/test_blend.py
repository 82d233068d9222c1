import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.model_selection import GroupKFold

from skmontage import (
    ElectrodeSelector,
    ForwardChannelSelector,
    SeparabilitySelector,
    Study,
    assess_montage,
)
from skmontage.evaluation.models.blend import BlendClassifier, BlendRegressor
from skmontage.evaluation.models.weighted_lda import WeightedLDA
from skmontage.io import load_study

SFREQ, TIMES = 64.0, np.arange(64) / 64
NAMES = ["Fz", "Cz", "Pz"]
QUICK = {"estimator": "blend", "cv": 2, "n_random": 1}


def epochs(kind, sizes, n_channels=3, seed=0):
    """Noise, and on the last channel a response or a rhythm of each of these sizes."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(len(sizes), n_channels, len(TIMES)))
    if kind == "rhythms":
        shape = np.sin(2 * np.pi * (11 * TIMES + rng.random((len(sizes), 1))))
    else:
        shape = np.exp(-(((TIMES - 0.4) / 0.1) ** 2))
    X[:, -1] += sizes[:, None] * shape
    return X


def study_of(kind, y, sizes=None):
    X = epochs(kind, y if sizes is None else sizes)
    groups = np.arange(len(y)) * 4 // len(y)
    return Study(X=X, y=y, groups=groups, channels=NAMES, kind="signals", sfreq=SFREQ)


@pytest.mark.parametrize("kind", ["rhythms", "evoked responses"])
@pytest.mark.parametrize("n_channels", [1, 20])
def test_the_training_rows_overrule_the_kind_that_was_expected(kind, n_channels):
    y = np.arange(200) % 2
    X = epochs(kind, 1.5 * y, n_channels)
    blend = BlendClassifier(SFREQ, expects_evoked=kind == "rhythms").fit(X[:120], y[:120])
    assert blend.kind_ == kind
    probabilities = blend.predict_proba(X[120:])
    assert roc_auc_score(y[120:], probabilities[:, 1]) > 0.95
    assert_allclose(blend.predict_proba(X[120:121]), probabilities[:1])


@pytest.mark.parametrize("kind", ["rhythms", "evoked responses"])
def test_neither_the_unit_nor_a_flat_channel_matters(kind):
    y = np.arange(80) % 2
    X = epochs(kind, y)
    blend = BlendClassifier(SFREQ, expects_evoked=kind != "rhythms")
    volts, microvolts = (clone(blend).fit(k * X, y).predict_proba(k * X) for k in (1e-6, 1))
    assert_allclose(volts, microvolts, atol=0.02)
    X[:, 0] = 0
    assert np.isfinite(blend.fit(X, y).predict_proba(X)).all()


@pytest.mark.parametrize("kind", ["rhythms", "evoked responses"])
def test_numbers_are_predicted_in_their_own_shape(kind):
    sizes = np.random.default_rng(1).uniform(0.5, 3, 200)
    X, y = epochs(kind, sizes), np.c_[sizes, -10 * sizes]
    predicted = BlendRegressor(SFREQ).fit(X[:140], y[:140]).predict(X[140:])
    assert r2_score(y[140:], predicted) > 0.6


def test_it_works_where_transformers_give_tables():
    y = np.arange(40) % 2
    X = epochs("rhythms", y)
    expected = BlendClassifier(SFREQ).fit(X, y).predict_proba(X)
    with config_context(transform_output="pandas"):
        assert_allclose(BlendClassifier(SFREQ).fit(X, y).predict_proba(X), expected)


def test_rows_that_weigh_nothing_have_no_say():
    y = np.arange(80) % 2
    X, weights = epochs("rhythms", y), np.r_[np.ones(60), np.zeros(20)]
    weighed = BlendClassifier(SFREQ).fit(X, y, sample_weight=weights)
    alone = BlendClassifier(SFREQ).fit(X[:60], y[:60])
    assert_allclose(weighed.predict_proba(X), alone.predict_proba(X), atol=0.03)


@pytest.mark.parametrize("bands_last", [False, True])
def test_a_filter_bank_keeps_its_bands(bands_last):
    y = np.arange(120) % 2
    X = np.random.default_rng(0).normal(size=(120, 2, 3, 64))
    X[y == 1, 0, 1] *= 1.4
    X[y == 0, 0, 2] *= 1.4  # so that the bands' sum tells nothing
    X = X.swapaxes(2, 3) if bands_last else X
    assert BlendClassifier(SFREQ).fit(X[:80], y[:80]).score(X[80:], y[80:]) > 0.9


@pytest.mark.parametrize(
    ("selector", "options"),
    [
        (SeparabilitySelector(n_channels=1), {"calibration": "unlabelled"}),
        (ElectrodeSelector(n_electrodes=2), {}),
        (ForwardChannelSelector(n_channels=1), {"features": "log-power"}),
    ],
)
def test_an_assessment_finds_a_planted_rhythm_among_three_classes(selector, options):
    y = np.arange(120) % 3
    result = assess_montage(selector, study_of("rhythms", y, 2.0 * y), **QUICK, **options)
    assert "Pz" in result.electrodes
    assert (result.summary.loc[["selected", "all"], "score"] > 0.9).all()


def test_studies_with_no_effect_score_a_half():
    y = np.random.default_rng(5).permutation(600) % 2
    result = assess_montage(
        SeparabilitySelector(n_channels=1), study_of("rhythms", y, 0 * y), **QUICK
    )
    assert_allclose(result.summary["score"], 0.5, atol=0.07)


def test_the_extra_line_is_what_the_blend_scores_as_the_judge():
    y = np.arange(80) % 2
    study = study_of("evoked responses", y, 0.5 * y)
    linear = assess_montage(["Pz"], study, cv=2, n_random=1)
    blended = assess_montage(["Pz"], study, **QUICK)
    line = linear.to_dict()["blend"]
    scores = [result.summary.loc["selected", "score"] for result in (blended, linear)]
    assert line["score"] == pytest.approx(scores[0])
    assert line["versus_selected"]["difference"] == pytest.approx(scores[0] - scores[1])
    assert linear.summary.index.tolist() == ["selected", "all", "random"]
    assert "blend" not in blended.to_dict()


@pytest.mark.parametrize("n_columns", [10, 200])
def test_the_lda_is_scikit_learns_at_any_width(n_columns):
    rng, y = np.random.default_rng(0), np.arange(60) % 3
    X = rng.normal(size=(60, n_columns)) + rng.normal(size=(60, 1)) + y[:, None] / 3
    theirs = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(X, y)
    assert_allclose(WeightedLDA().fit(X, y).decision_function(X), theirs.decision_function(X))


def test_the_blend_gains_on_a_real_speller(data_dir):
    study = load_study(data_dir / "epochs" / "speller.npz")
    selector = SeparabilitySelector(n_channels=4)
    result = assess_montage(selector, study, cv=GroupKFold(5), n_random=1)
    assert result.to_dict()["blend"]["versus_selected"]["difference"] > 0.04
