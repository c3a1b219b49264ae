"""The call auction, without a sort.

Put bids and asks together in order of price. Supply meets demand at the first price where
their running size reaches the total size of all bids, so the clearing price is a weighted
quantile. A few guesses fence in the orders near it, and a quickselect finds it among them.
"""

import numpy as np
from numpy import uint64

from simulator._core.orders import padded
from simulator._core.state import EXACT_LIMIT, Book, Scratch
from simulator.compiling import inlined, inlined_sum

_GUESSES = 4  # Each is a vector loop, far cheaper than visiting the orders one by one.


@inlined
def clear(
    book: Book, count: int, last_price: float, width: float, scratch: Scratch
) -> tuple[float, float]:
    """Set `book.fill`, and return the price and volume.

    `width` guesses how far the price may move. It affects speed alone. The price is
    infinite when the bids are too large to add exactly.
    """
    for k in range(uint64(count), padded(count)):
        book.size[k], book.limit[k] = 0.0, last_price
    bids = total_bids(book, count)
    if bids == 0:
        return _no_trade(book, count, last_price)
    if not bids < EXACT_LIMIT:  # Sums of sizes would round, and the search could miss.
        return np.inf, 0.0
    listed, below = _shortlist(book, count, bids, last_price, width, scratch)
    price, reached = _select(book, listed, below, bids, scratch)
    if reached == bids:  # The curves overlap up to the next order: take the midpoint.
        price = 0.5 * (price + _next_limit(book, count, price))
    bought, sold = _fill_better_priced(book, count, price)
    volume = _fill_at_price(book, listed, price, bought, sold, scratch)
    return (price, volume) if volume > 0 else (last_price, 0.0)


@inlined_sum
def total_bids(book: Book, count: int) -> float:
    total = 0.0
    for k in range(padded(count)):
        total += max(book.size[k], 0.0)
    return total


@inlined
def _no_trade(book: Book, count: int, last_price: float) -> tuple[float, float]:
    for k in range(uint64(count)):
        book.fill[k] = 0.0
    return last_price, 0.0


@inlined
def _shortlist(
    book: Book, count: int, bids: float, centre: float, width: float, scratch: Scratch
) -> tuple[int, float]:
    """List the few orders around the crossing, in order of arrival.

    Returns how many there are, and the total size of those priced below them.
    """
    total = _size_under(book, count, np.inf)
    low, below, high, pivot = -np.inf, 0.0, np.inf, centre
    for _ in range(_GUESSES):
        under = _size_under(book, count, pivot)
        if under < bids:
            low, below = pivot, under
        else:
            high = pivot
        # Newton's step for normal limits, and a few orders further, to land on the other side.
        short = (bids - under) / total + (2.0 if under < bids else -2.0) / count
        pivot += 2.6 * width * short
        if not low < pivot < high:
            pivot = 0.5 * (low + high)
    for k in range(padded(count)):
        scratch.near[k] = (low <= book.limit[k]) & (book.limit[k] < high)
    listed = uint64(0)
    for k in range(uint64(count)):
        scratch.shortlist[listed] = k
        listed += uint64(scratch.near[k])
    return int(np.int64(listed)), below


@inlined_sum
def _size_under(book: Book, count: int, price: float) -> float:
    total = 0.0
    for k in range(padded(count)):
        total += abs(book.size[k]) if book.limit[k] < price else 0.0
    return total


@inlined
def _select(
    book: Book, listed: int, below: float, bids: float, scratch: Scratch
) -> tuple[float, float]:
    """The first limit at which the running size reaches `bids`, and the size reached there."""
    left = scratch.near  # Free again, and the shortlist must keep its order.
    for k in range(uint64(listed)):
        left[k] = scratch.shortlist[k]
    remaining = uint64(listed)
    while True:
        pivot = book.limit[left[remaining >> uint64(1)]]
        under = at = 0.0
        for k in range(remaining):
            limit, size = book.limit[left[k]], abs(book.size[left[k]])
            under += size * (limit < pivot)
            at += size * (limit == pivot)
        go_down = below + under >= bids
        if not go_down:
            below += under + at
            if below >= bids:
                return pivot, below
        kept = uint64(0)
        for k in range(remaining):
            order = left[k]
            left[kept] = order
            kept += uint64(book.limit[order] < pivot if go_down else book.limit[order] > pivot)
        remaining = kept


@inlined
def _next_limit(book: Book, count: int, price: float) -> float:
    lowest = np.inf
    for k in range(uint64(count)):
        if book.size[k] != 0 and price < book.limit[k] < lowest:
            lowest = book.limit[k]
    return lowest if lowest < np.inf else price


@inlined_sum
def _fill_better_priced(book: Book, count: int, price: float) -> tuple[float, float]:
    bought = sold = 0.0
    for k in range(padded(count)):
        size, limit = book.size[k], book.limit[k]
        buys = size if (size > 0) & (limit > price) else 0.0
        sells = size if (size < 0) & (limit < price) else 0.0
        book.fill[k] = buys + sells
        bought += buys
        sold -= sells
    return bought, sold


@inlined
def _fill_at_price(
    book: Book, listed: int, price: float, bought: float, sold: float, scratch: Scratch
) -> float:
    """Fill the orders at exactly the price, first come first served. Returns the volume."""
    demand, supply = bought, sold
    for k in range(uint64(listed)):
        order = scratch.shortlist[k]
        size = book.size[order] * (book.limit[order] == price)
        demand += max(size, 0.0)
        supply -= min(size, 0.0)
    volume = min(demand, supply)
    for k in range(uint64(listed)):
        order = scratch.shortlist[k]
        size = book.size[order] * (book.limit[order] == price)
        fill = min(max(size, sold - volume), volume - bought)
        book.fill[order] += fill
        bought += max(fill, 0.0)
        sold -= min(fill, 0.0)
    return volume
