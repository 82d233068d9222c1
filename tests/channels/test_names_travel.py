"""Names, positions and bad channels on their way from the data to a selector."""

import copy
import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from mne.decoding import Vectorizer
from sklearn.compose import ColumnTransformer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmontage import (
    Constraints,
    ForwardChannelSelector,
    MIPChannelSelector,
    Montage,
    SeparabilitySelector,
    SpectralFeatures,
    TimeBins,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ["Fp1", "Fp2", "T7", "C3", "C4", "T8", "O1", "O2"]
Y = np.arange(60) % 2


@pytest.fixture
def epochs():
    """Class 1 is loud and raised at C3, and less so at O1."""
    signals = np.random.default_rng(0).normal(size=(60, 8, 128))
    signals[Y == 1, 3] = 2 * signals[Y == 1, 3] + 0.6
    signals[Y == 1, 6] = 1.4 * signals[Y == 1, 6] + 0.3
    return mne.EpochsArray(1e-5 * signals, mne.create_info(NAMES, 128, "eeg"), verbose="error")


@pytest.fixture
def table(epochs):
    values = SpectralFeatures(bands={"alpha": (8, 13), "beta": (13, 30)}).fit_transform(epochs)
    columns = [f"{name}__{band}" for name in NAMES for band in ("alpha", "beta")]
    return pd.DataFrame(np.reshape(values, (60, -1)), columns=columns)


def best(X, n_channels=1, **settings):
    return SeparabilitySelector(n_channels=n_channels, **settings).fit(X, Y).selected_channels_


@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize("features", [SpectralFeatures, TimeBins])
def test_names_positions_and_bad_channels_pass(epochs, features, output):
    epochs.set_montage("biosemi64").rename_channels({name: f"E{i}" for i, name in enumerate(NAMES)})
    epochs.info["bads"] = ["E3"]
    pipe = make_pipeline(features(), MIPChannelSelector(n_channels=1)).set_output(transform=output)
    select = pipe.fit(epochs, Y)[-1]
    assert select.pairs_ == [("E0", "E1"), ("E2", "E5"), ("E3", "E4"), ("E6", "E7")]
    assert select.montage_ == Montage.from_mne(epochs.info)
    assert select.selected_channels_ == ["E6"]


def test_they_pass_to_parallel_workers(epochs):
    select = SeparabilitySelector(include=["T8"], constraints=Constraints(symmetric=True))
    steps, grid = [select, Vectorizer(), LDA()], {"separabilityselector__n_channels": [4]}
    for X, first in [
        (epochs, [SpectralFeatures()]),
        (SpectralFeatures().fit_transform(epochs), []),
    ]:
        pipe = make_pipeline(*first, *steps)
        search = GridSearchCV(pipe, grid, cv=2, n_jobs=2, error_score="raise").fit(X, Y)
        assert search.best_estimator_[-3].selected_channels_ == ["T7", "C3", "C4", "T8"]


def test_lam_says_when_the_positions_are_lost(epochs):
    epochs.set_montage("biosemi64").rename_channels({name: f"E{i}" for i, name in enumerate(NAMES)})
    pipe = make_pipeline(TimeBins(), StandardScaler(), MIPChannelSelector())
    with pytest.warns(UserWarning, match="lam does nothing"):
        pipe.set_output(transform="pandas").fit(epochs, Y)
    assert (
        len(pipe.set_params(mipchannelselector__montage=epochs.info).fit(epochs, Y)[-1].pairs_) == 4
    )


def test_a_checkpoint_from_before_names_travelled_resumes(epochs, tmp_path):
    X = TimeBins().fit_transform(epochs)
    search = ForwardChannelSelector(LDA(), n_channels=1, cv=2, checkpoint=tmp_path / "run.sqlite")
    assert search.fit(np.asarray(X), Y).n_fits_ == search.fit(X, Y).n_resumed_ == 16


def test_they_pass_a_selector_too(epochs):
    steps = SeparabilitySelector(n_channels=4), TimeBins(), SeparabilitySelector(n_channels=1)
    assert make_pipeline(*steps).fit(epochs, Y)[-1].selected_channels_ == ["C3"]


def swapped(X):
    X[:, [0, 3]] = X[:, [3, 0]]
    return X


def shuffled(X):
    np.random.default_rng(0).shuffle(np.asarray(X), axis=1)
    return X


def centred_and_reversed(X):
    X -= X.mean(axis=0)
    X[:] = X[:, ::-1].copy()
    return X


FOLLOWED = [
    lambda X: X[:, ::-1],
    lambda X: X[:, [5, 3, 0]],
    lambda X: X[:, np.arange(8) > 1, 1:],
    lambda X: X[np.arange(60), ...][:, 2:],
    lambda X: X[..., 2],
    lambda X: (2 * X.astype(np.float32)).copy(),
    lambda X: pickle.loads(pickle.dumps(copy.deepcopy(X), protocol=5)),
]
DROPPED = [
    lambda X: np.roll(X, 2, axis=1),
    lambda X: np.take(X, [5, 3, 0], axis=1),
    lambda X: np.flip(X, axis=1) + 0 * X,
    lambda X: np.concatenate([X[:, 4:], X[:, :4]], axis=1),
    lambda X: np.eye(8)[::-1] @ X,
    lambda X: X[np.ix_(range(60), [5, 3, 0])],
    lambda X: X[:, 2:7].swapaxes(1, 2),
    lambda X: X.reshape(60, -1),
    swapped,
    shuffled,
    centred_and_reversed,
]


@pytest.mark.parametrize("change", range(len(FOLLOWED + DROPPED)))
def test_names_follow_or_go_but_are_never_stale(epochs, change):
    X = SpectralFeatures().fit_transform(epochs)
    assert isinstance(X, np.ndarray)
    (name,) = best((FOLLOWED + DROPPED)[change](X))
    assert name == "C3" if change < len(FOLLOWED) else name.startswith("ch")


@pytest.mark.parametrize("seed", range(30))
def test_random_indexing_keeps_each_name_with_its_values(seed):
    rng = np.random.default_rng(seed)
    signals = np.arange(8.0)[:, None] + rng.random((8, 8, 8))
    X = TimeBins(channels=NAMES).fit_transform(signals)
    keys = [slice(None), slice(None, None, -1), slice(1, 6), rng.permutation(8), 2, None, ...]
    key = tuple(keys[i] for i in rng.choice(len(keys), rng.integers(1, 4), replace=False))
    part = X[key]
    np.testing.assert_array_equal(part, signals[key])
    for entry, (name, _) in enumerate(getattr(part, "labels", None) or ()):
        assert set(np.asarray(part)[:, entry].astype(int).ravel()) == {NAMES.index(name)}


def test_reordered_output_is_matched_by_name(epochs):
    X = TimeBins().fit_transform(epochs)
    select = SeparabilitySelector(n_channels=2).fit(X, Y)
    np.testing.assert_array_equal(select.transform(X[:, ::-1]), np.asarray(X)[:, [3, 6]])


def test_ch3_is_still_the_fourth_channel_of_an_array(epochs):
    X = SpectralFeatures().fit_transform(epochs)
    assert best(X, 2, exclude=["ch3"], include=["ch0"]) == ["Fp1", "O1"]
    rules = Constraints(regions={"mine": ["ch1"]}, region_min={"mine": 1}, budget=3)
    assert best(X, 2, constraints=rules, costs={"ch3": 9}) == ["Fp2", "O1"]
    numbered = Montage([f"ch{i}" for i in range(8)], costs=range(8))
    assert MIPChannelSelector(montage=numbered).fit(X, Y).costs_.tolist() == list(range(8))
    with pytest.raises(ValueError, match="no channel 'ch3'"):
        best(epochs, exclude=["ch3"])


def test_channels_renames_an_array_whatever_it_carries(epochs):
    X, others = TimeBins().fit_transform(epochs), list("abcdefgh")
    assert best(X, channels=others) == ["d"]
    fitted = SeparabilitySelector(n_channels=1, channels=others).fit(np.asarray(X), Y)
    np.testing.assert_array_equal(fitted.transform(X), np.asarray(X)[:, [3]])


def test_a_spectrum_is_read_by_name(epochs):
    spectrum = epochs.compute_psd(fmax=20, verbose="error")
    assert best(spectrum) == ["C3"]
    fitted = SeparabilitySelector(n_channels=1).fit(spectrum, Y)
    backwards = spectrum.copy().reorder_channels(NAMES[::-1])
    np.testing.assert_array_equal(fitted.transform(backwards), spectrum.get_data(["C3"]))
    spectrum.info["bads"] = ["C3"]
    assert best(spectrum) == ["O1"]
    with pytest.raises(TypeError, match="no epochs"):
        best(spectrum.average())


def test_polars_is_read_by_name(table):
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame(table.to_dict("list"))
    select = SeparabilitySelector(n_channels=2).set_output(transform="polars").fit(frame, Y)
    assert select.selected_channels_ == ["C3", "O1"]
    assert select.transform(frame[frame.columns[::-1]]).equals(frame[:, [6, 7, 12, 13]])


def test_the_channel_after_a_column_transformers_prefix(table):
    steps = [("a", StandardScaler(), table.columns[::2]), ("b", "passthrough", table.columns[1::2])]
    prefixed = ColumnTransformer(steps).set_output(transform="pandas").fit_transform(table)
    select = SeparabilitySelector(n_channels=1).set_output(transform="pandas").fit(prefixed, Y)
    kept = prefixed[["a__C3__alpha", "b__C3__beta"]]
    assert select.channel_names_ == NAMES
    pd.testing.assert_frame_equal(select.transform(kept.iloc[:, ::-1]), kept)


@pytest.mark.parametrize("names", [NAMES, [f"ch{i}" for i in range(8)]])
def test_the_columns_of_mne_features(table, names):
    columns = []
    for name in names:
        columns += [("std", name), ("pow_freq_bands", f"{name}_band0")]
    frame = table.set_axis(pd.MultiIndex.from_tuples(columns), axis=1)
    select = SeparabilitySelector(n_channels=1).fit(frame, Y)
    assert (select.channel_names_, select.get_support(indices=True).tolist()) == (names, [6, 7])


@pytest.mark.parametrize("features", [("f1", "f2"), ("P1", "P3"), ("N1", "P2")])
def test_features_that_are_spelled_like_sites_are_not_channels(table, features):
    table.columns = [f"{muscle}__{feature}" for muscle in "stuvwxyz" for feature in features]
    assert best(table) == ["v"]


def test_one_underscore_is_a_channel_of_its_own_with_a_warning(table):
    table.columns = table.columns.str.replace("__", "_")
    with pytest.warns(UserWarning, match="two underscores, as in Fp1__alpha"):
        assert best(table) == ["C3_beta"]
    assert best(table, channels=np.repeat(NAMES, 2)) == ["C3"]
