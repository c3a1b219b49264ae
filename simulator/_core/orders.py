"""Who trades, on which side, at what limit and for how many shares.

Each job is its own loop, because a processor overlaps the turns of a short loop better than those
of a long one. A loop runs on to the end of its last vector, and what it writes there means nothing.
"""

from numpy import float32, float64, int32, uint32, uint64

from simulator._core.draws import (
    depth,
    exponential,
    normal,
    normal_at_depth,
    random_halves,
    uniform,
)
from simulator._core.lanes import (
    absolute,
    as_bits,
    convert,
    count_bits,
    gather,
    load,
    rint,
    running_total,
    store,
    trunc,
    view,
    where,
)
from simulator._core.state import LANES, Book, Floor, Holdings, Scratch
from simulator.compiling import inlined

_LOWEST_LIMIT = 1e-9  # As a share of the last price: a limit of exactly 0 could not be sized.


@inlined
def pick_traders(
    key: uint64, first: int, last: int, rho: float, book: Book, scratch: Scratch, count: int
) -> int:
    """Append the agents in [first, last) who trade to the book, and return its new length.

    Each trades with chance 1 - exp(-1/rho), so the number passed over between two traders
    is the floor of an exponential with mean rho. Agents who do not trade cost nothing.
    """
    previous, drawn = first - 1, 0
    mean_gap, longest = float32(min(rho, 1e30)), float32(last - first + 1)
    while True:
        batch = min(int((last - previous - 1) / (rho + 0.5)) // 2 + 4, (last - first) // 2 + 1)
        batch = (batch + LANES - 1) & -LANES
        for k in range(0, batch, LANES):
            low, high = random_halves(key, drawn + k)
            store(scratch.uniform, k, uniform(low, 23))
            store(scratch.uniform, batch + k, uniform(high, 23))
        drawn += batch
        for k in range(0, 2 * batch, LANES):
            gap = mean_gap * exponential(load(scratch.uniform, k))
            store(scratch.gap, k, convert(where(gap < longest, gap, longest), int32))
        for k in range(0, 2 * batch, LANES):
            ahead, furthest = running_total(load(scratch.gap, k) + 1)
            agents = ahead + previous
            store(book.agent, count, view(agents, uint32))
            previous += furthest
            if previous >= last:
                return count + int(count_bits(as_bits(agents < last)))
            count += LANES


@inlined
def draw_intentions(
    key: uint64, start: int, stop: int, buy_chance: float, sigma: float, scratch: Scratch
) -> None:
    """Draw each order's relative distance from the last price, and its signed stake.

    One hash serves an order: 23 bits for the limit, 21 for the side and 20 for the share of
    the agent's cash (positive) or shares (negative) that it stakes.
    """
    for k in range(start, stop, LANES):
        low, high = random_halves(key, k - start)
        store(scratch.low_bits, k, low)
        store(scratch.high_bits, k, high)
    for k in range(start, stop, LANES):
        low, high = load(scratch.low_bits, k), load(scratch.high_bits, k)
        stake = uniform(high >> 12, 20)
        buys = uniform(low >> 23 | high << 9, 21) < buy_chance
        store(scratch.stake, k, where(buys, stake, 0 - stake))
        store(scratch.uniform, k, uniform(low, 23))
    for k in range(start, stop, LANES):
        store(scratch.offset, k, depth(load(scratch.uniform, k)))
    for k in range(start, stop, LANES):
        quantile = normal_at_depth(load(scratch.uniform, k), load(scratch.offset, k))
        store(scratch.offset, k, sigma * quantile)


@inlined
def spread_sigma(
    key: uint64, start: int, stop: int, relative_spread: float, scratch: Scratch
) -> None:
    """Give each order its own sigma, a Gaussian draw around the common one."""
    for k in range(start, stop, LANES):
        low, _ = random_halves(key, k - start)
        own = 1 + relative_spread * normal(uniform(low, 23))
        store(scratch.offset, k, load(scratch.offset, k) * own)


@inlined
def write_orders(
    start: int, stop: int, price: float, tick: float, holdings: Holdings, floor: Floor
) -> None:
    """Turn intentions into limit prices and whole sizes."""
    book, scratch, all_shares = floor
    store(book.agent, stop, 0)  # The rest of the last vector is looked up too.
    for k in range(start, stop, LANES):  # A buyer stakes cash, and a seller shares.
        agent, buys = load(book.agent, k), load(scratch.stake, k) > 0
        store(scratch.source, k, where(buys, agent, agent + len(holdings.cash)))
    for k in range(start, stop, LANES):
        relative = absolute(1 + convert(load(scratch.offset, k), float64))
        store(book.limit, k, price * where(relative < _LOWEST_LIMIT, _LOWEST_LIMIT, relative))
    if tick > 0:
        for k in range(start, stop, LANES):
            ticks = rint(load(book.limit, k) / tick)
            store(book.limit, k, tick * where(ticks < 1, 1, ticks))
    for k in range(start, stop, LANES):
        stake = convert(load(scratch.stake, k), float64)
        staked = stake * gather(holdings.both, scratch.source, k)
        # A bid for more shares than exist acts the same at any size. The cap keeps sums exact.
        bid = staked / load(book.limit, k)
        bid = where(bid > all_shares + 1, all_shares + 1, bid)
        store(book.size, k, trunc(where(stake > 0, bid, staked)))
