"""How much memory does `select` take for 256 channels and 1,000 epochs of two seconds?

Usage: python benchmarks/wide_cap.py, on Linux. The effects are such that "auto" picks the sets
that are widest for a whole cap.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

SFREQ, Y = 256, np.arange(1000) % 2


def write(path, features):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((len(Y), 256, 2 * SFREQ), dtype="f4")
    if features == "covariances":  # one class has a source that all channels share
        shared = rng.standard_normal((Y.sum(), 1, 2 * SFREQ), dtype="f4")
        X[Y == 1] = 0.95 * X[Y == 1] + np.sqrt(1 - 0.95**2) * shared
    else:  # flicker at 15 or 17 Hz
        cycles = np.outer(15 + 2 * Y, np.arange(2 * SFREQ) / SFREQ) + rng.random((len(Y), 1))
        X[:, :6] += 0.2 * np.sin(2 * np.pi * cycles)[:, None]
    np.savez(path, X=1e-5 * X, y=Y, groups=np.arange(len(Y)) // 100, sfreq=SFREQ)


def peak(path, classifier):
    """In GB."""
    options = ["--n-channels", "4", "--classifier", classifier, "--n-random", "2", "--quiet"]
    command = [sys.executable, "-m", "skmontage", "select", path, *options]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss * 1024 / 1e9


if __name__ == "__main__":
    print("| Features picked | `lda`, GB | `blend`, GB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for features in ("covariances", "spectrum"):
            path = Path(folder) / "study.npz"
            write(path, features)
            print(
                f"| {features} | {peak(path, 'lda'):.1f} | {peak(path, 'blend'):.1f} |", flush=True
            )
