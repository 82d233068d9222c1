import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.model_selection import GridSearchCV, KFold, StratifiedGroupKFold, cross_validate
from sklearn.pipeline import make_pipeline

from skmontage import (
    ConsensusSelector,
    ForwardChannelSelector,
    SeparabilitySelector,
    Study,
    assess_montage,
)
from skmontage.evaluation import BlockSplit, compare_selectors, size_sweep
from skmontage.evaluation.analyses.permutation import permute_labels
from skmontage.evaluation.choosing import choose
from skmontage.evaluation.data.timeline import Timeline
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.prepare import prepare_one
from skmontage.io import load_study
from skmontage.preprocessing import make_event_epochs, make_windows


def recording(seconds, spans, seed=0, gains=None):
    signals = np.random.default_rng(seed).normal(scale=1e-5, size=(4, 100 * seconds))
    info = mne.create_info(["C3", "C4", "O1", "O2"], 100, "eeg")
    raw = mne.io.RawArray(signals if gains is None else signals * gains, info, verbose="error")
    return raw.set_annotations(mne.Annotations(*zip(*spans, strict=True)))


def windows(labels, per_trial=8, **fields):
    """Windows of 2 s every second, whose one feature is their start."""
    trials = np.repeat(np.arange(len(labels)), per_trial)
    starts = np.arange(len(trials)) + 1.0 * trials
    fields = {"trials": trials, "starts": starts, "duration": 2.0} | fields
    y = np.array(list(labels))[trials]
    return Study(X=starts[:, None].copy(), y=y, channels=["Cz"], kind="features", **fields)


def distance(first, second):
    return np.abs(np.subtract.outer(first, second)).min()


@pytest.mark.parametrize("seed", range(12))
def test_trials_stay_whole_and_windows_keep_their_distance(seed):
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.integers(20, 40, rng.integers(8, 14)))
    texts = np.resize(["a", "b"], len(onsets)) if seed % 2 else ["a"] * len(onsets)
    raw = recording(
        onsets[-1] + 30, zip(onsets, rng.integers(4, 12, len(onsets)), texts, strict=True)
    )
    length, gap = rng.choice([1, 4]), rng.choice([0, 5])
    options = {"background": None if seed % 2 else "rest", "overlap": rng.choice([0, 0.75])}
    study = make_windows(raw, {text: text for text in texts}, duration=length, **options)
    splits = list(BlockSplit(study, gap=gap).split(study.X, study.y))
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(study.y)))
    for train, test in splits:
        assert set(study.trials[train]) & set(study.trials[test]) <= {-1}
        assert set(study.y[train]) == set(study.y[test]) == set(study.y)
        assert distance(study.starts[train], study.starts[test]) >= length + gap
        spare = np.setdiff1d(np.arange(len(study.y)), np.r_[train, test])
        assert all(
            distance(study.starts[[row]], study.starts[test]) < length + gap for row in spare
        )


