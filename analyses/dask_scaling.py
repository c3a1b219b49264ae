"""One Dask worker against two, and what a task costs. This reaches past the public API."""

import pickle
import time

import numpy as np
from distributed import Client, LocalCluster

from analyses.common import markdown
from sentinfer.inference.bank import simulate_bank
from sentinfer.inference.setup import Setup
from sentinfer.runtime.cluster import Cluster
from sentinfer.runtime.workers import Progress, Workers
from simulator import Market

SIMULATIONS, TASK_SIZE, REPEATS = 1500, 25, 3


def seconds_for_bank(workers: Workers, steps: int = 1007) -> float:
    box, rng = Setup.choose("drift", Market()).experiment(steps), np.random.default_rng(1)
    start = time.perf_counter()
    simulate_bank(box, rng.standard_normal((SIMULATIONS, box.dimension)), rng, workers)
    return time.perf_counter() - start


def local_cluster(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


if __name__ == "__main__":
    with (
        local_cluster(1) as one,
        local_cluster(2) as two,
        Client(one) as small,
        Client(two) as large,
    ):
        pools = {"1 thread": Workers(1), "2 threads": Workers(2)}
        pools |= {
            "1 worker": Cluster(small, 1, Progress()),
            "2 workers": Cluster(large, 1, Progress()),
        }
        times = np.array(
            [[seconds_for_bank(pool) for pool in pools.values()] for _ in range(REPEATS + 1)]
        )[1:]
        rows = [
            [name, f"{np.median(own):.2f} s", f"{np.median(times[:, 0] / own):.2f}"]
            for name, own in zip(pools, times.T, strict=True)
        ]
        print(markdown(["", f"{SIMULATIONS} simulations", "Speed-up"], rows))
        start = time.perf_counter()
        list(pools["2 workers"].map(abs, range(500)))
        print(f"An empty task takes {(time.perf_counter() - start) * 2:.1f} ms")
    box, rng = Setup.choose("drift", Market()).experiment(1007), np.random.default_rng(1)
    task = rng.standard_normal((TASK_SIZE, box.dimension)), rng
    sent, returned = task, simulate_bank(box, *task, Workers(1))
    print(
        f"A task sends {len(pickle.dumps(sent))} bytes, and returns {len(pickle.dumps(returned))}"
    )
