import os
import subprocess
import sys
import time

import pytest

from skmontage.compiled import _Patience

KERNELS = """
from skmontage.compiled import kernel

@kernel
def inner(x):
    return x + 1

@kernel
def outer(x):
    return 2 * inner(x)

assert outer(1) == 4
"""
# The full disk comes last, since its limit cannot be lifted.
ON_EACH_DISK = """
import resource, roomy.kernels, read_only.kernels
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
import full.kernels
"""


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX limits and home folders")
def test_kernels_run_and_are_cached_where_they_can_be(tmp_path):
    for disk in ("roomy", "read_only", "full"):
        (tmp_path / disk).mkdir()
        (tmp_path / disk / "kernels.py").write_text(KERNELS)
    # A file where the folder would go, since root ignores permissions.
    blocker = tmp_path / "read_only" / "__pycache__"
    blocker.touch()
    script = tmp_path / "run.py"
    script.write_text(ON_EACH_DISK)
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    subprocess.run([sys.executable, "-B", script], env=env | {"HOME": str(blocker)}, check=True)
    assert [file.parts[-3] for file in tmp_path.rglob("*.nbc")] == ["roomy", "roomy"]


SMALL_WORK = """
import sys
import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from skmontage import SFFSChannelSelector, SeparabilitySelector, assess_montage
from skmontage.compiled import _numba
from skmontage.datasets import make_band_power_study

X, y = np.random.default_rng(0).normal(size=(200, 8, 3)), np.arange(200) % 2
models = None, LinearDiscriminantAnalysis(), LogisticRegression(), RidgeClassifier(), GaussianNB()
for model in models:
    assert SFFSChannelSelector(model, n_channels=2, cv=2).fit(X, y).engine_ != "generic"

X, y = np.random.default_rng(0).normal(size=(4000, 64, 4)), np.arange(4000) % 2
assess_montage(SeparabilitySelector(n_channels=2), X, y, cv=2)
study = make_band_power_study(n_subjects=4, n_epochs=20, channels=19, random_state=0)
assess_montage(SeparabilitySelector(n_channels=2), study, cv=2)  # which tries covariances
assert "pyriemann" not in sys.modules
assert not _numba.cache_info().misses  # an older MNE imports numba itself
"""


def test_small_searches_and_assessments_load_no_compiler():
    subprocess.run([sys.executable, "-c", SMALL_WORK], check=True)


def test_long_compiling_is_announced_once(caplog):
    with _Patience(60).waiting():
        pass
    assert not caplog.messages
    patience = _Patience(0)
    for _ in range(2):
        with patience.waiting():
            while not caplog.messages:
                time.sleep(0.01)
    assert len(caplog.messages) == 1
    assert "Compiling" in caplog.text
