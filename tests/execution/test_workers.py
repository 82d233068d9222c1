import os
import signal
import sys
from contextlib import nullcontext
from pathlib import Path

import joblib
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from threadpoolctl import threadpool_info, threadpool_limits

from skmontage import ConsensusSelector, ExhaustiveChannelSelector, ForwardChannelSelector
from skmontage.evaluation import compare_selectors
from skmontage.execution.workers import blas_threads, usable_threads

PRELOADED = [
    "distributed",
    "sklearn.discriminant_analysis",
    "skmontage.criteria.fast.engine",
    "skmontage.evaluation",
    "skmontage.selectors.sequential",
]


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    dask = pytest.importorskip("dask")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    method = "spawn" if sys.platform == "win32" else "forkserver"
    with dask.config.set({"distributed.worker.multiprocessing-method": method}):
        # Workers, and those that replace the killed ones, then share one import of the libraries.
        distributed.utils.get_mp_context().set_forkserver_preload(PRELOADED)
        with distributed.LocalCluster(n_workers=2, **options) as cluster:
            yield cluster


def test_inner_threads_share_the_cores_with_an_outer_loop():
    counts = joblib.Parallel(2)(joblib.delayed(usable_threads)(-1) for _ in range(2))
    assert counts == [max(joblib.cpu_count() // 2, 1)] * 2


def test_a_cluster_survives_a_killed_worker_and_gets_the_data_once(cluster, planted, tmp_path):
    class Scorer:
        """Logs each copy that a process unpickles, and kills one worker in mid-run."""

        def __init__(self, folder):
            self.folder, self.calls = folder, 0

        def __setstate__(self, state):
            vars(self).update(state)
            with Path(self.folder, "arrivals").open("a") as log:
                print(os.getpid(), file=log)

        def __call__(self, model, X, y):
            self.calls += 1
            if self.calls == 12:
                try:
                    Path(self.folder, "killed").touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)
                except FileExistsError:
                    pass
            return model.score(X, y)

    search = ExhaustiveChannelSelector(LDA(), n_channels=2, cv=3, scoring=Scorer(tmp_path))
    remote = (
        search.set_params(scheduler=cluster.scheduler_address).fit(planted.X, planted.y).results_
    )
    arrivals = (tmp_path / "arrivals").read_text().split()
    assert (tmp_path / "killed").exists()
    assert len(arrivals) == len(set(arrivals)) >= 2
    assert remote.equals(search.set_params(scheduler=None).fit(planted.X, planted.y).results_)


def test_a_fast_path_on_joblibs_dask_backend(cluster, planted):
    search = ForwardChannelSelector(LDA(), n_channels=2, cv=3)
    local = search.fit(planted.X, planted.y).path_
    with cluster.get_client() as client, joblib.parallel_config(backend="dask"):
        client.wait_for_workers(2)
        before = cluster.scheduler.n_tasks
        assert search.fit(planted.X, planted.y).path_.equals(local)
        assert cluster.scheduler.n_tasks == before + 6
        with pytest.raises(TypeError, match="address"):
            search.set_params(scheduler=client).fit(planted.X, planted.y)


def fatal_cargo(folder, error=None):
    """A scorer that kills the first worker that it reaches, or raises `error` in every one."""

    class Scorer:
        def __getstate__(self):
            return True

        def __setstate__(self, _):
            if error:
                raise error
            try:
                Path(folder, "killed").touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            except FileExistsError:
                pass

        def __call__(self, model, X, y):
            return model.score(X, y)

    return Scorer()


def copies_on(cluster):
    with cluster.get_client() as client:
        client.wait_for_workers(2)
        held = client.run(lambda dask_worker: list(dask_worker.plugins)).values()
    places = [cluster.scheduler.worker_plugins, *held]
    return [name for names in places for name in names if name.startswith("skmontage")]


def test_a_worker_may_die_during_the_upload(cluster, planted, tmp_path):
    search = ForwardChannelSelector(LDA(), n_channels=1, cv=2, scoring=fatal_cargo(tmp_path))
    local = search.fit(planted.X, planted.y).path_
    search.set_params(scheduler=cluster.scheduler_address)
    assert search.fit(planted.X, planted.y).path_.equals(local)
    assert (tmp_path / "killed").exists()
    assert not copies_on(cluster)


@pytest.mark.parametrize(
    ("scoring", "message"),
    [
        (fatal_cargo(None, ImportError("not installed here")), "not installed here"),
        (lambda *_: 1 / 0, "division"),
    ],
)
def test_the_data_leaves_the_cluster_after_an_error(cluster, planted, scoring, message):
    search = ForwardChannelSelector(LDA(), scoring=scoring, scheduler=cluster.scheduler_address)
    with pytest.raises(Exception, match=message):
        search.fit(planted.X, planted.y)
    assert not copies_on(cluster)


def test_an_upload_that_keeps_failing_is_given_up(cluster, planted, monkeypatch):
    def fail(*_, **__):
        raise OSError("stream closed")

    monkeypatch.setattr("distributed.Client.register_plugin", fail)
    with pytest.raises(ConnectionError, match=r"failed 4 times.*memory"):
        ForwardChannelSelector(LDA(), scheduler=cluster.scheduler_address).fit(planted.X, planted.y)


@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing", "loky", "dask"])
def test_every_backend_gives_the_same(backend, planted, request):
    X, y, groups = planted.X[:60, :3], planted.y[:60], planted.groups[:60]

    def outcomes(n_jobs):
        search = ForwardChannelSelector(LDA(), n_channels=1, cv=2, engine="generic", n_jobs=n_jobs)
        table = compare_selectors({"s": search}, X, y, cv=2, n_random=1, n_jobs=n_jobs)
        votes = ConsensusSelector(search, n_jobs=n_jobs).fit(X, y, groups=groups).votes_
        return search.fit(X, y).score_, votes.to_numpy().tolist(), table.score.tolist()

    expected = outcomes(None)
    client = request.getfixturevalue("cluster").get_client() if backend == "dask" else nullcontext()
    with client, joblib.parallel_config(backend=backend):
        assert outcomes(1) == outcomes(2) == expected


def test_searches_on_every_worker_may_use_their_own_cluster(cluster, planted):
    search = ForwardChannelSelector(LDA(), n_channels=1, cv=2, scheduler=cluster.scheduler_address)
    with cluster.get_client() as client:
        fits = [client.submit(search.fit, planted.X, planted.y, pure=False) for _ in range(2)]
        assert all(fit.result(timeout=120).selected_channels_ for fit in fits)


def test_a_backend_that_cannot_send_a_lambda_says_what_to_do(planted):
    search = ForwardChannelSelector(LDA(), scoring=lambda *_: 0, n_jobs=2)
    with joblib.parallel_config(backend="multiprocessing"), pytest.raises(Exception, match="loky"):
        search.fit(planted.X, planted.y)


def test_overlapping_searches_give_blas_its_threads_back():
    with threadpool_limits(2):
        before, first, second = threadpool_info(), blas_threads(1), blas_threads(1)
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None), second.__exit__(None, None, None)
        assert threadpool_info() == before
