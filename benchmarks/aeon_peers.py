"""The quality benchmark for the selectors of aeon and aeon-neuro.

They need an environment of their own: see docs/benchmarks.md. They are written for signals, but
class means of signals hide a difference in power. So they are also given the features that the
decoder will read; and the two that compare distances get those standardised too, as other peers do.
"""

import argparse
from functools import partial

import numpy as np
import quality
from aeon.transformations.collection.channel_selection import ElbowClassPairwise, ElbowClassSum
from aeon_neuro.transformations.collection.channel_selection import (
    BPSO,
    ChannelFilter,
    CLeVerCluster,
    CLeVerHybrid,
    CLeVerRank,
)
from quality import LDA, SIZES
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

# Each method maps (X, y) to montages, as lists of channel indices.


def elbow(kind, X, y):
    """Its own order, which is by summed distance: first the channels above the elbow."""
    selector = kind().fit(X, y)
    by_distance = selector.distance_frame.sum(axis=1).sort_values(ascending=False).index
    order = list(dict.fromkeys([*selector.rank, *by_distance]))
    return [order[:size] for size in SIZES]


def channel_filter(score, X, y):
    settings = {"random_state": 0} if score == "mutual_information" else None
    scores = ChannelFilter(score, score_params=settings).fit(X, y).scores_
    return [np.argsort(-scores)[:size] for size in SIZES]


def clever(kind, X, y):
    settings = {} if kind is CLeVerRank else {"random_state": 0}
    return [kind(size, **settings).fit(X).channels_selected_ for size in SIZES]


def swarm(X, y):
    """Around the benchmark's LDA, since its default, MiniRocket, would take days."""
    judge = make_pipeline(FunctionTransformer(lambda X: X.reshape(len(X), -1)), LDA[-1])
    # It rounds the number of channels up.
    selectors = (BPSO((size - 0.5) / X.shape[1], estimator=judge, random_state=0) for size in SIZES)
    return [selector.fit(X, y).channels_selected_ for selector in selectors]


def on(form, method, data, train):
    if form == "standardised":
        X, columns = quality.grouped(data, train)
        return method(X[:, columns], data.y[train])
    return [] if data[form] is None else method(data[form][train], data.y[train])


BOTH = ("signals", "features")
PEERS = {
    "ElbowClassSum": (partial(elbow, ElbowClassSum), (*BOTH, "standardised")),
    "ElbowClassPairwise": (partial(elbow, ElbowClassPairwise), (*BOTH, "standardised")),
    "ChannelFilter-variance": (partial(channel_filter, "variance"), BOTH),
    "ChannelFilter-information": (partial(channel_filter, "mutual_information"), BOTH),
    "CLeVerRank": (partial(clever, CLeVerRank), BOTH),
    "CLeVerCluster": (partial(clever, CLeVerCluster), BOTH),
    "CLeVerHybrid": (partial(clever, CLeVerHybrid), BOTH),
    "BPSO": (swarm, ("features",)),
}


def run(peers=tuple(PEERS)):
    methods = {}
    for name in peers:
        method, forms = PEERS[name]
        methods |= {f"{name}, {form}": partial(on, form, method) for form in forms}
    return quality.run(methods)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", nargs="*", default=list(PEERS), help=", ".join(PEERS))
    print(run(parser.parse_args().peers).round(4).to_string())
