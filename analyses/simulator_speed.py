"""The compiled market beside a plain NumPy one, on one core, and how its time scales.

    python -m analyses.simulator_speed [COMMIT]

With a commit, it times today's market beside that commit's instead.
"""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from analyses.common import ROOT, markdown, unpacked
from analyses.plain_market import plain_prices
from simulator import Market, Scenario, Sentiments, run_scenario, settled_portfolios

BATCH = 25  # As in a fit.

# Run in a folder, this times that folder's simulator on each line of its input.
_TIMER = """
import sys, time, zlib
import numpy as np
from simulator import Market, Sentiments

for line in sys.stdin:
    rho, runs, steps, seed = line.split()
    sentiments = Sentiments(np.zeros((int(runs), 1)), rho=float(rho), cash_growth=1e-4)
    start = time.thread_time()
    paths = Market().run_many(sentiments, int(steps), int(seed))
    print(time.thread_time() - start, zlib.crc32(np.stack(paths)), flush=True)
"""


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


def _time_in(timer: "subprocess.Popen[str]", *case: float) -> list[float]:
    """The CPU seconds that a timer takes over a case, and a checksum of its prices and volumes."""
    assert timer.stdout
    print(*case, file=timer.stdin, flush=True)
    seconds, checksum = timer.stdout.readline().split()
    return [float(seconds), float(checksum)]


def against_commit(commit: str) -> str:
    """Today's market and a commit's, by turns, on the runs of a fit and on those of a forecast."""
    cases = [(rho, BATCH, 250) for rho in (1.5, 3, 6, 25)] + [(3, 1000, 1), (3, 250, 20)]
    pipe, rows = subprocess.PIPE, []
    with TemporaryDirectory() as name, ExitStack() as stack:
        timers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _TIMER], stdin=pipe, stdout=pipe, cwd=folder, text=True
                )
            )
            for folder in (unpacked(commit, Path(name)), ROOT)
        ]
        for rho, runs, steps in cases:
            turns = [[_time_in(x, rho, runs, steps, seed) for x in timers] for seed in range(41)]
            seconds, checksums = np.array(turns[1:]).T  # The first round compiles.
            orders = runs * steps * Market.agents * -np.expm1(-1 / rho)
            each = [f"{np.median(own) * 1e9 / orders:.1f}" for own in seconds]
            ratio = f"{np.median(seconds[1] / seconds[0]):.2f}"
            same = "yes" if np.array_equal(*checksums) else "no"
            rows.append([rho, runs, steps, *each, ratio, same])
    header = ["rho", "Runs", "Steps", f"ns an order, {commit}", "Today", "Ratio", "Same results"]
    return markdown(header, rows)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(against_commit(sys.argv[1]))
    else:
        print(against_numpy(), scaling(), sep="\n")
