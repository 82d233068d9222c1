"""Seconds from the import to the end of a first search, in a process with an empty compile cache.

The small search has the defaults, on 200 epochs x 8 channels x 3 features, and compiles nothing.
The large one is for 2 channels of 4,000 x 32 x 8, and its time is nearly all compiling.
"""

import os
import pickle
import subprocess
import sys
import tempfile

import pandas as pd
from searches import ESTIMATORS

SCRIPT = """
import pickle, sys, time, numpy as np
from skmontage import ForwardChannelSelector
start = time.perf_counter()
estimator, shape, size = pickle.load(sys.stdin.buffer)
X, y = np.random.default_rng(0).normal(size=shape), np.arange(shape[0]) % 2
ForwardChannelSelector(estimator, n_channels=size).fit(X, y)
print(time.perf_counter() - start)
"""


def seconds(*problem):
    with tempfile.TemporaryDirectory() as cache:
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT],
            input=pickle.dumps(problem),
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            capture_output=True,
            check=True,
        )
    return float(done.stdout)


def run():
    rows = [
        (name, seconds(estimator, (200, 8, 3), "auto"), seconds(estimator, (4000, 32, 8), 2))
        for name, (estimator, _) in ESTIMATORS.items()
    ]
    return pd.DataFrame(rows, columns=["estimator", "small_s", "large_s"])


if __name__ == "__main__":
    print(run().round(2).to_string(index=False))
