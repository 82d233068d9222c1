"""The wearable study at its published size, simulated: 8 of 18 channels, 20 splits.

`lda` scores all 43,758 subsets on 20,000 test rows. `race` races them with LightGBM on 2 million
test rows. Both train on 11,000 rows. The cost of doing the same with a plain scikit-learn loop
is projected from a sample of its fits, in the same run. Times are CPU seconds on one core.
"""

import argparse
import resource
import time

import numpy as np
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from skmontage import ExhaustiveChannelSelector
from skmontage.datasets import make_feature_study
from skmontage.evaluation import PatientSplit
from skmontage.metrics import partial_pr_auc

N_SPLITS, N_TRAIN, SIZE = 20, 11_000, 8
N_PATIENTS, N_SUBSETS = 40, 43_758


def simulate(n_test):
    """A quarter of the patients fill a test set, and the others' seizures half a training set."""
    return make_feature_study(
        n_subjects=N_PATIENTS,
        n_epochs=4 * n_test // N_PATIENTS,
        positive_fraction=N_TRAIN / 2 / (3 * n_test),
        random_state=0,
    )


def plain_loop_seconds(study, model, cv, n_fits):
    """The mean cost of one subset on one split, not counting the selection of its rows."""
    rng, seconds = np.random.default_rng(0), []
    train, test = next(cv.split(study.X, study.y, study.groups))
    print(f"{len(train):,} training rows, {len(test):,} test rows")
    for _ in range(n_fits):
        kept = rng.choice(len(study.ch_names), SIZE, replace=False)
        X_train, X_test = (
            study.X[np.ix_(rows, kept)].reshape(len(rows), -1) for rows in (train, test)
        )
        start = time.process_time()
        scores = clone(model).fit(X_train, study.y[train]).predict_proba(X_test)[:, 1]
        partial_pr_auc(study.y[test], scores)
        roc_auc_score(study.y[test], scores)
        seconds.append(time.process_time() - start)
    return np.mean(seconds)


def run(model, n_test, n_sampled, **settings):
    study = simulate(n_test)
    cv = PatientSplit(N_SPLITS, stratify=study.focus, random_state=0)
    search = ExhaustiveChannelSelector(
        model, scoring="partial_pr_auc", cv=2, channels=study.ch_names
    )
    search.set_params(n_channels=1).fit(study.X[:5000], np.arange(5000) % 2)  # compile

    start = time.process_time()
    search.set_params(n_channels=SIZE, cv=cv, verbose=True, **settings).fit(
        study.X, study.y, study.groups
    )
    ours = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024  # Linux counts in KiB
    print(search.results_.head().round(3).to_string())
    won = set(study.planted) <= set(search.selected_channels_)
    print(f"planted {study.planted}; all in the winner: {won}")
    print(
        f"{search.n_fits_:,} fits in {ours:.0f} s; "
        f"peak {peak / 1e9:.2f} GB, of which X {study.X.nbytes / 1e9:.2f}"
    )

    each = plain_loop_seconds(study, model, cv, n_sampled)
    brute = each * N_SUBSETS * N_SPLITS
    print(
        f"plain loop: {each:.4f} s a fit, {brute / 3600:,.1f} hours in all; "
        f"ours is 1/{brute / ours:,.0f}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["lda", "race"])
    case = parser.parse_args().case
    with threadpool_limits(1):
        if case == "lda":
            run(LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1), 20_000, n_sampled=100)
        else:
            from lightgbm import LGBMClassifier

            run(
                LGBMClassifier(n_jobs=1, verbose=-1),
                2_000_000,
                n_sampled=5,
                strategy="race",
                max_fits=700,
                n_finalists=2,
            )
