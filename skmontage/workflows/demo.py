"""Tune and test a montage on simulated EEG."""

import pandas as pd
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

from skmontage.datasets import make_erp_study
from skmontage.evaluation.options import Options
from skmontage.features import TimeBins
from skmontage.mixture.classifier import BayesMOGClassifier
from skmontage.results import DemoResult
from skmontage.selectors.mip import MIPChannelSelector
from skmontage.study import Study, take_rows
from skmontage.workflows.notes import LOG, Notes
from skmontage.workflows.select import assess, begin_selecting, with_report_tables

_N_TUNING, _N_TEST = 6, 6
_GRID = {"select__alpha": [0.2, 0.4, 0.6], "select__lam": [0, 0.5, 2]}


def demo_study(seed: int) -> tuple[Study, str]:
    """The simulated oddball study, and the Python that makes it."""
    n_subjects = _N_TUNING + _N_TEST
    LOG.info(f"Simulating an oddball study of {n_subjects} subjects")
    code = (
        "from skmontage.datasets import make_erp_study\n"
        f"study = make_erp_study(n_subjects={n_subjects}, random_state={seed})"
    )
    return make_erp_study(n_subjects=n_subjects, random_state=seed), code


def run_demo(seed: int, verbose: bool) -> DemoResult:
    eeg, _ = demo_study(seed)
    tuning = take_rows(eeg, eeg["groups"] < _N_TUNING)
    test = take_rows(eeg, eeg["groups"] >= _N_TUNING)

    LOG.info(f"Searching over alpha and lambda on {_N_TUNING} of them")
    select = MIPChannelSelector(channels=eeg.ch_names)
    pipe = Pipeline([("bins", TimeBins()), ("select", select), ("classify", BayesMOGClassifier())])
    search = GridSearchCV(pipe, _GRID, cv=GroupKFold(3), scoring="roc_auc")
    best = search.fit(tuning.X, tuning.y, groups=tuning.groups).best_estimator_["select"]
    grid = pd.DataFrame(search.cv_results_["params"]).set_axis(["alpha", "lam"], axis=1)
    grid["score"] = search.cv_results_["mean_test_score"]

    options = Options(
        features="bins", estimator="bayes-mog", test=test, random_state=seed, verbose=verbose
    )
    notes = Notes()
    with notes.taking_warnings():
        experiment, method = begin_selecting(best, tuning, None, options, notes)
        selection = assess(experiment, method, notes)
    selection = with_report_tables(selection, method)
    caution = (
        f"This EEG is simulated, with sources planted under {', '.join(eeg.planted)}. The "
        f"scores are from {_N_TEST} simulated subjects that the grid search never saw, and say "
        "nothing about real recordings."
    )
    return DemoResult(
        selection=selection,
        grid=grid,
        best=search.best_index_,
        planted=eeg.planted,
        notes=selection.notes,
        cautions=(caution,),
    )
