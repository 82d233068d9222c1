import numpy as np
import pytest
from mne.decoding import CSP
from sklearn import config_context
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from skmontage import (
    BackwardChannelSelector,
    Constraints,
    ForwardChannelSelector,
    SFFSChannelSelector,
)
from skmontage.metrics import partial_pr_scorer


@pytest.mark.parametrize(
    ("kind", "direction"),
    [(ForwardChannelSelector, "forward"), (BackwardChannelSelector, "backward")],
)
def test_equals_scikit_learn(kind, direction, planted):
    X, settings = planted.X[:, :, 0], {"cv": 3, "scoring": "neg_log_loss"}
    theirs = SequentialFeatureSelector(
        LDA(), n_features_to_select=4, direction=direction, **settings
    )
    ours = kind(LDA(), n_channels=4, **settings).fit(X, planted.y)
    np.testing.assert_array_equal(ours.get_support(), theirs.fit(X, planted.y).get_support())
    expected = cross_val_score(LDA(), ours.transform(X), planted.y, **settings).mean()
    assert ours.score_ == pytest.approx(expected)


def test_floating_solves_what_forward_misses():
    # Alone, ch0 separates by d = 1 and the others by 0.11 at most, so forward must take ch0.
    # Then any pair it can reach has d = 1.01, while ch1 and ch2 together have d = 10.
    weak, shared, noise = np.random.default_rng(0).normal(size=(3, 400))
    y = np.arange(400) % 2
    X = np.column_stack([weak + y, 9 * shared + y, 9 * shared + 0.1 * noise])
    forward = ForwardChannelSelector(LDA(), n_channels=2).fit(X, y)
    floating = SFFSChannelSelector(LDA(), n_channels=2).fit(X, y)
    assert "ch0" in forward.selected_channels_
    assert floating.selected_channels_ == ["ch1", "ch2"]
    assert floating.score_ == 1 > 0.8 > forward.score_


@pytest.mark.parametrize(("tol", "size"), [(0.02, 2), (0.5, 1)])
def test_auto_keeps_the_fewest_channels_within_tol(planted, tol, size):
    select = SFFSChannelSelector(LDA(), tol=tol, max_channels=5).fit(planted.X, planted.y)
    assert select.path_["n_channels"].tolist() == [1, 2, 3, 4, 5]
    assert select.selected_channels_ == list(select.path_["channels"][size - 1])


def test_no_subset_is_fitted_twice(planted):
    seen = []

    def scorer(model, X, y):
        seen.append(X.tobytes())
        return model.score(X, y)

    select = SFFSChannelSelector(LDA(), n_channels=3, scoring=scorer, cv=2).fit(
        planted.X, planted.y
    )
    assert len(set(seen)) == len(seen) == select.n_fits_


@pytest.mark.parametrize("engine", ["auto", "generic"])
def test_parallel_equals_serial(planted, engine):
    select = SFFSChannelSelector(LDA(), n_channels=2, cv=3, engine=engine)
    serial = select.fit(planted.X, planted.y).path_
    assert select.set_params(n_jobs=2).fit(planted.X, planted.y).path_.equals(serial)


def test_a_generator_of_splits_serves_every_candidate(planted):
    splits = StratifiedKFold(3).split(planted.X, planted.y)
    select = ForwardChannelSelector(LDA(), n_channels=2, cv=splits).fit(planted.X, planted.y)
    assert select.selected_channels_ == ["ch2", "ch7"]
    with pytest.raises(ValueError, match="used up"):
        select.fit(planted.X, planted.y)


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_the_splitter(planted, routing):
    select = ForwardChannelSelector(LDA(), n_channels=1, cv=GroupKFold(3))
    X = planted.X[:, :, 0]
    with config_context(enable_metadata_routing=routing):
        name = "groups" if routing else "forwardchannelselector__groups"
        make_pipeline(select, LDA()).fit(X, planted.y, **{name: planted.groups})
        select.fit(X, planted.y, groups=planted.groups)
    settings = {"groups": planted.groups, "cv": GroupKFold(3), "scoring": "roc_auc"}
    assert select.score_ == pytest.approx(
        cross_val_score(LDA(), select.transform(X), planted.y, **settings).mean()
    )


def test_a_number_of_folds_keeps_groups_whole(planted):
    sides = []

    def scorer(model, X, y):
        sides.append(np.unique(X, return_counts=True)[1].tolist())
        return 1.0

    X = planted.groups[:, None].astype(float)
    select = ForwardChannelSelector(SVC(), scoring=scorer).fit(X, planted.y, planted.groups)
    assert select.n_splits_ == 6
    assert sides == [[30]] * 6


