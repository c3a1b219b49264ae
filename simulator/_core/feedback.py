"""Agents that read the price: trend followers and value traders.

    reaction = trend (x - m) - value x,        m <- x + exp(-1 / trend_tau) (m - x)

x is the last log price over the opening one, net of the growth of all the agents' cash, and m is
its exponential mean. A group's psi gains its reaction. The two kinds of agent are the chartists
and fundamentalists of Lux and Marchesi (1999).
"""

import math

from simulator._core.state import Drivers, Feedback, Floats, Reactions
from simulator.compiling import compiled, inlined


@inlined
def respond(x: float, mean: float, trend: float, tau: float, value: float) -> tuple[float, float]:
    """The reaction to the newest x, and the exponential mean once it has taken x in."""
    gap = math.exp(-1 / tau) * (x - mean)
    return trend * gap - value * x, x - gap


@compiled
def respond_along(x: Floats, trend: Floats, tau: Floats, value: Floats, out: Floats) -> None:
    """Write the reaction along each path to `out`. Every array is (path, step)."""
    for path in range(x.shape[0]):
        mean = 0.0
        for step in range(x.shape[1]):
            at = path, step
            out[at], mean = respond(x[at], mean, trend[at], tau[at], value[at])


@inlined
def react(run: int, step: int, prices: Floats, drivers: Drivers, reactions: Reactions) -> float:
    """Set each group's chance of a buy at this step. Returns the growth of cash by its end."""
    feedback, price, growth = drivers.feedback, prices[run, step], reactions.growth[run]
    x = math.log(price / prices[run, 0]) - math.log(growth)
    for group in range(len(drivers.group_edges) - 1):
        at, mean = (run, group, step), reactions.mean[run, group]
        shift, mean = respond(
            x, mean, feedback.trend[at], feedback.trend_tau[at], feedback.value[at]
        )
        reactions.shift[at], reactions.mean[run, group] = shift, mean
        if shift != 0:
            drivers.buy_chance[at] = _buy_chance(feedback.psi[at] + shift, group, feedback)
    dividends = drivers.dividend[step] * price * reactions.shares_per_cash
    growth = (1 + drivers.rate[run, step]) * growth + dividends
    reactions.growth[run] = growth
    return float(growth)


@inlined
def _buy_chance(psi: float, group: int, feedback: Feedback) -> float:
    """The mean of 1 / (1 + exp(-psi)) over the spread of the group's agents."""
    chance = 0.0
    for node in range(feedback.node_edges[group], feedback.node_edges[group + 1]):
        chance += feedback.node_weights[node] / (1 + math.exp(-psi - feedback.node_offsets[node]))
    return chance
