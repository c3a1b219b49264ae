"""Running a scenario, once or many times."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simulator._core.trading import Trading
from simulator.errors import InputError, whole_number
from simulator.feedback import NO_REACTION, reaction
from simulator.influences import Influences, draw_influences
from simulator.runaway import runaway
from simulator.scenario import Scenario
from simulator.wealth import Portfolios, opening_portfolios

if TYPE_CHECKING:
    import xarray as xr

_BY_STEP, _BY_GROUP, _BY_AGENT = (
    ("run", "step"),
    ("run", "group", "step"),
    ("run", "snapshot", "agent"),
)
_VARIABLES = {
    "price": (_BY_STEP, "clearing price"),
    "volume": (_BY_STEP, "shares traded"),
    "rate": (_BY_STEP, "interest on cash"),
    "dividend": (_BY_STEP, "dividend, as a share of the price"),
    "psi": (_BY_GROUP, "log odds that an order is a buy"),
    "rho": (_BY_GROUP, "mean steps between an agent's trades"),
    "lambda": (_BY_GROUP, "mean steps between breaking news"),
    "sigma": (_BY_GROUP, "relative sd of limit prices"),
    "news": (_BY_GROUP, "whether news is breaking"),
    "cash": (_BY_AGENT, "cash"),
    "shares": (_BY_AGENT, "shares held"),
    "wealth": (_BY_AGENT, "cash plus shares at the last price"),
    "group_wealth": (("run", "snapshot", "group"), "total wealth of the group"),
    "runaway": (("run",), "how the market ran away, if it did"),
    # The rest are kept only for a scenario with feedback.
    "reaction": (_BY_GROUP, "the part of psi that is a reaction to the price"),
    "trend": (_BY_GROUP, "weight of trend following"),
    "trend_tau": (_BY_GROUP, "time constant of the trend's exponential mean"),
    "value": (_BY_GROUP, "weight of value trading"),
}


def checked_jobs(jobs: int | None) -> int:
    """The number of threads to use: `jobs`, or by default one for each usable core."""
    if jobs is not None:
        return whole_number("jobs", jobs, 1, 1024)
    from joblib import cpu_count  # It heeds a container's quota, as well as the affinity.

    return cpu_count()


def run_scenario(
    scenario: Scenario, *, runs: int = 1, seed: int = 1, jobs: int | None = None
) -> "xr.Dataset":
    """Simulate a scenario. Run k is the same for any `runs` and any `jobs`.

    Returns:
        Prices, volume, true sentiments and wealth snapshots, over the dimensions run (from 1),
        step, group, snapshot and agent. Step 0 is the opening, and has no sentiments. psi includes
        any `reaction` to the price. `runaway` is empty, or says how a run stalled or was halted.
    """
    import xarray as xr

    whole_number("runs", runs, 1)
    jobs = min(runs, checked_jobs(jobs))
    _check_memory(scenario, runs, jobs)
    snapshots, groups = snapshot_steps(scenario), scenario.all_groups
    rngs = np.random.default_rng(whole_number("seed", seed, 0)).spawn(runs)
    pool = ThreadPoolExecutor(jobs)
    try:
        spread = pool.map if jobs > 1 else map
        results = list(spread(lambda rng: _run_once(scenario, snapshots, rng), rngs))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    names = [group.name for group in groups]
    return xr.Dataset(
        {
            name: (dims, np.stack([result.pop(name) for result in results]), {"long_name": label})
            for name, (dims, label) in _VARIABLES.items()
            if name in results[0]
        },
        coords={
            "run": np.arange(1, runs + 1),
            "step": np.arange(scenario.steps + 1),
            "group": names,
            "snapshot": ("snapshot", snapshots, {"long_name": "step of the snapshot"}),
            "agent": np.arange(scenario.population),
            "agent_group": (
                "agent",
                np.repeat(np.array(names, object), [g.agents for g in groups]),
            ),
        },
        attrs={"scenario": scenario.name, "seed": str(seed), "origin": "simulated", "format": 1},
    )


def snapshot_steps(scenario: Scenario) -> np.ndarray:
    """The steps at which every agent's holdings are recorded."""
    every = scenario.snapshot_every or scenario.steps
    return np.append(np.arange(0, scenario.steps, every), scenario.steps)