def test_undefined_scores_are_an_error(planted):
    select = ForwardChannelSelector(LDA(), n_channels=2, cv=KFold(3))
    with pytest.raises(ValueError, match="no sample of class 1 on its test side"):
        select.fit(planted.X, np.sort(planted.y))
    with pytest.raises(ValueError, match="channels ch0 in split 1 is nan"):
        select.set_params(scoring=lambda *_: np.nan).fit(planted.X, planted.y)


def test_a_failing_estimator_names_the_channels(planted):
    with pytest.raises(ValueError, match="kernel") as failure:
        ForwardChannelSelector(SVC(kernel="?"), channels=planted.names).fit(planted.X, planted.y)
    assert "Fp1 in split 1" in failure.value.__notes__[0]


def test_nan_is_left_to_a_pipeline_that_imputes(planted):
    planted.X[::9, 2, 0] = np.nan
    select = ForwardChannelSelector(make_pipeline(SimpleImputer(), LDA()), n_channels=2, cv=2)
    assert np.isnan(select.fit_transform(planted.X, planted.y)).any()
    assert select.selected_channels_ == ["ch2", "ch7"]


@pytest.mark.filterwarnings("ignore:Every subset scores 1")
def test_epochs_can_stay_three_dimensional(planted):
    X = np.random.default_rng(0).normal(size=(60, 3, 40))
    X[planted.y[:60] == 1, 1] *= 2
    pipeline = make_pipeline(CSP(n_components=1), LDA())
    select = BackwardChannelSelector(
        pipeline, n_channels=2, include=["ch0", "ch1"], cv=2, flatten=False
    )
    assert select.fit(X, planted.y[:60]).score_ == 1
    with pytest.raises(ValueError, match="X is 2-D"):
        select.fit(X[:, :, 0], planted.y[:60])


def test_time_limit_keeps_the_best_so_far(planted):
    select = SFFSChannelSelector(LDA(), n_channels=4, time_limit=0, channels=planted.names)
    with pytest.warns(ConvergenceWarning, match="best so far"):
        assert select.fit(planted.X, planted.y).selected_channels_ in (["C3"], ["O2"])
    with pytest.warns(ConvergenceWarning, match="best so far"):
        select.set_params(constraints=Constraints(region_min={"frontal": 2})).fit(
            planted.X, planted.y
        )
    assert {"Fp1", "Fp2"} < set(select.selected_channels_)


def test_progress_goes_to_stderr(planted, capsys):
    ForwardChannelSelector(LDA(), n_channels=1, verbose=True).fit(planted.X, planted.y)
    out, err = capsys.readouterr()
    assert not out
    assert "80/80" in err and "fits" in err


def test_an_interrupted_backward_search_drops_nothing_unseen(planted):
    with pytest.warns(ConvergenceWarning, match="has 8 channel"):
        select = BackwardChannelSelector(LDA(), n_channels=2, time_limit=0).fit(
            planted.X, planted.y
        )
    assert select.channel_mask_.all()


def test_a_classifier_that_learns_nothing_from_volts_is_reported(planted):
    select = ForwardChannelSelector(LogisticRegression(), n_channels=2, cv=2)
    with pytest.warns(UserWarning, match="Every subset scores 0.5"):
        select.fit(planted.X * 1e-6, planted.y)
    assert "StandardScaler" in select.engine_reason_


@pytest.mark.parametrize("engine", ["auto", "generic"])
@pytest.mark.parametrize("model", [LDA(), GaussianNB()])
def test_the_event_can_be_the_label_that_sorts_first(planted, engine, model):
    event = np.arange(180) % 6 == 1
    labels, scorer = np.where(event, "ictal", "interictal"), partial_pr_scorer(pos_label="ictal")
    select = ForwardChannelSelector(
        model, n_channels=1, scoring="partial_pr_auc", cv=3, engine=engine
    )
    expected = select.fit(planted.X, event).score_
    with pytest.warns(UserWarning, match="takes 'interictal' as the event"):
        select.fit(planted.X, labels)
    assert select.set_params(scoring=scorer).fit(planted.X, labels).score_ == pytest.approx(
        expected
    )
    kept = select.transform(planted.X)[:, 0]
    assert cross_val_score(model, kept, labels, cv=3, scoring=scorer).mean() == pytest.approx(
        expected
    )