def test_subjects_come_first_then_recordings():
    subjects = np.arange(96) // 32
    study = windows("ab" * 6, groups=subjects, sessions=np.arange(96) // 16)
    theirs = StratifiedGroupKFold(3).split(study.X, study.y, subjects)
    for ours, expected in zip(BlockSplit(study).split(), theirs, strict=True):
        assert all(map(np.array_equal, ours, expected))
    study.groups = None
    for train, test in BlockSplit(study, 6).split():
        assert (len(train), len(set(study.sessions[test]))) == (80, 1)


def test_events_that_come_in_blocks_count_as_blocks():
    spans = [(2 + second, 0, "ab"[second // 30 % 2]) for second in range(180)]
    study = make_event_epochs(recording(185, spans), {"a": 0, "b": 1})
    tests = [test.tolist() for _, test in BlockSplit(study).split()]
    assert tests == np.arange(180).reshape(3, 60).tolist()
    study.trials = study.starts = study.duration = None  # as in a table
    assert [test.tolist() for _, test in BlockSplit(study).split()] == tests


def test_blocks_with_gains_of_their_own_score_at_chance():
    rows = []
    for seed in range(16):
        gains = np.exp(0.3 * np.random.default_rng(seed).normal(size=(4, 12))).repeat(1000, axis=1)
        raw = recording(120, [(10 * k, 10, "ab"[k % 2]) for k in range(12)], seed, gains)
        study = make_windows(raw, {"a": 0, "b": 1}, duration=1, overlap=0)
        rows.append(
            assess_montage(SeparabilitySelector(n_channels=2), study).summary.loc["selected"]
        )
    rows = pd.DataFrame(rows)
    assert rows["score"].mean() == pytest.approx(0.5, abs=0.12)  # by rows it is over 0.9
    assert (rows["score_low"] > 0.5).sum() <= 1


@pytest.mark.filterwarnings("ignore:The class 1 comes before")
@pytest.mark.parametrize("spans", [[(100, 45, "seizure")], [(0, 150, "seizure")]])
def test_one_seizure_gives_a_montage_but_no_score(spans):
    study = make_windows(recording(300, spans), "seizure")
    result = assess_montage(ForwardChannelSelector(n_channels=2), study)
    assert len(result.selected_channels) == 2 and result.summary is result.by_subject is None
    with pytest.raises(ValueError, match="Record each class at least five separate times"):
        compare_selectors({"own": ["C3"]}, study)


@pytest.mark.parametrize("vote", [False, True])
def test_inner_searches_know_time_too(vote):
    gaps = []

    class Spy(LDA):
        def fit(self, X, y):
            self.seen_ = X[:, 0]
            return super().fit(X, y)

        def decision_function(self, X):
            gaps.append(distance(self.seen_, X[:, 0]))
            return super().decision_function(X)

    search = ForwardChannelSelector(Spy(), cv=3)
    study = windows("ab" * 12, groups=np.arange(192) // 64 if vote else None)
    compare_selectors({"own": ConsensusSelector(search) if vote else search}, study, cv=3)
    assert len(gaps) == (18 if vote else 9) and min(gaps) >= 2 + 3


def test_nested_cross_validation_in_scikit_learn():
    study = windows("ab" * 8)
    cv, rows = BlockSplit(study, 3), np.arange(len(study.y))
    search = GridSearchCV(LDA(), {"tol": [1e-4]}, cv=cv)
    found = cross_validate(search, study.X, study.y, cv=cv, params={"groups": rows})
    assert np.isfinite(found["test_score"]).sum() == 3
    with pytest.raises(ValueError, match="as the inner groups"):
        search.fit(study.X[:50], study.y[:50])


def test_overlapping_epochs_are_known_by_their_events_unless_those_are_made_up(tmp_path):
    epochs = mne.make_fixed_length_epochs(
        recording(90, [(0, 1, "x")]), 2, overlap=1.5, preload=True, verbose="error"
    )
    y = np.random.default_rng(0).integers(2, size=len(epochs))
    with pytest.warns(UserWarning, match="overlap test windows"):
        assess_montage(["C3"], epochs, y, cv=KFold(3))
    epochs.events[:, 2], epochs.event_id = y, {"a": 0, "b": 1}
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    study = load_study(tmp_path / "a-epo.fif")
    assert all(
        distance(study.starts[a], study.starts[b]) >= 5 for a, b in BlockSplit(study).split()
    )
    made_up = np.c_[np.arange(len(y)), 0 * y, y]
    apart = mne.EpochsArray(epochs.get_data(), epochs.info, made_up, verbose="error")
    assert assess_montage(["C3"], apart, y).summary is not None


@pytest.mark.parametrize(
    ("study", "cv", "message"),
    [
        (windows("aaabbb"), None, "class a comes before b"),
        (windows("aabb" * 2, sessions=np.arange(64) // 16), None, "Each recording holds one class"),
        (windows("ab" * 6, starts=None), KFold(3, shuffle=True, random_state=0), "one trial or"),
        (windows("ab", 30, starts=None, trials=None, duration=None), None, "sorted by class"),
    ],
)
def test_what_no_split_can_mend_is_a_warning_and_a_caution(study, cv, message):
    with pytest.warns(UserWarning, match=message):
        assert message in assess_montage(["Cz"], study, cv=cv).caution


@pytest.mark.filterwarnings("error")
def test_alternating_classes_raise_no_doubt():
    assert assess_montage(["Cz"], windows("ab" * 6)).caution.startswith(
        "The data could not be split"
    )


def test_permutations_move_whole_trials_within_subjects_or_else_whole_subjects():
    rng, subjects = np.random.default_rng(0), np.arange(96) // 16
    for labels, unit, within in [
        ("ab" * 6, np.arange(96) // 8, subjects),
        ("aabb" * 3, subjects, 0 * subjects),
    ]:
        study = windows(labels, groups=subjects)
        draws = [permute_labels(study.y, Timeline.of(study), rng)[0] for _ in range(20)]
        assert len({tuple(y) for y in draws}) > 10
        for y in draws:
            assert pd.Series(y).groupby(unit).nunique().max() == 1
            assert pd.crosstab(within, y).equals(pd.crosstab(within, study.y))


def test_permutations_shift_seizures_whole():
    study = make_windows(recording(400, [(50, 30, "x"), (250, 60, "x")]), "x")
    y, timeline = permute_labels(study.y, Timeline.of(study), np.random.default_rng(0))
    assert any(np.array_equal(y, np.roll(study.y, shift)) for shift in range(1, len(y)))
    assert np.array_equal(timeline.blocks >= 0, y == 1)


def test_the_permutation_test_chooses_again_each_time(planted):
    noise = np.random.default_rng(0).normal(size=(60, 100))
    select = SeparabilitySelector(n_channels=3)
    result = assess_montage(select, noise, np.arange(60) % 2, n_permutations=19, cv=3)
    scores = np.array(result.to_dict()["held_out"]["permutation"]["scores"])
    assert scores.mean() == pytest.approx(0.5, abs=0.06)
    assert result.p_value == (1 + np.sum(scores >= result.summary["score"].iloc[0])) / 20
    # A montage kept from the real labels would favour them, and give the least p-value.
    assert result.p_value > 0.1
    assert assess_montage(select, planted.X, planted.y, n_permutations=19, cv=3).p_value == 0.05


def test_one_stretch_of_background_gives_no_score():
    spans = [(start, 6, "task") for start in [0, 6, 12, 18, 84, 90, 96, 102]]
    study = make_windows(recording(108, spans), "task", duration=2, overlap=0)
    with pytest.raises(ValueError, match="class 0 are from one trial, block"):
        list(BlockSplit(study).split())


def block_epochs(labels, **options):
    raw = recording(60 * len(labels), [(0, 0, "start")])
    events = mne.make_fixed_length_events(raw, duration=2, stop=raw.times[-1] - 3, **options)
    epochs = mne.Epochs(
        raw, events, tmin=0, tmax=1.99, baseline=None, preload=True, verbose="error"
    )
    return epochs, np.array(labels)[events[:, 0] // 6000]


def test_epochs_of_a_single_block_are_not_cut_through():
    epochs, y = block_epochs([0, 1, 0])
    assert assess_montage(["C3"], epochs, y, features="bins").summary is None
    with pytest.raises(ValueError, match="one trial, block"):
        size_sweep(epochs, y)


def test_overlap_is_seen_in_decimated_epochs_and_across_groups():
    epochs, y = block_epochs([0, 1, 0, 1], overlap=1)
    starts, blocks = epochs.events[:, 0] / 100, epochs.events[:, 0] // 6000
    for X, groups in [(epochs.copy().decimate(4, verbose="error"), None), (epochs, blocks)]:
        experiment, _ = prepare_one(["C3"], X, y, Options(groups=groups, features="bins"))
        for train, test in experiment.folds.splits:
            assert distance(starts[train], starts[test]) >= 5


@pytest.mark.parametrize("unit", ["session", "trial"])
def test_a_table_keeps_its_own_units_whole(tmp_path, unit):
    units = np.random.default_rng(0).permutation(np.arange(80) // 10)
    pd.DataFrame({unit: units, "label": units % 2, "C3": units}).to_csv(
        tmp_path / "a.csv", index=False
    )
    for train, test in BlockSplit(load_study(tmp_path / "a.csv")).split():
        assert not set(units[train]) & set(units[test])


def test_files_of_background_alone_are_permuted_whole():
    y = np.arange(80) // 10 % 2
    study = Study(X=np.zeros((80, 1)), y=y, channels=["Cz"], kind="features")
    study.update(groups=np.arange(80) // 10, trials=np.where(y, np.arange(80) // 10, -1))
    permuted, _ = permute_labels(y, Timeline.of(study), np.random.default_rng(0))
    assert (permuted != y).any() and not np.ptp(permuted.reshape(8, 10), axis=1).any()


def test_every_search_in_a_pipeline_gets_the_folds_and_their_gap():
    study = windows("ab" * 8)
    steps = make_pipeline(
        ForwardChannelSelector(LDA(), n_channels=1), ForwardChannelSelector(LDA(), n_channels=1)
    )
    experiment, method = prepare_one(steps, study, None, Options(cv=BlockSplit(study, gap=6)))
    assert method.chosen_from.steps[0].cv.gap == method.candidate.chooser.cv.gap == 6
    assert [device.wiring.measured for (device,) in choose(experiment, method)] == [(0,)] * 5
