"""Real processes, and real kills."""

import json
import multiprocessing
import os
import socket
import subprocess
import sys
import time
import tomllib
from functools import partial

import pandas as pd
import processes
import psutil
import pytest
from modules import MODULE
from processes import has_ended

import zeoflow
from zeoflow.studies import sweep
from zeoflow.studies.sweeps import cluster as sweep_cluster

GRID = {"module.area": "10 m2:30 m2:10", "feed.pressure": "4 bar:10 bar:6"}
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")


@pytest.fixture(scope="module")
def module():
    return zeoflow.load(tomllib.loads(MODULE))


@pytest.fixture(scope="module")
def local(module, tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    sweep(module, GRID, out=folder, workers=1)
    return pd.read_csv(folder / "results.csv")


def assert_whole(folder, local):
    """Each point was saved once, and equals that of an undisturbed sweep."""
    lines = (folder / "journal.jsonl").read_bytes().splitlines()[1:]
    assert sorted(json.loads(line)["point"] for line in lines) == list(range(len(local)))
    pd.testing.assert_frame_equal(pd.read_csv(folder / "results.csv"), local, rtol=1e-6, atol=1e-4)


wait_until = partial(processes.wait_until, seconds=120)


def test_killing_a_worker_loses_and_repeats_no_point(module, local, tmp_path):
    others, killed = set(multiprocessing.active_children()), []

    def kill(done, total):
        if done == 10:
            killed.append(next(iter(set(multiprocessing.active_children()) - others)))
            killed[0].kill()

    sweep(module, GRID, out=tmp_path, workers=2, progress=kill)
    assert killed and set(multiprocessing.active_children()) == others
    assert_whole(tmp_path, local)


@needs_fork
def test_a_point_that_always_kills_its_worker_becomes_a_row(module, monkeypatch):
    solve = module.solve

    def crashing(overrides=None, *arguments, **options):
        if overrides == {"module.area": "10.0 m2"}:
            os._exit(1)
        return solve(overrides, *arguments, **options)

    monkeypatch.setattr(module, "solve", crashing)
    table = sweep(module, {"module.area": "10 m2:30 m2:9"}, workers=2)["results"]
    assert table["status"].tolist() == ["failed"] + ["solved"] * 8
    assert "worker died" in table["reason"][0]


@needs_fork
def test_a_killed_sweep_takes_its_workers_along_and_resumes(module, local, tmp_path):
    context = multiprocessing.get_context("fork")
    reached = context.Event()

    def stall(done, total):
        if done == 20:
            reached.set()
            time.sleep(120)

    options = {"out": tmp_path, "workers": 2, "progress": stall}
    process = context.Process(target=sweep, args=(module, GRID), kwargs=options)
    process.start()
    try:
        assert reached.wait(120)
        workers = psutil.Process(process.pid).children()
    finally:
        process.kill()
        process.join()
    assert len(workers) == 2
    wait_until(lambda: all(map(has_ended, workers)))
    saved = (tmp_path / "journal.jsonl").read_bytes()
    assert sweep(module, GRID, out=tmp_path, workers=2).details["resumed"] == 20
    assert (tmp_path / "journal.jsonl").read_bytes().startswith(saved)
    assert_whole(tmp_path, local)


def test_an_unreachable_scheduler_is_refused_before_any_work(module, monkeypatch, tmp_path):
    pytest.importorskip("distributed")
    monkeypatch.setattr(sweep_cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:  # bound, so that nobody else takes the port, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(zeoflow.InputError, match=f"No Dask scheduler can be reached at {address}"):
            sweep(module, GRID, out=tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


@pytest.fixture
def dask(tmp_path):
    """Starts `dask` commands on loopback, and ends them afterwards."""
    pytest.importorskip("distributed")
    processes = []

    def start(*arguments):
        private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *private]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_a_dask_cluster_gives_the_local_results_and_outlives_its_workers(
    module, local, dask, monkeypatch, tmp_path
):
    from distributed import Client

    file = tmp_path / "scheduler.json"
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", str(file))
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    with monkeypatch.context() as patch, pytest.raises(zeoflow.InputError, match="has no workers"):
        patch.setattr(sweep_cluster, "_WORKER_SECONDS", 0.1)
        sweep(module, GRID, scheduler=address)

    options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
    workers = [dask("worker", address, *options) for _ in range(2)]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        sweep(module, GRID, out=tmp_path / "both", scheduler=address)
        solved = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(solved) == 2 and all(solved.values())
    assert_whole(tmp_path / "both", local)

    def killing(process):
        return lambda done, total: process.kill() if done == 10 else None

    sweep(module, GRID, out=tmp_path / "one", scheduler=address, progress=killing(workers[0]))
    assert workers[0].wait(10)
    assert_whole(tmp_path / "one", local)

    def replace_the_last(done, total):
        if done == 10:
            time.sleep(0.2)  # so that it dies with an answer that nobody has fetched
            workers[1].kill()
            dask("worker", address, *options)

    with monkeypatch.context() as patch:
        patch.setattr(sweep_cluster, "_FETCH_SECONDS", 0.5)
        sweep(module, GRID, out=tmp_path / "replaced", scheduler=address, progress=replace_the_last)
    assert_whole(tmp_path / "replaced", local)

    monkeypatch.setattr(sweep_cluster, "_CONNECT_SECONDS", 1)
    with pytest.raises(zeoflow.InputError, match="saved point is kept"):
        sweep(module, GRID, out=tmp_path / "none", scheduler=address, progress=killing(scheduler))
    assert sweep(module, GRID, out=tmp_path / "none", workers=1).details["resumed"] >= 10
    assert_whole(tmp_path / "none", local)
