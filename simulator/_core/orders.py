"""Who trades, on which side, at what limit and for how many shares.

Each job is its own loop, so that all but the walk over agents vectorise. Hashes fill
64-bit lanes and polynomials twice as many 32-bit ones, so they too are kept apart. Indices are
unsigned throughout, which spares Numba its test for negative ones.
"""

import numpy as np
from numpy import float32, uint32, uint64

from simulator._core.draws import depth, exponential, normal, normal_at_depth, random_bits, uniform
from simulator._core.state import LANES, Floor, Holdings, Scratch
from simulator.compiling import inlined

_LOWEST_LIMIT = 1e-9  # As a share of the last price: a limit of exactly 0 could not be sized.


@inlined
def padded(count: int) -> uint64:
    """`count` rounded up to whole vectors."""
    return uint64((count + LANES - 1) & -LANES)


@inlined
def pick_traders(
    key: uint64, first: int, last: int, rho: float, holdings: Holdings, floor: Floor, count: int
) -> int:
    """Append the agents in [first, last) who trade to the book, and return its new length.

    Each trades with chance 1 - exp(-1/rho), so the number passed over between two traders
    is the floor of an exponential with mean rho. Agents who do not trade cost nothing.
    """
    book, scratch, _ = floor
    agent, slot, drawn = uint64(first), uint64(count), uint64(0)
    mean_gap, longest = float32(min(rho, 1e30)), float32(last - first + 1)
    while True:
        batch = padded(int((last - np.int64(agent)) / (rho + 0.5)) // 2 + 4)
        batch = min(batch, padded((last - first) // 2 + 1))
        for k in range(batch):
            bits = random_bits(key, drawn + k)
            scratch.uniform[k] = uniform(bits, 0, 23)
            scratch.uniform[batch + k] = uniform(bits, 32, 23)
        for k in range(batch + batch):
            scratch.gap[k] = np.int32(min(mean_gap * exponential(scratch.uniform[k]), longest))
        drawn += batch
        for k in range(batch + batch):
            agent += uint64(scratch.gap[k])
            if agent >= uint64(last):
                return int(np.int64(slot))
            book.agent[slot] = uint32(agent)
            scratch.cash[slot] = holdings.cash[agent]
            scratch.shares[slot] = holdings.shares[agent]
            slot += uint64(1)
            agent += uint64(1)


@inlined
def draw_intentions(
    key: uint64, start: int, stop: int, buy_chance: float, sigma: float, scratch: Scratch
) -> None:
    """Draw each order's relative distance from the last price, and its signed stake.

    One hash serves an order: 23 bits for the limit, 21 for the side and 20 for the share of
    the agent's cash (positive) or shares (negative) that it stakes.
    """
    count, first = padded(stop - start), uint64(start)
    for k in range(count):
        bits = random_bits(key, k)
        stake = uniform(bits, 44, 20)
        buys = uniform(bits, 23, 21) < float32(buy_chance)
        scratch.stake[first + k] = stake if buys else -stake
        scratch.uniform[k] = uniform(bits, 0, 23)
    for k in range(count):
        scratch.offset[first + k] = depth(scratch.uniform[k])
    for k in range(count):
        quantile = normal_at_depth(scratch.uniform[k], scratch.offset[first + k])
        scratch.offset[first + k] = float32(sigma) * quantile


@inlined
def spread_sigma(
    key: uint64, start: int, stop: int, relative_spread: float, scratch: Scratch
) -> None:
    """Give each order its own sigma, a Gaussian draw around the common one."""
    for k in range(padded(stop - start)):
        own = float32(1) + float32(relative_spread) * normal(uniform(random_bits(key, k), 0, 23))
        scratch.offset[uint64(start) + k] *= own


@inlined
def write_orders(start: int, stop: int, price: float, tick: float, floor: Floor) -> None:
    """Turn intentions into limit prices and whole sizes."""
    book, scratch, all_shares = floor
    slots = range(uint64(start), uint64(start) + padded(stop - start))
    for k in slots:
        book.limit[k] = price * max(abs(1.0 + scratch.offset[k]), _LOWEST_LIMIT)
    if tick > 0:
        for k in slots:
            book.limit[k] = tick * max(np.rint(book.limit[k] / tick), 1.0)
    for k in slots:
        stake = np.float64(scratch.stake[k])
        # A bid for more shares than exist acts the same at any size. The cap keeps sums exact.
        bid = min(stake * scratch.cash[k] / book.limit[k], all_shares + 1)
        ask = stake * scratch.shares[k]
        book.size[k] = np.trunc(bid if stake > 0 else ask)
