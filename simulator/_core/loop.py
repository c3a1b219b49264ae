"""The market, step by step. Every simulation in the project runs through `advance`."""

from numpy import uint64
from numpy.typing import NDArray

from simulator._core import auction, orders, queue
from simulator._core.draws import random_bits
from simulator._core.feedback import react
from simulator._core.lanes import as_bits, load, store
from simulator._core.marks import take_first, words_for
from simulator._core.state import LANES, Book, Drivers, Floor, Holdings, Reactions, Tape
from simulator.compiling import compiled, inlined, spliced

# Prices outside this range are one step from overflow or underflow.
LOWEST_PRICE, HIGHEST_PRICE = 1e-150, 1e150
MOST_CASH = 1e300


@compiled
def advance(
    keys: NDArray[uint64],
    stop: int,
    drivers: Drivers,
    opening: Holdings,
    holdings: Holdings,
    floor: Floor,
    resting: int,
    tape: Tape,
    reactions: Reactions,
) -> int:
    """Take each run of a batch from step `reached[run]` to `stop`, in one call without the GIL.

    The runs use `holdings` and the book in turn, each from `opening`, so only the last that traded
    can go on in a later call, and only a batch of one may keep orders. A run whose price leaves its
    range stops there, so its `reached` stays short. So does a run that reacts to the price, if its
    growth of cash leaves that range. Returns the number of orders left resting.
    """
    for run in range(len(keys)):
        if tape.reached[run] == stop:
            continue
        if tape.reached[run] == 0:
            for k in range(0, len(holdings.both), LANES):
                store(holdings.both, k, load(opening.both, k))
        # A run that reacts trades a step at a time, so that the others' loop holds nothing of that.
        until = tape.reached[run]
        while tape.reached[run] == until < stop:
            if not reactions.reacts[run]:
                until = stop
            elif LOWEST_PRICE < react(run, until, tape.prices, drivers, reactions) < HIGHEST_PRICE:
                until += 1
            else:
                break
            resting = _trade(keys[run], run, until, drivers, holdings, floor, resting, tape)
        tape.overflowed[run] = _has_overflowed(holdings)
    return resting


@spliced
def _trade(
    run_key: uint64,
    run: int,
    stop: int,
    drivers: Drivers,
    holdings: Holdings,
    floor: Floor,
    resting: int,
    tape: Tape,
) -> int:
    """Take one run on to `stop`, or until its price leaves its range. Returns how many rest."""
    prices, volumes, reached, _ = tape
    for step in range(reached[run], stop):
        key = random_bits(run_key, uint64(step))
        price, volume, count = _step(
            key, (run, step), prices[run, step], drivers, holdings, floor, resting
        )
        if not LOWEST_PRICE < price < HIGHEST_PRICE:
            break
        _settle(floor.book, count, price, holdings)
        if drivers.keep_orders:
            resting = queue.keep_unfilled(count, floor.book)
        prices[run, step + 1], volumes[run, step + 1], reached[run] = price, volume, step + 1
    return resting


@spliced
def _step(
    key: uint64,
    at: tuple[int, int],
    price: float,
    drivers: Drivers,
    holdings: Holdings,
    floor: Floor,
    resting: int,
) -> tuple[float, float, int]:
    """Income, orders and the auction. Returns the price, the volume and the book's length."""
    (run, step), (book, scratch, _) = at, floor
    _pay_income(holdings, drivers.rate[run, step], drivers.dividend[step] * price)
    count, widest = resting, 1e-9
    for group in range(len(drivers.group_edges) - 1):
        count = _add_traders(key, (run, group, step), drivers, floor, count)
        widest = max(widest, drivers.sigma[run, group, step])
    orders.write_orders(resting, count, price, drivers.tick, holdings, floor)
    if drivers.tick > 0:
        queue.shuffle(random_bits(key, uint64(0)), resting, count, book)
    if resting:
        queue.revise_resting(resting, count, holdings, book, scratch)
    price, volume = auction.clear(book, count, price, widest * price, scratch)
    return price, volume, count


@inlined
def _pay_income(holdings: Holdings, rate: float, dividend_per_share: float) -> None:
    cash, shares, _ = holdings
    if dividend_per_share != 0:
        for k in range(0, len(cash), LANES):
            store(cash, k, (1 + rate) * load(cash, k) + dividend_per_share * load(shares, k))
    elif rate != 0:
        for k in range(0, len(cash), LANES):
            store(cash, k, (1 + rate) * load(cash, k))


@spliced
def _add_traders(
    key: uint64, at: tuple[int, int, int], drivers: Drivers, floor: Floor, start: int
) -> int:
    """Draw one group's traders and their intentions, and return the book's new length.

    `at` is the run, the group and the step.
    """
    group, scratch = at[1], floor.scratch
    who, what, how_sure = (
        random_bits(key, uint64(3 * group + 1)),
        random_bits(key, uint64(3 * group + 2)),
        random_bits(key, uint64(3 * group + 3)),
    )
    first, last = drivers.group_edges[group], drivers.group_edges[group + 1]
    sigma, spread = drivers.sigma[at], drivers.sigma_spread[at]
    stop = orders.pick_traders(who, first, last, drivers.rho[at], floor.book, scratch, start)
    orders.draw_intentions(what, start, stop, drivers.buy_chance[at], sigma, scratch)
    if spread > 0:
        orders.spread_sigma(how_sure, start, stop, spread / sigma, scratch)
    return stop


@inlined
def _settle(book: Book, count: int, price: float, holdings: Holdings) -> None:
    """Exchange cash for shares, passing over the half or so of the orders that cannot trade."""
    for word in range(words_for(count)):
        bits = book.may_fill.words[word]
        while bits:
            order, bits = take_first(word, bits)
            agent, fill = book.agent[order], book.fill[order]
            holdings.cash[agent] -= fill * price
            holdings.shares[agent] += fill


@inlined
def _has_overflowed(holdings: Holdings) -> bool:
    """Whether any agent's cash is too large, or is not a number."""
    in_range = load(holdings.cash, 0) < MOST_CASH
    for k in range(LANES, len(holdings.cash), LANES):
        in_range = in_range & (load(holdings.cash, k) < MOST_CASH)
    return bool(as_bits(in_range) != (1 << LANES) - 1)
