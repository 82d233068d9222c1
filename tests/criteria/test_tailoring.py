"""Estimators of other libraries, as the judges of searches and evaluations."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, TunedThresholdClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skmontage import (
    ElectrodeSelector,
    ForwardChannelSelector,
    SeparabilitySelector,
    assess_montage,
)

NAMES = ["Fz", "Cz", "Pz"]
Y, PEOPLE = np.array(["other", "target"] * 60), np.arange(120) // 30
X = np.random.default_rng(0).normal(size=(120, 3, 32))
X[Y == "target", 2] += np.hanning(32) * 2


def assert_serves(estimator, data=X, **fit_options):
    """In a search, in an assessment, and as the decoder that is handed over."""
    search = ForwardChannelSelector(estimator, n_channels=1, cv=2, channels=NAMES)
    assert search.fit(data, Y, PEOPLE, **fit_options).selected_channels_ == ["Pz"]
    options = {"groups": PEOPLE, "channels": NAMES, "cv": 2, "n_random": 1, **fit_options}
    result = assess_montage(["Pz"], data, Y, estimator=estimator, **options)
    assert (result.summary.loc[["selected", "all"], "score"] > 0.9).all()
    assert accuracy_score(Y, result.decoder.predict(data)) > 0.8
    return result


class Net(ClassifierMixin, BaseEstimator):
    """Asks what a skorch network asks: float32, classes from 0, and the size it was built for."""

    def __init__(self, module=object, module__n_chans=3):
        self.module = module
        self.module__n_chans = module__n_chans

    def set_params(self, **settings):
        vars(self).update(settings)
        return self

    def fit(self, X, y):
        if (X.dtype, y.dtype) != (np.float32, np.int64) or X.shape[1:-1] != (self.module__n_chans,):
            raise RuntimeError("mat1 and mat2 cannot be multiplied")
        self.model_ = LogisticRegression().fit(X.mean(axis=2), y)
        self.classes_ = self.model_.classes_
        return self

    def predict_proba(self, X):
        assert X.dtype == np.float32
        return self.model_.predict_proba(X.mean(axis=2))

    def predict(self, X):
        return self.predict_proba(X).argmax(axis=1)


@pytest.mark.parametrize(
    "network",
    [
        Net(),
        make_pipeline(mne.decoding.Scaler(scalings="mean"), Net()),
        GridSearchCV(Net(), {"module": [object]}, cv=GroupKFold(2)),
    ],
    ids=["alone", "scaled", "tuned"],
)
def test_a_network_is_sized_for_each_montage(network):
    assert assert_serves(network).decoder.score(X, Y) > 0.8


def test_a_network_of_fixed_size_fails_with_the_cure():
    class Fixed(Net):
        def fit(self, X, y):
            raise RuntimeError("mat1 and mat2 cannot be multiplied")

    with pytest.raises(RuntimeError, match="module__n_chans"):
        assert_serves(Fixed())


def test_skorchs_own_networks_serve():
    skorch, torch = pytest.importorskip("skorch"), pytest.importorskip("torch")

    class Linear(torch.nn.Linear):
        def __init__(self, n_features):
            super().__init__(n_features, 2)

    torch.manual_seed(0)
    settings = {"criterion": torch.nn.CrossEntropyLoss, "lr": 0.1, "max_epochs": 20, "verbose": 0}
    assert_serves(skorch.NeuralNetClassifier(Linear, module__n_features=96, **settings))


@pytest.mark.parametrize("sizes", [{}, {"module__n_chans": 3}])
def test_braindecodes_own_networks_serve(sizes):
    braindecode, torch = pytest.importorskip("braindecode"), pytest.importorskip("torch")
    torch.manual_seed(0)
    settings = {"optimizer": torch.optim.Adam, "max_epochs": 25, "batch_size": 16, "verbose": 0}
    network = braindecode.EEGClassifier("EEGNet", train_split=None, **settings, **sizes)
    refitted = clone(assert_serves(network).decoder).fit(X[:90], Y[:90])
    assert refitted.score(X[90:], Y[90:]) > 0.8


def single_precision(X):
    assert X.dtype == np.float32
    return X


def test_float32_stays_float32():
    checked = make_pipeline(FunctionTransformer(single_precision), LinearDiscriminantAnalysis())
    assert_serves(checked, X[:, :, 12:20].astype(np.float32))


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(
    "tuner",
    [
        GridSearchCV(LogisticRegression(), {"C": [0.1, 1]}, cv=GroupKFold(2)),
        make_pipeline(
            StandardScaler(),
            TunedThresholdClassifierCV(LogisticRegression(), thresholds=5, cv=GroupKFold(2)),
        ),
    ],
    ids=["grid", "threshold"],
)
def test_groups_reach_an_estimator_that_tunes_itself(tuner, routing):
    with config_context(enable_metadata_routing=routing):
        decoder = assert_serves(tuner, X[:, :, 12:20]).decoder
    assert "GroupKFold" in repr(clone(decoder["model"]))


@pytest.mark.parametrize("routing", [False, True])
def test_so_do_weights(routing):
    data, weights = X[:, :, 12:20], np.linspace(0.5, 2, 120)
    with config_context(enable_metadata_routing=routing):
        model = LogisticRegression()
        if routing:
            model.set_fit_request(sample_weight=True)
            scorer = make_scorer(accuracy_score).set_score_request(sample_weight=False)
            tuner = TunedThresholdClassifierCV(
                model, scoring=scorer, thresholds=5, cv=GroupKFold(2)
            )
        else:
            tuner = GridSearchCV(model, {"C": [1]}, cv=GroupKFold(2))
        fitted = assert_serves(tuner, data, sample_weight=weights).decoder["model"]
    inner = fitted.estimator_ if routing else fitted.best_estimator_
    assert_allclose(inner.coef_, LogisticRegression().fit(data[:, 2], Y, weights).coef_)


def test_mnes_scaler_is_cut_to_the_montage():
    epochs = mne.EpochsArray(1e-6 * X, mne.create_info(NAMES, 64, "eeg"), verbose="error")
    steps = mne.decoding.Scaler(epochs.info), mne.decoding.Vectorizer(), LogisticRegression()
    assert_serves(make_pipeline(*steps), epochs)
    pairs = ElectrodeSelector(n_electrodes=2, reference="bipolar")
    result = assess_montage(pairs, epochs, Y, groups=PEOPLE, cv=2, estimator=make_pipeline(*steps))
    assert result.summary.loc["selected", "score"] > 0.9


def test_a_sampler_serves_in_the_estimator_and_is_refused_before_the_selector():
    pipeline = pytest.importorskip("imblearn.pipeline")
    sampler = pytest.importorskip("imblearn.under_sampling").RandomUnderSampler(random_state=0)
    assert_serves(pipeline.make_pipeline(sampler, LogisticRegression()), X[:, :, 12:20])
    with pytest.raises(ValueError, match="as estimator"):
        assess_montage(pipeline.make_pipeline(sampler, SeparabilitySelector()), X[:, :, 16], Y)
