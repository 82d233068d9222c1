from contextvars import copy_context

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmontage import Constraints, MIPChannelSelector, TimeBins, assess_montage
from skmontage.datasets import make_erp_study
from skmontage.evaluation.designing.suggestions import Suggestions
from skmontage.evaluation.options import Options
from skmontage.execution.progress import WATCHER
from skmontage.workflows.design import fixed_montage, lay_groundwork

NAMES = ["Fp1", "Fp2", "Fz", "C3", "C4", "Pz", "O1", "O2"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def simulated(**changes):
    study = make_erp_study(n_subjects=4, n_epochs=60, channels=NAMES, sfreq=64, random_state=0)
    study.update(changes)
    return study


def groundwork_of(study, constraints=None, **options):
    return lay_groundwork(study, Options(cv=None, **options), [], {"constraints": constraints})


def own_scorer(model, X, y):
    return np.mean(model.predict(X) == y)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({}, {"features": "covariances"}),
        ({}, {"features": make_pipeline(TimeBins(n_bins=3))}),
        ({}, {"calibration": "subject", "features": "bins"}),
        ({}, {"calibration": "unlabelled", "scoring": "balanced_accuracy", "features": "bins"}),
        ({}, {"scoring": own_scorer, "features": "bins"}),
        ({"y": np.arange(240) % 3}, {"features": "bins"}),
        ({"y": np.sin(np.arange(240))}, {"features": "bins"}),
        ({"y": np.arange(240) // 30 % 2, "groups": np.arange(240) // 30}, {"features": "bins"}),
        ({"groups": None}, {"features": "bins"}),
        ({"y": None}, {}),
    ],
)
def test_scores_are_those_of_an_assessment(changes, options):
    study = simulated(**changes)
    groundwork = groundwork_of(study, n_random=2, **options)
    options = options | {"features": groundwork.features.given, "n_random": 2}
    summary = assess_montage(["Fz", "Pz"], study, **options).summary
    bench = groundwork.bench
    assert bench.scores([(2, 5)]) == pytest.approx([summary.loc["selected", "score"]])
    expected = summary.loc["selected", ["score", "score_low", "score_high"]]
    assert bench.estimate((2, 5))[:3] == pytest.approx(tuple(expected))
    assert bench.whole_cap.score == pytest.approx(summary.loc["all", "score"])
    assert bench.random_score(2) == pytest.approx(summary.loc["random", "score"])


def peoples_aucs(study, signals):
    X = TimeBins().fit_transform(signals).reshape(len(signals), -1)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    splits = {"groups": study.groups, "cv": LeaveOneGroupOut(), "method": "decision_function"}
    scores = cross_val_predict(make_pipeline(StandardScaler(), lda), X, study.y, **splits)
    people = [study.groups == person for person in range(4)]
    return np.array([roc_auc_score(study.y[rows], scores[rows]) for rows in people])


def test_each_person_and_each_change_is_as_scikit_learn_has_it():
    study = simulated()
    bench = groundwork_of(study, features="bins").bench
    aucs = peoples_aucs(study, study.X[:, [2, 5]])
    assert bench.estimate((2, 5)).people == pytest.approx(dict(zip("0123", aucs, strict=True)))
    changes = bench.changes((2, 5))
    for channel, neighbour in [(6, [2, 5, 6]), (2, [5])]:
        expected = peoples_aucs(study, study.X[:, neighbour]).mean() - aucs.mean()
        assert changes[channel] == pytest.approx(expected)
        difference = bench.estimate(tuple(neighbour)).over(bench.estimate((2, 5)))
        assert difference["low"] < difference["difference"] == pytest.approx(expected)
    alone = peoples_aucs(study, study.X[:, [5]]).mean() - 0.5
    assert (bench.changes(())[5], bench.changes((5,))[5]) == pytest.approx((alone, -alone))


def test_another_reference_is_subtracted_before_the_features():
    study = simulated()
    bench = groundwork_of(study, features="bins").bench.against(0)
    expected = peoples_aucs(study, study.X[:, [2, 5]] - study.X[:, [0]]).mean()
    assert bench.estimate((2, 5)).score == pytest.approx(expected)
    assert np.isnan(bench.changes((2, 5))).nonzero()[0].tolist() == [0]

    bench = groundwork_of(study, features="time").bench.against(0)
    result = assess_montage(fixed_montage(["Fz", "Pz"], "Fp1"), study, features="time", n_random=1)
    assert bench.estimate((2, 5)).score == pytest.approx(result.summary.loc["selected", "score"])


def test_a_cap_too_wide_to_keep_engines_for_gives_the_same_scores(monkeypatch):
    usual = groundwork_of(simulated(), features="bins").bench.changes((2, 5))
    monkeypatch.setattr("skmontage.evaluation.designing.workbench.is_wide", lambda *_: True)
    monkeypatch.setattr("skmontage.evaluation.designing.workbench._FEW", 4)
    assert groundwork_of(simulated(), features="bins").bench.changes((2, 5)) == pytest.approx(usual)


@pytest.mark.parametrize("constraints", [None, Constraints(symmetric=True)])
def test_the_sliders_give_the_integer_programs_montage(constraints):
    study, costs = simulated(), np.array([1, 1, 3, 1, 1, 1, 0.5, 1])
    bench = groundwork_of(study, constraints, features="bins").bench
    suggestions = Suggestions(bench, pinned=(3,), forbidden=(1,), costs=costs)
    limits = {"include": ["C3"], "exclude": ["Fp2"], "constraints": constraints}
    limits["costs"] = dict(zip(NAMES, costs, strict=True))
    for alpha, lam in [(0.3, 0), (0.6, 2)]:
        solver = MIPChannelSelector(alpha=alpha, lam=lam, channels=NAMES, **limits)
        solver.fit(TimeBins().fit_transform(study.X), study.y)
        assert [NAMES[place] for place in suggestions.cheapest(alpha, lam)] == (
            solver.selected_channels_
        )


def test_a_montage_is_filled_or_trimmed_towards_the_planted_channels():
    bench = groundwork_of(simulated(), features="bins").bench
    suggestions = Suggestions(bench, pinned=(0,), forbidden=(6,), costs=np.ones(8))
    assert suggestions.completed((0, 1), 4) == (0, 1, 2, 5)
    assert suggestions.completed((0, 1, 3, 5), 2) == (0, 5)


def test_more_may_be_pinned_than_the_selector_would_ever_keep():
    study = make_erp_study(n_subjects=2, n_epochs=40, channels=19, random_state=0)
    pinned = tuple(range(18))
    suggestions = Suggestions(groundwork_of(study, features="bins").bench, pinned, (), np.ones(19))
    assert suggestions.best() == [pinned]


def test_work_on_a_large_montage_can_be_given_up_within_a_split(monkeypatch):
    bench, shares = groundwork_of(simulated(), features="bins").bench, []
    monkeypatch.setattr("skmontage.evaluation.designing.workbench._MOST_QUICK", 1)
    monkeypatch.setattr("skmontage.evaluation.designing.workbench._FEW", 3)
    context = copy_context()
    context.run(WATCHER.set, lambda label, share: shares.append(share))
    context.run(bench.changes, (2, 5))
    assert shares == pytest.approx(np.arange(13) / 12)  # nine montages, in four splits
