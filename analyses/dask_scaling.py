"""One Dask worker against two, and what a task costs. This reaches past the public API."""

import pickle
import time

import numpy as np
from distributed import Client, LocalCluster

from analyses.common import markdown
from sentinfer.inference.engines import ENGINES
from sentinfer.inference.pilot import run_pilot
from sentinfer.inference.reference_table import simulate_table
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.runtime.cluster import Cluster
from sentinfer.runtime.compat import import_for
from sentinfer.runtime.effort import FULL
from sentinfer.runtime.libraries import one_blas_thread
from sentinfer.runtime.workers import Progress, Workers

SIMULATIONS, TASK_SIZE, REPEATS = 3200, 400, 3  # That many make tasks of the largest size.


def seconds_for_table(workers: Workers, steps: int = 1007) -> float:
    box, rng = Experiment.of(Options(model="drift"), steps), np.random.default_rng(1)
    start = time.perf_counter()
    simulate_table(box, rng.standard_normal((SIMULATIONS, box.dimension)), rng, workers)
    return time.perf_counter() - start


def seconds_for_abc(workers: Workers) -> float:
    box, rng = Experiment.of(Options(model="drift"), 252), np.random.default_rng(1)
    import_for(["abc"])
    with one_blas_thread():
        pilot = run_pilot(box, box(np.zeros((1, box.dimension)), rng)[0], 6000, rng, workers)
        start = time.perf_counter()
        ENGINES["abc"](box, pilot, FULL.abc_draws, rng, workers)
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
            [[seconds_for_table(pool) for pool in pools.values()] for _ in range(REPEATS + 1)]
        )[1:]
        rows = [
            [name, f"{np.median(own):.2f} s", f"{np.median(times[:, 0] / own):.2f}"]
            for name, own in zip(pools, times.T, strict=True)
        ]
        print(markdown(["", f"{SIMULATIONS} simulations", "Speed-up"], rows))
        for name in ("2 threads", "2 workers"):
            print(f"ABC on {name}: {seconds_for_abc(pools[name]):.1f} s")
        start = time.perf_counter()
        list(pools["2 workers"].map(abs, range(500)))
        print(f"An empty task takes {(time.perf_counter() - start) * 2:.1f} ms")
    box, rng = Experiment.of(Options(model="drift"), 1007), np.random.default_rng(1)
    task = rng.standard_normal((TASK_SIZE, box.dimension)), rng
    sent, returned = task, box(*task)
    print(
        f"A task sends {len(pickle.dumps(sent))} bytes, and returns {len(pickle.dumps(returned))}"
    )
