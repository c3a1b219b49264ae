"""The paper's groups of agents, in a market that replays a stock."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from sentinfer.runtime.arrays import Floats
from simulator import Group, Scenario, inequality

LEANS = {"follow": 1, "neutral": 0, "against": -1}
EVERYONE = "all"


def with_groups(scenario: Scenario, inferred: Floats, minority: float) -> Scenario:
    """Each group takes the `inferred` part of psi its own way, and all share the rest.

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


def wealth_by_group(run: xr.Dataset, sizes: Mapping[str, int]) -> pd.DataFrame:
    """By group and step, for the first so many of each. `gain` is in the share, since step 0."""
    members = run["agent_group"].to_numpy()
    kept = np.concatenate([np.flatnonzero(members == name)[:size] for name, size in sizes.items()])
    wealth, members = run["wealth"].to_numpy()[:, kept], members[kept]
    tables = {}
    for name in (*LEANS, EVERYONE):
        own = wealth if name == EVERYONE else wealth[:, members == name]
        share = own.sum(axis=1) / wealth.sum(axis=1)
        columns = {"share": share, "gain": share / share[0] - 1, "gini": inequality.gini(own)}
        tables[name] = pd.DataFrame(columns, run["snapshot"].to_numpy())
    return pd.concat(tables, names=["group", "step"])
