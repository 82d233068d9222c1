import gc
import os
from pathlib import Path

import numpy as np
import pytest
from sklearn.utils import Bunch
from threadpoolctl import threadpool_limits

from skmontage import TimeBins

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the processes that tests start


def pytest_collection_finish():
    """Spare the garbage collector its walks through the libraries and thousands of tests."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """Test workers already fill the cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings, which are not part of the project."""
    folder = os.environ.get("SKMONTAGE_DATA")
    if not folder:
        pytest.skip("set SKMONTAGE_DATA to run the tests on real EEG")
    return Path(folder)


@pytest.fixture(scope="session")
def p300_bins(data_dir):
    """Real P300 epochs, as 8 time bins a channel."""
    with np.load(data_dir / "epochs" / "p300.npz") as file:
        X = TimeBins(n_bins=8).fit_transform(file["X"].astype(float))
        return Bunch(X=X, y=file["y"], groups=file["groups"], names=file["ch_names"].tolist())


@pytest.fixture
def planted():
    """Noise on eight named channels. In class 1, C3 and O2 are shifted."""
    names = ["Fp1", "Fp2", "C3", "Cz", "C4", "Pz", "O1", "O2"]
    X = np.random.default_rng(0).normal(size=(180, 8, 3))
    y = np.arange(180) % 2
    X[np.ix_(y == 1, [2, 7])] += 1.0
    return Bunch(X=X, y=y, groups=np.arange(180) // 30, names=names, best=["C3", "O2"])


@pytest.fixture
def obeys():
    """A plain reading of `Constraints`, by names, that shares no code with the searches."""

    def check(kept, constraints, montage):
        cost = dict(zip(montage.names, montage.costs, strict=True))
        place = dict(zip(montage.names, montage.positions, strict=True))
        regions = {**montage.regions, **(constraints.regions or {})}
        count = {region: len(set(kept) & set(members)) for region, members in regions.items()}
        gaps = [np.linalg.norm(place[a] - place[b]) for a in kept for b in kept if a != b]
        return (
            (constraints.budget is None or sum(map(cost.get, kept)) <= constraints.budget)
            and not (
                constraints.symmetric and any((a in kept) != (b in kept) for a, b in montage.pairs)
            )
            and all(count[region] >= n for region, n in (constraints.region_min or {}).items())
            and all(count[region] <= n for region, n in (constraints.region_max or {}).items())
            and min(gaps, default=1) >= (constraints.min_distance or 0)
        )

    return check
