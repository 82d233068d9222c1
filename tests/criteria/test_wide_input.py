"""Input too wide for a covariance is handled without one, or refused at once."""

import os
import subprocess
import sys

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.pipeline import make_pipeline

from skmontage import BackwardChannelSelector, ForwardChannelSelector, SeparabilitySelector
from skmontage.channels.inputs import memory
from skmontage.criteria import scatter

UNDER_A_LIMIT = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
import numpy as np, pytest, skmontage as sk
from skmontage.cli import main
from skmontage.evaluation import compare_selectors

X, y = np.random.default_rng(0).normal(size=(40, 64, 1000)), np.arange(40) % 2
X[y == 1, 7] += 0.5
select = sk.SeparabilitySelector(n_channels=1)
assert select.fit(X, y).selected_channels_ == ["ch7"]
for refused in (
    lambda: sk.ForwardChannelSelector().fit(X, y),
    lambda: sk.BayesMOGClassifier().fit(X, y),
    lambda: sk.assess_montage(select, X, y, features="raw"),
    lambda: compare_selectors({"s": select}, X, y),
):
    with pytest.raises(ValueError, match="too wide.*features='bins'"):
        refused()
np.savez(sys.argv[1], X=X, y=y, sfreq=500.0)
sys.exit(main(["select", sys.argv[1], "--features", "raw", "--n-channels", "1"]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_raw_epochs_under_a_memory_limit(tmp_path):
    command = [sys.executable, "-c", UNDER_A_LIMIT, tmp_path / "wide.npz"]
    threads = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}  # each reserves memory
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | threads)
    assert run.returncode == 1
    assert "error: The data are too wide" in run.stderr
    assert "--features bins" in run.stderr


@pytest.mark.parametrize("shrinkage", ["auto", 0.01, 1])
def test_every_form_of_scatter_agrees(monkeypatch, shrinkage):
    X, y = np.random.default_rng(0).normal(size=(30, 6, 100)), np.arange(30) % 3
    select = SeparabilitySelector(n_channels=4, shrinkage=shrinkage, exclude=["ch1"])
    by_samples = select.fit(X, y).path_
    monkeypatch.setattr(scatter, "_is_wide", lambda problem: False)
    monkeypatch.setattr(scatter, "_MOST_KEPT", 0)
    monkeypatch.setattr(scatter, "_MOST_GATHERED", 0)
    by_columns = select.fit(X, y).path_
    assert by_samples["channels"].equals(by_columns["channels"])
    np.testing.assert_allclose(by_samples["separation"], by_columns["separation"], rtol=1e-9)


def test_only_what_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 100_000)
    X, y = np.random.default_rng(0).normal(size=(150, 6, 40)), np.arange(150) % 2
    lda, options = LDA(solver="lsqr", shrinkage=0.1), {"n_channels": 1, "cv": 2}
    for refused in (
        ForwardChannelSelector(lda, n_channels=6, cv=2),
        BackwardChannelSelector(lda, engine="generic", **options),
        SeparabilitySelector(),
    ):
        with pytest.raises(ValueError, match="too wide"):
            refused.fit(X, y)
    ForwardChannelSelector(lda, **options).fit(X, y)
    ForwardChannelSelector(make_pipeline(PCA(2), lda), **options).fit(X, y)
    ForwardChannelSelector(LDA(), **options).fit(X, y)
