"""How the fast searches scale: with threads, with epochs and with channels.

Forward search, on p300 for classifiers and on motor for covariance decoders. Threads are timed on
the searches of searches.py and covariances.py. The larger cases repeat the recording with fresh
noise, and go to 4 channels. Run it on an idle machine.
"""

import time
import tracemalloc

import covariances
import numpy as np
import pandas as pd
from recordings import load
from searches import CV, ESTIMATORS, N_CHANNELS, timed
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from skmontage import ForwardChannelSelector


def repeated(X, times, axis):
    X = np.concatenate([X] * times, axis=axis)
    return X + 0.1 * X.std() * np.random.default_rng(0).normal(size=X.shape)


def seconds(search, X, y, repeats=1):
    return timed(lambda: search.fit(X, y), repeats, time.perf_counter)[1]


def peak_bytes(search, X, y):
    """Allocations by NumPy and Python during the first two steps, which hold the most."""
    tracemalloc.start()
    clone(search).set_params(n_channels=2).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure(name, search, X, y):
    longer, wider = (repeated(X, 10, axis=0), np.tile(y, 10)), (repeated(X, 4, axis=1), y)
    parallel = clone(search).set_params(n_jobs=2)
    repeats = 15 if name.startswith(("lda", "CSP")) else 3  # short times need more tries
    with threadpool_limits(1):
        in_turn = [
            [seconds(selector, X, y) for selector in (search, parallel)] for _ in range(repeats)
        ]
        one_thread, two_threads = np.min(in_turn, axis=0)
        search.n_channels = parallel.n_channels = 4
        base, long = seconds(search, X, y, repeats), seconds(search, *longer, 1 + repeats // 5)
        return {
            "estimator": name,
            "two_threads": one_thread / two_threads,
            "time_at_10x": long / base,
            "two_threads_at_10x": long / seconds(parallel, *longer, 1 + repeats // 5),
            "memory_at_10x": peak_bytes(search, *longer) / peak_bytes(search, X, y),
            "time_at_256_channels": seconds(search, *wider) / base,
        }


def run():
    p300, motor, rows = load("p300"), load("motor"), []
    for name, (estimator, _) in ESTIMATORS.items():
        search = ForwardChannelSelector(estimator, n_channels=N_CHANNELS, cv=CV)
        rows.append(measure(name, search, p300.features, p300.y))
    for name in covariances.DECODERS:
        rows.append(measure(name, covariances.search_with(name), motor.signals, motor.y))
    return pd.DataFrame(rows)


if __name__ == "__main__":
    print(run().round(2).to_string(index=False))