def run_for_prices(scenario: Scenario, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """One run's prices and volume alone, from the opening. Both are NaN if it fails."""
    trading, _ = open_run(scenario, rng)
    trading.run_to(scenario.steps)
    trading.prices[trading.failed] = trading.volumes[trading.failed] = np.nan
    return trading.prices[0], trading.volumes[0]


def open_run(scenario: Scenario, rng: np.random.Generator) -> tuple[Trading, Influences]:
    """A run at its opening, ready to be taken on step by step."""
    wealth_rng, influence_rng, trading_rng = rng.spawn(3)
    opening = _opening(scenario, wealth_rng)
    influences = draw_influences(scenario, influence_rng)
    return Trading(opening, influences.drivers, trading_rng), influences


def _opening(scenario: Scenario, rng: np.random.Generator) -> Portfolios:
    price = scenario.opening_price
    if isinstance(scenario.wealth, str):
        return opening_portfolios(scenario.wealth, scenario.population, rng, price)
    return Portfolios.from_wealth(np.asarray(scenario.wealth, float), price)


def psi_along(scenario: Scenario, influences: Influences, prices: np.ndarray) -> np.ndarray:
    """Each group's psi by step, with its reaction to these prices, which start at the opening."""
    drivers = influences.drivers
    if not scenario.has_feedback:
        return influences.psi
    # Draws of the opening differ in shares per cash only by their rounding to whole shares.
    opening = _opening(scenario, np.random.default_rng(0))
    in_shares = opening.price * opening.shares.sum() / (opening.cash.sum() or np.inf)
    dividends = drivers.dividend * in_shares * prices[:-1] / prices[0]
    interest = np.cumprod(1 + drivers.rate[0])
    log_cash = np.log(interest) + np.log1p(np.cumsum(dividends / interest))
    weights = {name: getattr(drivers.feedback, name)[0] for name in NO_REACTION}
    growth = np.diff(log_cash, prepend=0)
    return influences.psi + reaction(np.log(prices), cash_growth=growth, **weights)


def _run_once(
    scenario: Scenario, snapshots: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    trading, influences = open_run(scenario, rng)
    drivers = influences.drivers
    cash, wealth = np.empty((2, len(snapshots), scenario.population))
    shares = np.empty(cash.shape, np.int64)
    for index, step in enumerate(snapshots.tolist()):
        trading.run_to(step)
        now = trading.portfolios()
        cash[index], shares[index], wealth[index] = now.cash, now.shares, now.wealth
    inputs = {"psi": influences.psi, "rho": influences.rho, "lambda": influences.lambda_}
    inputs |= {"sigma": drivers.sigma[0], "rate": drivers.rate[0], "dividend": drivers.dividend}
    if scenario.has_feedback:
        shift = trading.reactions.shift[0]
        inputs |= {name: getattr(drivers.feedback, name)[0] for name in NO_REACTION}
        inputs |= {"psi": influences.psi + shift, "reaction": shift}
    return {name: np.insert(values, 0, np.nan, axis=-1) for name, values in inputs.items()} | {
        "price": trading.prices[0],
        "volume": trading.volumes[0].astype(np.int64),
        "news": np.insert(influences.news, 0, False, axis=-1),
        "cash": cash,
        "shares": shares,
        "wealth": wealth,
        "group_wealth": np.add.reduceat(wealth, drivers.group_edges[:-1], axis=1),
        "runaway": np.array(runaway(trading), object),
    }


def _check_memory(scenario: Scenario, runs: int, jobs: int) -> None:
    steps, agents, groups = scenario.steps, scenario.population, len(scenario.all_groups)
    snapshots = steps // (scenario.snapshot_every or steps) + 2
    reacting = groups if scenario.has_feedback else 0
    kept = steps * (32 + 33 * groups + 32 * reacting) + 24 * snapshots * agents + 4000
    working = steps * (60 + 90 * groups + 72 * reacting) + 220 * agents
    needed, allowed = 2 * runs * kept + jobs * working, _memory() // 2
    if needed > allowed:
        raise InputError(
            f"this run needs about {needed / 1e9:,.1f} GB, and the limit is half of this machine's "
            f"memory, {allowed / 1e9:,.1f} GB: use fewer runs, steps or agents, or a larger "
            "snapshot_every"
        )


def _memory() -> int:
    """Bytes of memory in the machine or its container; 8 GB where that cannot be told."""
    limits = []
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=8 * 10**9)
