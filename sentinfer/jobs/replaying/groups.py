"""Groups of agents in a market that replays a stock: the paper's, and those that trade by a rule.

The paper's groups make the price, so each step's psi of theirs is read from that step's return and
from later ones. A group with a rule has no part in that. It trades in the same book as a price
taker, with too little wealth to move the price, and is counted as if it had as much as the others.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sentinfer.runtime.arrays import Floats
from simulator import Group, Scenario, inequality
from simulator.runs import open_run, snapshot_steps
from simulator.wealth import opening_portfolios

LEANS = {"follow": 1, "neutral": 0, "against": -1}
NEUTRAL, EVERYONE = "neutral", "all"
_MAKERS_WEALTH = 1000  # Over that of a price taker.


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
    scenario: Scenario,
    sizes: Mapping[str, int],
    rules: Mapping[str, Floats],
    stand_in: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, pd.DataFrame]:
    """One run's prices, and its `wealth_of_groups` as a table by group and step."""
    prices, wealth, members = wealth_of_groups(scenario, sizes, rules, stand_in, rng)
    return prices, _by_group(wealth, members, snapshot_steps(scenario))


def wealth_of_groups(
    scenario: Scenario,
    sizes: Mapping[str, int],
    rules: Mapping[str, Floats],
    stand_in: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, np.ndarray]:
    """One run's prices, the wealth of so many of each group as (snapshot, agent), and their groups.

    `rules` has the psi of each group of price takers. One that has the name of a group in the
    scenario is counted in its place.

    `stand_in` is each step's log growth of cash in place of a psi that the book cannot carry.
    Nobody earned that, so it is taken out of each agent's wealth, as a time-weighted return takes
    out a deposit. It follows the step's own return, so it counts as paid after that return.
    """
    takers = [Group(name, sizes[name], psi=psi) for name, psi in rules.items()]
    makers = [
        replace(x, name=f"{x.name} makers") if x.name in rules else x for x in scenario.groups
    ]
    members = np.repeat([x.name for x in makers + takers], [x.agents for x in makers + takers])
    kept = np.concatenate([np.flatnonzero(members == name)[:size] for name, size in sizes.items()])
    scale = np.where(np.arange(len(members)) < scenario.population, _MAKERS_WEALTH, 1.0)
    assert isinstance(scenario.wealth, str)
    opening = opening_portfolios(scenario.wealth, len(members), rng, scenario.opening_price).wealth
    scenario = replace(scenario, agents=None, groups=makers + takers, wealth=scale * opening)

    (trading, influences), snapshots = open_run(scenario, rng), snapshot_steps(scenario)
    unearned = (1 + influences.drivers.rate[0]) * -np.expm1(-stand_in)
    paid_in, wealth, scale, deposit = np.flatnonzero(stand_in), [], scale[kept], 0.0
    for step in np.unique(np.concatenate([snapshots, paid_in, paid_in + 1])).tolist():
        trading.run_to(step)
        now = trading.portfolios()
        own = now.wealth[kept]
        scale *= own / (own - deposit)
        if step in snapshots:
            wealth.append(own / scale)
        deposit = unearned[step] * now.cash[kept] if step < len(stand_in) else 0.0
    return trading.prices[0], np.array(wealth), members[kept]


def _by_group(wealth: Floats, members: np.ndarray, steps: np.ndarray) -> pd.DataFrame:
    """The columns of `Replay.table` in one run. The market is the paper's three groups."""
    groups = {name: wealth[:, members == name] for name in dict.fromkeys(members.tolist())}
    groups[EVERYONE] = wealth[:, np.isin(members, [*LEANS])]
    totals, tables = {name: own.sum(axis=1) for name, own in groups.items()}, {}
    for name, total in totals.items():
        share = total / totals[EVERYONE]
        columns = {
            "share": share,
            "gain": share / share[0] - 1,
            "gini": inequality.gini(groups[name]),
            "excess": total / total[0] - totals[NEUTRAL] / totals[NEUTRAL][0],
        }
        tables[name] = pd.DataFrame(columns, steps)
    return pd.concat(tables, names=["group", "step"])
