"""Forward and floating search against mlxtend's SequentialFeatureSelector.

12 of the 64 channels of p300, 8 time bins a channel, 10 folds, AUC, one core each, in CPU
seconds, without compiling. For the LDA rows alone: searches.py lda lda_unscaled lda_fixed
"""

import argparse
import time

import numpy as np
import pandas as pd
from mlxtend.feature_selection import SequentialFeatureSelector
from recordings import load
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from skmontage import BayesMOGClassifier, ForwardChannelSelector, SFFSChannelSelector

N_CHANNELS, CV = 12, StratifiedKFold(10)


class MixturePerClass(ClassifierMixin, BaseEstimator):
    """Bayes-MOG's default form from scikit-learn: two components a class, tied covariance."""

    def fit(self, X, y):
        self.classes_, counts = np.unique(y, return_counts=True)
        self.log_priors_ = np.log(counts / len(y))
        self.mixtures_ = [
            GaussianMixture(2, covariance_type="tied", random_state=0).fit(X[y == label])
            for label in self.classes_
        ]
        return self

    def predict_proba(self, X):
        likelihoods = np.column_stack([mixture.score_samples(X) for mixture in self.mixtures_])
        return softmax(likelihoods + self.log_priors_, axis=1)


LDA = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1)
LEDOIT_WOLF = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
NAMED_LDA = make_pipeline(StandardScaler(), LEDOIT_WOLF)  # what estimator="lda" stands for
LOGISTIC = make_pipeline(StandardScaler(), LogisticRegression())
# Our estimator, and the peer's.
ESTIMATORS = {
    "lda": (NAMED_LDA, NAMED_LDA),
    "lda_unscaled": (LEDOIT_WOLF, LEDOIT_WOLF),
    "lda_fixed": (LDA, LDA),
    "logistic": (LOGISTIC, LOGISTIC),
    "bayes_mog": (BayesMOGClassifier(), MixturePerClass()),
}
SEARCHES = {"forward": ForwardChannelSelector, "floating": SFFSChannelSelector}


def timed(fit, repeats=1, clock=time.process_time):
    """The fitted model, and the least time of `repeats` fits."""
    times = []
    for _ in range(repeats):
        start = clock()
        model = fit()
        times.append(clock() - start)
    return model, min(times)


def compare(data, name, search):
    X, y = data.features, data.y
    estimator, peer_estimator = ESTIMATORS[name]
    selector = SEARCHES[search](estimator, n_channels=N_CHANNELS, cv=CV)
    ours, ours_s = timed(lambda: selector.fit(X, y), repeats=4)  # the first compiles

    columns = np.arange(X[0].size).reshape(X[0].shape)
    peer = SequentialFeatureSelector(
        peer_estimator,
        k_features=N_CHANNELS,
        floating=search == "floating",
        scoring="roc_auc",
        cv=CV,
        feature_groups=columns.tolist(),
    )
    peer, peer_s = timed(lambda: peer.fit(X.reshape(len(X), -1), y))
    theirs = sorted({column // X.shape[2] for column in peer.k_feature_idx_})
    return {
        "estimator": name,
        "search": search,
        "ours_s": ours_s,
        "peer_s": peer_s,
        "ratio": peer_s / ours_s,
        "ours_auc": ours.score_,
        "peer_auc": peer.k_score_,
        "same_channels": theirs == ours.get_support(indices=True).tolist(),
    }


def run(estimators=tuple(ESTIMATORS), search="forward"):
    data = load("p300")
    with threadpool_limits(1):
        return pd.DataFrame([compare(data, name, search) for name in estimators])


def agreement():
    """Bayes-MOG's fast path against the generic one. For the others, mlxtend is that check."""
    data = load("p300")
    search = ForwardChannelSelector(n_channels=N_CHANNELS, cv=CV)
    with threadpool_limits(1):
        fast, generic = (
            search.set_params(engine=engine).fit(data.features, data.y).path_
            for engine in ("auto", "generic")
        )
    same = fast["channels"].equals(generic["channels"])
    difference = (fast["score"] - generic["score"]).abs().max()
    return pd.DataFrame([{"same_channels": same, "largest_difference": difference}])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "estimators", nargs="*", default=list(ESTIMATORS), help=", ".join(ESTIMATORS)
    )
    parser.add_argument("--search", choices=SEARCHES, default="forward")
    print(run(**vars(parser.parse_args())).to_string(index=False))
