"""The market, step by step. Every simulation in the project runs through `advance`."""

from numpy import uint64
from numpy.typing import NDArray

from simulator._core import auction, orders, queue
from simulator._core.draws import random_bits
from simulator._core.feedback import react
from simulator._core.state import Book, Drivers, Floor, Holdings, Reactions, Tape
from simulator.compiling import compiled, inlined

# Prices outside this range are one step from overflow or underflow.
LOWEST_PRICE, HIGHEST_PRICE = 1e-150, 1e150


@compiled
def advance(
    keys: NDArray[uint64],
    stop: int,
    drivers: Drivers,
    holdings: Holdings,
    floor: Floor,
    resting: int,
    tape: Tape,
    reactions: Reactions,
) -> int:
    """Take each run of a batch from step `reached[run]` to `stop`, in one call without the GIL.

    A run whose price leaves its range stops there, so its `reached` stays short. So does a run that
    reacts to the price, if its growth of cash leaves that range. Returns the number of orders left
    resting; the runs share a book, so only a batch of one may keep any.
    """
    for run in range(len(keys)):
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
    return resting


@inlined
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
    (prices, volumes, reached), book = tape, floor.book
    own = Holdings(holdings.cash[run], holdings.shares[run])
    for step in range(reached[run], stop):
        key = random_bits(run_key, uint64(step))
        price, volume, count = _step(
            key, (run, step), prices[run, step], drivers, own, floor, resting
        )
        if not LOWEST_PRICE < price < HIGHEST_PRICE:
            break
        _settle(book, count, price, own)
        if drivers.keep_orders:
            resting = queue.keep_unfilled(count, book)
        prices[run, step + 1], volumes[run, step + 1], reached[run] = price, volume, step + 1
    return resting


@inlined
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
        count = _add_traders(key, (run, group, step), drivers, holdings, floor, count)
        widest = max(widest, drivers.sigma[run, group, step])
    orders.write_orders(resting, count, price, drivers.tick, floor)
    if drivers.tick > 0:
        queue.shuffle(random_bits(key, uint64(0)), resting, count, book)
    if resting:
        queue.revise_resting(resting, count, holdings, book, scratch)
    price, volume = auction.clear(book, count, price, widest * price, scratch)
    return price, volume, count


@inlined
def _pay_income(holdings: Holdings, rate: float, dividend_per_share: float) -> None:
    if rate != 0 or dividend_per_share != 0:
        for agent in range(uint64(len(holdings.cash))):
            dividends = dividend_per_share * holdings.shares[agent]
            holdings.cash[agent] = (1 + rate) * holdings.cash[agent] + dividends


@inlined
def _add_traders(
    key: uint64,
    at: tuple[int, int, int],
    drivers: Drivers,
    holdings: Holdings,
    floor: Floor,
    start: int,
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
    stop = orders.pick_traders(who, first, last, drivers.rho[at], holdings, floor, start)
    orders.draw_intentions(what, start, stop, drivers.buy_chance[at], sigma, scratch)
    if spread > 0:
        orders.spread_sigma(how_sure, start, stop, spread / sigma, scratch)
    return stop


@inlined
def _settle(book: Book, count: int, price: float, holdings: Holdings) -> None:
    for k in range(uint64(count)):
        agent, fill = book.agent[k], book.fill[k]
        holdings.cash[agent] -= fill * price
        holdings.shares[agent] += fill
