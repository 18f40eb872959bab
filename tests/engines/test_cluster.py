"""Real Dask clusters, started here, on the loopback address."""

import os
import shutil
import signal
import socket
import sys
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client, LocalCluster

import ktexact as kt
from ktexact.engines import cluster as cluster_module
from ktexact.engines.cluster import dask_executor
from ktexact.evolution.checkpoint import checkpointed_trajectory
from ktexact.states.density import state_of
from tests.commands import refusal, run
from tests.core.shelf import is_kept

START = kt.Density.from_expression("x + y*z")
EVOLVE = ("evolve", "--initial", "x + y*z", "--steps", 3, "--tolerance", "1e-8", "--json")


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        memory_limit=2e9,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as started:
        yield started


def evolved(executor=None, steps=3, tile_bytes=None):
    if tile_bytes:
        executor.tile_bytes = tile_bytes
    return kt.evolve(START, kt.KickedTop(), steps, tolerance="1e-8", executor=executor)


def assert_same_bits(one, other):
    assert (one.lmax, state_of(one).error, state_of(one).midpoints.exponent) == (
        other.lmax,
        state_of(other).error,
        state_of(other).midpoints.exponent,
    )
    assert state_of(one).midpoints.parts == state_of(other).midpoints.parts
    for part, sheet in state_of(one).midpoints.sheets.items():
        assert np.array_equal(sheet, state_of(other).midpoints.sheets[part])


def test_the_command_prints_the_same_on_a_cluster(cluster):
    before = cluster.scheduler.n_tasks
    assert run(*EVOLVE, "--scheduler", cluster.scheduler_address).json == run(*EVOLVE).json
    assert cluster.scheduler.n_tasks > before


def set_version(text):
    from ktexact import version

    version.__version__ = text


@pytest.mark.parametrize("joins_late", [False, True])
def test_another_version_on_a_worker_is_refused(cluster, joins_late):
    def pretend(text):
        client.run(exec, f"import ktexact.version as v; v.__version__ = {text!r}", {})

    with Client(cluster, set_as_default=False) as client:
        try:
            pretend(kt.__version__ if joins_late else "0.0.0")
            with (
                pytest.raises(kt.InputError, match=rf"has ktexact 0\.0\.0.*Install ktexact {kt.__version__}"),
                dask_executor(cluster.scheduler_address) as executor,
            ):
                pretend("0.0.0")
                evolved(executor)
        finally:
            pretend(kt.__version__)


def test_any_executor_checks_its_workers_version():
    with (
        ProcessPoolExecutor(1, get_context("fork"), initializer=set_version, initargs=["0.0.0"]) as pool,
        pytest.raises(kt.InputError, match=r"a worker has ktexact 0\.0\.0"),
    ):
        evolved(pool)


def test_a_future_that_dask_never_ends_fails_with_the_scheduler(monkeypatch):
    monkeypatch.setattr(Client, "submit", lambda *_, **__: Future())
    monkeypatch.setattr(cluster_module._Cluster, "survey", lambda _: None)
    with (
        local_cluster(0) as doomed,
        pytest.raises(kt.KtexactError, match="went away"),
        dask_executor(doomed.scheduler_address) as executor,
    ):
        waiting = executor.submit(abs, -1)
        doomed.close()
        waiting.result(timeout=50)


def test_a_result_is_gathered_on_leaving_or_else_says_that_it_is_gone(cluster):
    with dask_executor(cluster.scheduler_address) as executor:
        saved = evolved(executor, 2, 2000)
        assert is_kept(saved)
    assert_same_bits(saved, evolved(None, 2))
    with dask_executor(cluster.scheduler_address, gather=False) as executor:
        lost = evolved(executor, 2, 2000)
    assert lost.norm().overlaps(saved.norm())
    for call in (lost.entropy, lost.gather, lambda: kt.rotate(lost, 0, 1, 0)):
        with pytest.raises(
            kt.KtexactError, match=r"is closed, and a density that it held is gone.*gather\(\)"
        ):
            call()


