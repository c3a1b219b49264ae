"""The paper's groups of agents, in a market that replays a stock."""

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


def wealth_by_group(run: xr.Dataset) -> pd.DataFrame:
    """One run's figures by group and step. `gain` is the share over its first value, less 1."""
    wealth, members = run["wealth"].to_numpy(), run["agent_group"].to_numpy()
    tables = {}
    for name in (*LEANS, EVERYONE):
        own = wealth if name == EVERYONE else wealth[:, members == name]
        share = own.sum(axis=1) / wealth.sum(axis=1)
        columns = {"share": share, "gain": share / share[0] - 1, "gini": inequality.gini(own)}
        tables[name] = pd.DataFrame(columns, run["snapshot"].to_numpy())
    return pd.concat(tables, names=["group", "step"])
