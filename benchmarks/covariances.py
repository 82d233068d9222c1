"""Forward search around the decoders of motor imagery, against a plain cross_val_score loop.

8 of the 64 channels of motor, 5 folds, AUC, one core each, in CPU seconds, without compiling.
"""

import sys

import mne
import numpy as np
import pandas as pd
from mne.decoding import CSP
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from recordings import load
from searches import timed
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from skmontage import ForwardChannelSelector

N_CHANNELS, CV = 8, StratifiedKFold(5)
DECODERS = {
    "tangent space": make_pipeline(Covariances(), TangentSpace(), LogisticRegression()),
    "MDM": make_pipeline(Covariances(), MDM()),
    "CSP": make_pipeline(CSP(), LinearDiscriminantAnalysis()),
}


def plain_search(decoder, X, y):
    def score(subset):
        return cross_val_score(decoder, X[:, subset], y, cv=CV, scoring="roc_auc").mean()

    kept = []
    for _ in range(N_CHANNELS):
        others = [channel for channel in range(X.shape[1]) if channel not in kept]
        scores = [score(sorted([*kept, channel])) for channel in others]
        kept.append(others[np.argmax(np.round(scores, 12))])
    return sorted(kept), max(scores)


def search_with(name):
    return ForwardChannelSelector(DECODERS[name], n_channels=N_CHANNELS, cv=CV)


def compare(name, X, y):
    search = search_with(name)
    _, ours_s = timed(lambda: search.fit(X, y), repeats=3)
    (theirs, score), peer_s = timed(lambda: plain_search(DECODERS[name], X, y))
    same = theirs == search.get_support(indices=True).tolist()
    return {
        "estimator": name,
        "search": "forward",
        "ours_s": ours_s,
        "peer_s": peer_s,
        "ratio": peer_s / ours_s,
        "ours_auc": search.score_,
        "peer_auc": score,
        "same_channels": same,
    }


def run(names=tuple(DECODERS)):
    data = load("motor")
    with threadpool_limits(1), mne.use_log_level("error"):
        return pd.DataFrame([compare(name, data.signals, data.y) for name in names])


if __name__ == "__main__":
    print(run(sys.argv[1:] or DECODERS).to_string(index=False))
