from itertools import combinations

import mne
import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import GroupKFold

from skmontage import PFASelector, SeparabilitySelector, Study, SubsetSelector, assess_montage
from skmontage.criteria import Reconstruction

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]


def mixed(seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(6, 3)) @ rng.normal(size=(40, 3, 10)) + 0.3 * rng.normal(size=(40, 6, 10))
    return X + rng.normal(size=(6, 1))


def moments(X):
    return X.transpose(0, 2, 1).reshape(-1, X.shape[1])


@pytest.mark.parametrize("standardise", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_equals_brute_force(seed, standardise):
    X = mixed(seed)
    Z = moments(X)
    average = "uniform_average" if standardise else "variance_weighted"
    shares = {
        kept: r2_score(
            Z, LinearRegression().fit(Z[:, kept], Z).predict(Z[:, kept]), multioutput=average
        )
        for kept in combinations(range(6), 2)
    }
    criterion = Reconstruction(standardise=standardise)
    select = SubsetSelector(criterion, n_channels=2, search="exhaustive").fit(1e-6 * X)
    assert tuple(select.get_support(indices=True)) == max(shares, key=shares.get)
    assert select.score_ == pytest.approx(max(shares.values()))


def test_the_sources_are_kept_and_a_bad_channel_does_not_count():
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(900, 2))
    X = sources[:, [0, 0, 0, 1, 1, 1]] + [1, 0, 1, 1, 0, 1] * rng.normal(size=(900, 6)) / 2
    X, names = np.c_[X, np.full(900, np.nan)], [*NAMES, "Iz"]
    select = SubsetSelector(Reconstruction(), n_channels=2, channels=names, exclude=["Iz"])
    assert select.fit(X).selected_channels_ == ["C3", "Pz"]


def test_covariances_and_an_average_reference_serve_too():
    X = mixed() - mixed().mean(axis=1, keepdims=True)
    X -= X.mean(axis=(0, 2), keepdims=True)
    select = SubsetSelector(Reconstruction(), n_channels=5)
    assert select.fit(X).score_ == pytest.approx(1)
    path = select.path_["score"]
    np.testing.assert_allclose(select.fit(X @ X.swapaxes(1, 2)).path_["score"], path)


def test_each_dropped_channel_has_its_held_out_share(tmp_path):
    X, groups = mixed(), np.arange(40) // 10
    X += groups[:, None, None] * np.arange(6)[:, None] / 9
    result = assess_montage(["C3", "Pz"], X, groups=groups, channels=NAMES, cv=GroupKFold(2))
    by_channel, whole = [], []
    for train, test in GroupKFold(2).split(X, None, groups):
        model = LinearRegression().fit(moments(X[train])[:, [1, 4]], moments(X[train]))
        true = moments(X[test])
        by_channel.append(r2_score(true, model.predict(true[:, [1, 4]]), multioutput="raw_values"))
        for person in set(groups[test]):
            true = moments(X[groups == person])
            rebuilt = model.predict(true[:, [1, 4]])
            whole.append(r2_score(true, rebuilt, multioutput="variance_weighted"))
    assert result.summary.loc["selected", "score"] == pytest.approx(np.mean(whole))
    expected = np.where(np.isin(NAMES, ["C3", "Pz"]), np.nan, np.mean(by_channel, axis=0))
    np.testing.assert_allclose(result.by_channel["share"], expected, rtol=1e-6)
    result.save_report(tmp_path / "a.html")
    assert "What is lost" in (tmp_path / "a.html").read_text("utf-8")
    assert not [note for note in result.notes if "report has no" in note]


def test_noise_is_not_rebuilt():
    X = np.random.default_rng(0).normal(size=(20, 30, 4))
    result = assess_montage(SubsetSelector(Reconstruction(), n_channels=10), X)
    assert result.by_channel["share"].mean() < 0


def test_a_recording_needs_no_epochs():
    raw = mne.io.RawArray(moments(mixed()).T, mne.create_info(NAMES, 20, "eeg"), verbose="error")
    select = SubsetSelector(Reconstruction(), n_channels=3, channels=NAMES)
    expected = select.fit(mixed()).selected_channels_
    raw.apply_function(lambda signal: np.where(np.arange(400) == 5, 999, signal), picks=["Cz"])
    raw.set_annotations(mne.Annotations([0.2], [0.1], ["BAD_spike"]))
    assert select.fit(raw).selected_channels_ == expected
    assert select.transform(raw).shape == (398, 3)
    assert len(PFASelector(n_channels=2).fit(raw).selected_channels_) == 2
    assert assess_montage(select, raw).summary.loc["selected", "score"] > 0.9
    with pytest.raises(TypeError, match="no epochs"):
        SeparabilitySelector().fit(raw, np.arange(400) % 2)


def test_labels_are_set_aside_on_request():
    study = Study(X=mixed(), y=np.arange(40) % 2, channels=NAMES, kind="signals", sfreq=10)
    select = SubsetSelector(Reconstruction(), n_channels=3)
    assert assess_montage(select, study).by_channel is None
    assert assess_montage(select, study, scoring="reconstruction").by_channel is not None
    with pytest.raises(ValueError, match="need no labels"):
        assess_montage(SeparabilitySelector(), study, scoring="reconstruction")
