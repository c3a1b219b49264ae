"""A real scheduler with two worker processes, all on loopback."""

import asyncio
import os
import signal
import socket
import sys

import pytest

import sentinfer
from sentinfer.runtime.workers import Progress

distributed = pytest.importorskip("distributed")

from sentinfer.runtime.cluster import Cluster  # noqa: E402

ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **ON_LOOPBACK) as cluster,
        cluster.get_client() as client,
    ):
        yield client


def test_batch_and_calibrate_match_local_threads(client, quick, tmp_path):
    small = {"simulations": 1000, "draws": 400, "from_scratch": True}
    series = quick.series.part(0, 90)
    studies, tables = [], []
    for name, scheduler in (("local", None), ("dask", client)):
        options = {"scheduler": scheduler, **small}
        studies.append(sentinfer.calibrate(steps=60, runs=2, out=tmp_path / name, **options).runs)
        out = tmp_path / f"{name}-batch"
        tables.append(sentinfer.batch(series, out, model="drift", window=70, **options))
    assert studies[0].equals(studies[1])
    assert tables[0].equals(tables[1])


def test_an_unreachable_scheduler_gets_one_clear_line(run, root):
    with socket.socket() as ours:  # Bound but not listening, so that it refuses.
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        status, _, error = run("fit", root / "data/TSLA.csv", "--scheduler", address)
    assert (status, error.count("\n")) == (2, 1)
    assert f"cannot reach a Dask scheduler at {address}" in error


def test_abc_on_the_cluster_matches_local_threads(client, quick):
    options = {"model": "drift", "method": "abc", "simulations": 1000, "draws": 800}
    options |= {"from_scratch": True}
    fits = [sentinfer.fit(quick.series.part(0, 80), scheduler=x, **options) for x in (None, client)]
    assert fits[0].to_dict() == fits[1].to_dict()


@pytest.mark.parametrize("kind", [TimeoutError, OSError])
def test_a_tasks_own_error_is_not_the_clusters(client, kind):
    def fail(task):
        raise kind("mine")

    with pytest.raises(kind, match="mine"):
        list(Cluster(client, 1, Progress()).map(fail, [1]))


def test_a_task_arrives_as_it_was_given(client):
    tasks = [(abs, -1), [(abs, -1)], {"key": (abs, -1)}, abs]
    assert list(Cluster(client, 1, Progress()).map(repr, tasks)) == [repr(x) for x in tasks]


def test_a_scheduler_with_no_workers_is_given_up(monkeypatch):
    monkeypatch.setattr("sentinfer.runtime.cluster._NO_WORKER_SECONDS", 0.2)
    with (
        distributed.LocalCluster(n_workers=0, **ON_LOOPBACK) as empty,
        pytest.raises(sentinfer.FitError, match="has had no workers"),
    ):
        sentinfer.fit("example:TSLA", model="drift", scheduler=empty.scheduler_address)


def test_without_dask_a_scheduler_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "sentinfer.runtime.cluster")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(sentinfer.InputError, match="needs Dask"):
        sentinfer.fit("example:TSLA", scheduler=object())


def test_a_result_that_is_slow_to_download_arrives(client, monkeypatch):
    gather = type(client)._gather

    async def slow(self, *arguments, **options):
        await asyncio.sleep(2.2)
        return await gather(self, *arguments, **options)

    monkeypatch.setattr(type(client), "_gather", slow)
    assert list(Cluster(client, 1, Progress()).map(abs, [-1])) == [1]


def test_a_fit_survives_a_killed_worker_unchanged(client, root, monkeypatch):
    options = {"model": "drift", "method": "emcee", "simulations": 2000, "from_scratch": True}
    local = sentinfer.fit(root / "data/TSLA.csv", **options)
    victims = list(client.run(os.getpid).values())[:1]

    def kill_once(self, units=1):
        while victims:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(Progress, "advance", kill_once)
    result = sentinfer.fit(root / "data/TSLA.csv", scheduler=client.scheduler.address, **options)
    assert not victims
    assert result.to_dict() == local.to_dict()
