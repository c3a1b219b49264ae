"""The call auction, without a sort.

Put bids and asks together in order of price. Supply meets demand at the first price where
their running size reaches the total size of all bids, so the clearing price is a weighted
quantile. A histogram finds the few orders near it, and a quickselect finds it among them.
"""

import numpy as np
from numpy import uint32, uint64

from simulator._core.orders import padded
from simulator._core.state import EXACT_LIMIT, Book, Scratch
from simulator.compiling import inlined, inlined_sum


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
    """List the orders in the price bucket that holds the crossing, in order of arrival.

    Returns how many there are, and the total size in the buckets below.
    """
    buckets = padded(min(count // 2 + 1, 256))
    scale, top = buckets / (2 * width), buckets - 1.0
    for k in range(padded(count)):
        place = (book.limit[k] - (centre - width)) * scale
        scratch.bucket[k] = np.int32(min(max(0.0, place), top))
    for b in range(buckets):
        scratch.bucket_size[b], scratch.bucket_first[b] = 0.0, count
    for back in range(uint64(count)):  # Last order first, so each linked list runs forward.
        slot = uint64(count - 1) - back
        b = scratch.bucket[slot]
        scratch.bucket_size[b] += abs(book.size[slot])
        scratch.next_in_bucket[slot] = scratch.bucket_first[b]
        scratch.bucket_first[b] = slot
    crossing, below = uint64(0), 0.0
    while below + scratch.bucket_size[crossing] < bids:
        below += scratch.bucket_size[crossing]
        crossing += uint64(1)
    listed, order = uint64(0), scratch.bucket_first[crossing]
    while order != uint32(count):
        scratch.shortlist[listed] = order
        listed += uint64(1)
        order = scratch.next_in_bucket[order]
    return int(np.int64(listed)), below


@inlined
def _select(
    book: Book, listed: int, below: float, bids: float, scratch: Scratch
) -> tuple[float, float]:
    """The first limit at which the running size reaches `bids`, and the size reached there."""
    left = scratch.bucket  # Free again, and the shortlist must keep its order.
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
