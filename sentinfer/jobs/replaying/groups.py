"""The paper's groups of agents, in a market that replays a stock."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sentinfer.runtime.arrays import Floats
from simulator import Group, Scenario, inequality
from simulator.runs import open_run, snapshot_steps

LEANS = {"follow": 1, "neutral": 0, "against": -1}
EVERYONE = "all"


def with_groups(scenario: Scenario, inferred: Floats, minority: float) -> Scenario:
    """Split the agents into those who follow the `inferred` psi, ignore it, or go against it.

    The neutral and those against are each this share of the agents. Every lean is raised by as much
    as keeps the mean over the agents at the stock's own psi.
    """
    few = max(round(minority * scenario.population), 1)
    sizes = np.array([scenario.population - 2 * few, few, few])
    factor = scenario.population / (sizes @ [*LEANS.values()])
    chance = np.asarray(scenario.psi) - inferred
    groups = [
        Group(name, int(size), psi=chance + lean * factor * inferred)
        for (name, lean), size in zip(LEANS.items(), sizes, strict=True)
    ]
    return replace(scenario, groups=groups)


def counted(scenario: Scenario, agents: int) -> dict[str, int]:
    """How many of each group make up a market of about so many agents.

    A replay has more, to steady its price. Counting them all would average out the chance that a
    group has in the fitted market.
    """
    share = min(agents / scenario.population, 1)
    return {group.name: max(round(share * group.agents), 1) for group in scenario.groups}


def run_groups(
    scenario: Scenario, sizes: Mapping[str, int], stand_in: Floats, rng: np.random.Generator
) -> tuple[Floats, pd.DataFrame]:
    """One run's prices, and the wealth of the first so many of each group, by group and step.

    `stand_in` is each step's log growth of cash in place of a psi that the book cannot carry.
    Nobody earned that, so it is taken out of each agent's wealth, as a time-weighted return takes
    out a deposit.
    """
    members = np.repeat([x.name for x in scenario.groups], [x.agents for x in scenario.groups])
    kept = np.concatenate([np.flatnonzero(members == name)[:size] for name, size in sizes.items()])
    (trading, _), snapshots = open_run(scenario, rng), snapshot_steps(scenario)
    wealth, deposits = [], np.ones(len(kept))
    for step in np.union1d(snapshots, np.flatnonzero(stand_in)).tolist():
        trading.run_to(step)
        now = trading.portfolios()
        if step in snapshots:
            wealth.append(now.wealth[kept] / deposits)
        if step < len(stand_in):
            deposits *= 1 + np.expm1(stand_in[step]) * now.cash[kept] / now.wealth[kept]
    return trading.prices[0], _by_group(np.array(wealth), members[kept], snapshots)


def _by_group(wealth: Floats, members: np.ndarray, steps: np.ndarray) -> pd.DataFrame:
    """Each group's share of all wealth, its gain in that since step 0, and its Gini coefficient."""
    tables = {}
    for name in (*LEANS, EVERYONE):
        own = wealth if name == EVERYONE else wealth[:, members == name]
        share = own.sum(axis=1) / wealth.sum(axis=1)
        columns = {"share": share, "gain": share / share[0] - 1, "gini": inequality.gini(own)}
        tables[name] = pd.DataFrame(columns, steps)
    return pd.concat(tables, names=["group", "step"])
