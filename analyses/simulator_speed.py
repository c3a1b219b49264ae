"""The compiled market beside a plain NumPy one, on one core, and how its time scales."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from analyses.common import markdown
from analyses.plain_market import plain_prices
from simulator import Market, Scenario, Sentiments, run_scenario, settled_portfolios

BATCH = 25  # As in a fit.


def by_turns(jobs: list[Callable[[], object]], repeats: int) -> np.ndarray:
    """Seconds as (repeat, job). Taking turns exposes every job to the same noise."""
    seconds = np.empty((repeats + 1, len(jobs)))
    for repeat, job in np.ndindex(seconds.shape):
        start = time.perf_counter()
        jobs[job]()
        seconds[repeat, job] = time.perf_counter() - start
    return seconds[1:]  # The first round compiles.


def against_numpy() -> str:
    rng, opening, rows = np.random.default_rng(1), settled_portfolios(1000, 0.05), []
    for rho in (25, 10, 3.3, 1.7):
        sentiments = Sentiments(0, 12.5, rho, 0.2)
        jobs: list[Callable[[], object]] = [
            partial(plain_prices, opening, 1000, 0, 12.5, rho, 0.2, rng),
            partial(Market().run_many, [sentiments] * BATCH, 1000, rng),
            partial(Market().run, sentiments, 1000, rng),
        ]
        plain, batched, alone = (by_turns(jobs, 30) / [1, BATCH, 1]).T
        per_order = np.median(batched) * 1e9 / (1e6 * -np.expm1(-1 / rho))
        times = [f"{np.median(seconds) * 1e3:.2f} ms" for seconds in (plain, batched)]
        ratios = [f"{np.median(plain / seconds):.0f}x" for seconds in (batched, alone)]
        rows.append([rho, *times, f"{per_order:.1f}", *ratios])
    return markdown(["rho", "NumPy", "Compiled", "ns an order", "Ratio", "Ratio, one run"], rows)


def scaling() -> str:
    sizes = [(1000, 100_000), (10_000, 100_000), (1000, 1_000_000)]
    jobs: list[Callable[[], object]] = [
        partial(run_scenario, Scenario(agents=agents, steps=steps), jobs=1)
        for agents, steps in sizes
    ]
    seconds, rows = by_turns(jobs, 3), []
    for size, job, own in zip(sizes, jobs, seconds.T, strict=True):
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        ratio = np.median(own / seconds[:, 0])
        rows.append(
            [*(f"{n:,}" for n in size), f"{np.median(own):.2f} s", f"{ratio:.1f}", f"{peak:.0f} MB"]
        )
    return markdown(["Agents", "Steps", "Time", "Ratio", "Peak memory"], rows)


if __name__ == "__main__":
    print(against_numpy(), scaling(), sep="\n")