def test_the_forecast_counts_the_workers_and_their_one_disk_once(cluster, tmp_path):
    with dask_executor(cluster.scheduler_address) as executor:
        free = shutil.disk_usage(cluster.workers[0].local_directory).free
        assert executor.threads == 2 and 0.5 * free < executor.disk < 1.5 * free
        assert executor.memory == pytest.approx(2 * (0.7 * 2e9 - 3e8))
    options = "--dry-run", "--scheduler", cluster.scheduler_address, "--checkpoint", tmp_path
    printed = run(*EVOLVE[:-1], *options)
    assert printed.out.split()[:6] == ["step", "lmax", "memory", "cluster", "file", "time"]
    assert "the cluster 2.2 GB of memory and" in printed.err


def test_same_bits_as_threads_even_if_a_worker_is_killed(cluster):
    """It dies between two steps, with the most tiles."""
    expected = evolved()
    with dask_executor(cluster.scheduler_address, gather=False) as executor:
        executor.tile_bytes = 2000
        for step, state in enumerate(
            kt.trajectory(START, kt.KickedTop(), 3, tolerance="1e-8", executor=executor)
        ):
            if step == 2:
                fullest = max(cluster.scheduler.workers.values(), key=lambda worker: worker.nbytes)
                assert is_kept(state) and fullest.nbytes
                os.kill(fullest.pid, signal.SIGKILL)
                executor.tile_bytes = 20_000
        assert is_kept(state) and state.entropy().str(30) == expected.entropy().str(30)
        assert_same_bits(state, expected)


def test_workers_that_stay_paused_end_the_run():
    def worker(status, executing):
        return {"status": status, "metrics": {"task_counts": {"executing": executing}}}

    assert "--memory-limit" in cluster_module._trouble([worker("paused", 0), worker("running", 0)])[1]
    assert cluster_module._trouble([worker("paused", 0), worker("running", 1)]) is None
    assert cluster_module._trouble([worker("running", 0)]) is None


def test_a_cluster_with_no_workers_is_refused(monkeypatch):
    monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 0.2)
    with local_cluster(0) as empty:
        assert "has no workers" in refusal(*EVOLVE, "--scheduler", empty.scheduler_address)


def test_a_scheduler_that_goes_away_is_an_error(monkeypatch):
    monkeypatch.setattr(cluster_module._Cluster, "survey", lambda _: None)
    with (
        local_cluster(0) as doomed,
        pytest.raises(kt.KtexactError, match="went away"),
        dask_executor(doomed.scheduler_address) as executor,
    ):
        waiting = executor.submit(abs, -1)
        doomed.close()
        waiting.result(timeout=30)


@pytest.mark.parametrize("listening", [False, True], ids=["closed", "silent"])
def test_an_unreachable_scheduler_is_refused(monkeypatch, listening):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listening:
            reserved.listen()
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        assert "no Dask scheduler answers" in refusal(*EVOLVE, "--scheduler", f"tcp://{address}")
        monkeypatch.undo()
        assert "is no scheduler address" in refusal(*EVOLVE, "--scheduler", f"nonsense://{address}")


def test_a_blank_address_or_a_missing_extra_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "address must be" in refusal(*EVOLVE, "--scheduler", " ")
    assert "ktexact[dask]" in refusal(*EVOLVE, "--scheduler", "never-contacted")


@pytest.mark.deep
@pytest.mark.deep
def test_a_run_ends_when_its_last_worker_is_gone_and_keeps_its_checkpoints(monkeypatch, tmp_path):
    monkeypatch.setattr(cluster_module, "DESERTED_SECONDS", 0.5)
    density = kt.Density.from_expression("x")
    with local_cluster(1) as doomed, dask_executor(doomed.scheduler_address) as executor:
        states = checkpointed_trajectory(density, kt.KickedTop(), 1, tmp_path, executor=executor)
        doomed.scale(0)
        doomed.sync(doomed._correct_state)
        with pytest.raises(kt.KtexactError, match=r"no worker for 0\.5 seconds"):
            list(states)
    assert [path.name for path in tmp_path.iterdir()] == ["step-0.ktx"]
