"""What every channel selector promises."""

import pickle
from copy import deepcopy
from dataclasses import is_dataclass

import numpy as np
import pandas as pd
import pytest
from mne.decoding import Vectorizer
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

import skmontage
from skmontage.criteria import RenyiInformation

pytestmark = pytest.mark.filterwarnings("ignore:ConsensusSelector sees one subject")

SUPERVISED = [
    skmontage.BackwardChannelSelector(cv=2),
    skmontage.ConsensusSelector(),
    skmontage.EnergyRatioSelector(),
    skmontage.ExhaustiveChannelSelector(cv=2),
    skmontage.ForwardChannelSelector(cv=2),
    skmontage.MIPChannelSelector(),
    skmontage.MutualInfoSelector(),
    skmontage.SeparabilitySelector(),
    skmontage.SubsetSelector(RenyiInformation()),
    skmontage.SFFSChannelSelector(cv=2),
]
ALL = [*SUPERVISED, skmontage.PFASelector(), skmontage.RandomChannelSelector(random_state=0)]


def configured(request, planted):
    return clone(request.param).set_params(n_channels=2, channels=planted.names)


@pytest.fixture(params=ALL, ids=lambda selector: type(selector).__name__)
def selector(request, planted):
    return configured(request, planted)


@pytest.fixture(params=SUPERVISED, ids=lambda selector: type(selector).__name__)
def supervised(request, planted):
    return configured(request, planted)


@pytest.fixture(scope="module", params=ALL, ids=lambda selector: type(selector).__name__)
def fitted(request):
    """A selector with an earlier fit, which a failed one must undo."""
    X = np.random.default_rng(0).normal(size=(40, 8, 3))
    return clone(request.param).set_params(n_channels=2).fit(X, np.arange(40) % 2)


def test_planted_channels_are_recovered(supervised, planted):
    assert supervised.fit(planted.X, planted.y).selected_channels_ == planted.best


def test_three_classes(supervised, planted):
    y = np.arange(180) % 3
    X = np.random.default_rng(1).normal(size=(180, 8, 3))
    X[y == 1, 0] += 1.5
    X[y == 2, 5] += 1.5
    assert supervised.fit(X, y).selected_channels_ == ["Fp1", "Pz"]


def test_units_dtype_and_label_type_do_not_matter(selector, planted):
    selector.set_params(n_channels=3)
    expected = selector.fit(planted.X, planted.y).selected_channels_
    volts = (planted.X * 1e-6).astype(np.float32)
    assert selector.fit(volts, np.where(planted.y, "yes", "no")).selected_channels_ == expected
    assert selector.transform(volts).dtype == np.float32


def test_transformer_api(selector, planted):
    with pytest.raises(NotFittedError):
        selector.transform(planted.X)
    parameters = selector.get_params()
    kept = selector.fit_transform(planted.X, planted.y)
    assert selector.get_params() == parameters
    assert selector.get_feature_names_out().tolist() == selector.selected_channels_
    restored = pickle.loads(pickle.dumps(selector))
    np.testing.assert_array_equal(restored.transform(planted.X), kept)
    expected = planted.X * selector.channel_mask_[:, None]
    np.testing.assert_array_equal(selector.inverse_transform(kept), expected)


def test_pandas_output(selector, planted):
    frame = pd.DataFrame(planted.X[:, :, 0], columns=planted.names)
    with config_context(transform_output="pandas"):
        assert selector.fit_transform(planted.X, planted.y).shape == (180, 2, 3)
        kept = selector.fit_transform(frame, planted.y)
    pd.testing.assert_frame_equal(kept, frame[selector.selected_channels_])


@pytest.mark.parametrize(("routing", "n_jobs"), [(False, None), (True, 2)])
def test_grid_search(selector, planted, routing, n_jobs):
    steps = [("select", selector), ("flat", Vectorizer()), ("clf", LogisticRegression())]
    grid = {"select__n_channels": [1, 2]}
    search = GridSearchCV(
        Pipeline(steps), grid, cv=GroupKFold(2), n_jobs=n_jobs, error_score="raise"
    )
    with config_context(enable_metadata_routing=routing):
        search.fit(planted.X, planted.y, groups=planted.groups)
    kept = search.best_estimator_["select"].selected_channels_
    assert len(kept) == search.best_params_["select__n_channels"]


def test_include_and_exclude_take_any_spelling(selector, planted):
    planted.X[0, 2, 0] = np.nan  # what an excluded channel holds does not matter
    selector.set_params(n_channels=3, include=["EEG FP1-REF", "fp2"], exclude=["c3."])
    kept = selector.fit(planted.X, planted.y).selected_channels_
    assert kept[:2] == ["Fp1", "Fp2"]
    assert "C3" not in kept
    assert selector.transform(planted.X).shape == (180, 3, 3)


def test_a_flat_channel_is_reported_and_never_kept(selector, planted):
    planted.X[:, 3] = 7.0
    with pytest.warns(UserWarning, match="Flat channels are never selected: Cz"):
        selector.set_params(n_channels=7).fit(planted.X, planted.y)
    assert "Cz" not in selector.selected_channels_


def test_singular_covariance(selector, planted):
    X = planted.X.copy()
    X[:, 3] = X[:, 2]
    X -= X.mean(axis=1, keepdims=True)
    assert len(selector.set_params(n_channels=7).fit(X, planted.y).selected_channels_) == 7


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"n_channels": 9}, "only 8 channels"),
        ({"n_channels": 0}, "1 or more"),
        ({"n_channels": 2.5}, "whole number"),
        ({"n_channels": 8, "exclude": ["Cz"]}, "only 7 channels.*Cz"),
        ({"include": ["Fp1", "Fp2", "Cz"]}, "include names 3"),
        ({"include": ["Cz"], "exclude": ["Cz"]}, "also in exclude"),
        ({"include": ["Fp11"]}, "Fp11.*Fp1"),
    ],
)
def test_impossible_requests(fitted, planted, parameters, message):
    selector = deepcopy(fitted).set_params(channels=planted.names)
    with pytest.raises(ValueError, match=message):
        selector.set_params(**parameters).fit(planted.X, planted.y)
    with pytest.raises(NotFittedError):
        selector.transform(planted.X)


def test_bad_data(selector, planted):
    with pytest.raises(ValueError, match="0 sample"):
        selector.fit(planted.X[:0], planted.y[:0])
    planted.X[5, 4, 1] = np.nan
    with pytest.raises(ValueError, match="NaN or infinity in C4"):
        selector.fit(planted.X, planted.y)


def test_bad_labels(supervised, planted):
    with pytest.raises(ValueError, match="only 1 class"):
        supervised.fit(planted.X, np.ones(180))
    with pytest.raises(ValueError, match="y has 179"):
        supervised.fit(planted.X, planted.y[1:])


def test_dask_sees_the_fit(selector, planted):
    dask = pytest.importorskip("dask")
    assert not is_dataclass(selector)
    unfitted = dask.base.tokenize(selector)
    assert dask.base.tokenize(selector.fit(planted.X, planted.y)) != unfitted
