"""The market, step by step. Every simulation in the project runs through `advance`."""

from numpy import uint64

from simulator._compile import compiled, inlined
from simulator._core import auction, orders, queue
from simulator._core.draws import random_bits
from simulator._core.state import Book, Drivers, Floats, Holdings, Scratch

# Prices outside this range are one step from overflow or underflow.
LOWEST_PRICE, HIGHEST_PRICE = 1e-150, 1e150


@compiled
def advance(
    key: uint64, start: int, stop: int, drivers: Drivers, holdings: Holdings, all_shares: float,
    book: Book, resting: int, scratch: Scratch, prices: Floats, volumes: Floats,
) -> tuple[int, int]:  # fmt: skip
    """Run steps [start, stop), where step t takes `prices[t]` to `prices[t + 1]`.

    Returns the step reached, short of `stop` only when the price leaves its range, and the
    number of orders left resting.
    """
    for step in range(start, stop):
        price, step_key = prices[step], random_bits(key, uint64(step))
        _pay_income(holdings, drivers.rate[step], drivers.dividend[step] * price)
        count, widest = resting, 1e-9
        for group in range(len(drivers.group_edges) - 1):
            count = _add_traders(step_key, group, step, drivers, holdings, book, count, scratch)
            widest = max(widest, drivers.sigma[group, step])
        orders.write_orders(resting, count, price, drivers.tick, all_shares, book, scratch)
        if drivers.tick > 0:
            queue.shuffle(random_bits(step_key, uint64(0)), resting, count, book)
        if resting:
            queue.revise_resting(resting, count, holdings, book, scratch)
        price, volume = auction.clear(book, count, price, widest * price, scratch)
        if not LOWEST_PRICE < price < HIGHEST_PRICE:
            return step, resting
        _settle(book, count, price, holdings)
        if drivers.keep_orders:
            resting = queue.keep_unfilled(count, book)
        prices[step + 1], volumes[step + 1] = price, volume
    return stop, resting


@inlined
def _pay_income(holdings: Holdings, rate: float, dividend_per_share: float) -> None:
    if rate != 0 or dividend_per_share != 0:
        for agent in range(uint64(len(holdings.cash))):
            dividends = dividend_per_share * holdings.shares[agent]
            holdings.cash[agent] = (1 + rate) * holdings.cash[agent] + dividends


@inlined
def _add_traders(
    step_key: uint64, group: int, step: int, drivers: Drivers, holdings: Holdings, book: Book,
    start: int, scratch: Scratch,
) -> int:  # fmt: skip
    """Draw one group's traders and their intentions, and return the book's new length."""
    who, what, how_sure = (
        random_bits(step_key, uint64(3 * group + 1)),
        random_bits(step_key, uint64(3 * group + 2)),
        random_bits(step_key, uint64(3 * group + 3)),
    )
    first, last = drivers.group_edges[group], drivers.group_edges[group + 1]
    sigma, spread = drivers.sigma[group, step], drivers.sigma_spread[group, step]
    stop = orders.pick_traders(
        who, first, last, drivers.rho[group, step], holdings, book, start, scratch
    )
    orders.draw_intentions(what, start, stop, drivers.buy_chance[group, step], sigma, scratch)
    if spread > 0:
        orders.spread_sigma(how_sure, start, stop, spread / sigma, scratch)
    return stop


@inlined
def _settle(book: Book, count: int, price: float, holdings: Holdings) -> None:
    for k in range(uint64(count)):
        agent, fill = book.agent[k], book.fill[k]
        holdings.cash[agent] -= fill * price
        holdings.shares[agent] += fill
