"""The call auction, without a sort.

Put bids and asks together in order of price. Supply meets demand at the first price where
their running size reaches the total size of all bids, so the clearing price is a weighted
quantile. A few guesses fence in the orders near it, and a quickselect finds it among them.
Sizes are whole numbers, so their sums are exact in any order. Indices of single orders are
unsigned, which spares Numba its test for negative ones.
"""

import numpy as np
from numpy import uint64

from simulator._core.lanes import absolute, full, least, load, store, total, where
from simulator._core.marks import mark, start_marking, take_first, words_for
from simulator._core.state import EXACT_LIMIT, LANES, Book, Scratch, Shortlist
from simulator.compiling import inlined

# These affect speed alone, and were tuned on 1,000 agents with rho from 1.5 to 6.
_MOST_GUESSES = 6
_OVERSHOOT = 2.0  # Orders by which a guess aims past the crossing, to land on its other side.
_FEW = 12.0  # Guessing stops once the fence is as wide as this many orders usually are.


@inlined
def clear(
    book: Book, count: int, last_price: float, width: float, scratch: Scratch
) -> tuple[float, float]:
    """Set `book.fill` and `book.may_fill`, and return the price and volume.

    `width` guesses how far the price may move. It affects speed alone. The price is
    infinite when the bids are too large to add exactly.
    """
    store(book.size, count, 0.0)  # The rest of the last vector holds no order.
    store(book.limit, count, np.inf)
    bids, offered, under = _totals(book, count, last_price)
    if not bids < EXACT_LIMIT:  # Sums of sizes would round, and the search could miss.
        return np.inf, 0.0
    price, listed = 0.0, uint64(0)  # Without bids, a price at which nobody sells.
    if bids > 0:
        low, high, below = _fence(book, count, bids, offered, last_price, under, width)
        listed = _list_between(book, count, low, high, scratch)
        price, reached, listed = _select(scratch.shortlist, listed, below, bids)
        if reached == bids:  # The curves overlap up to the next order.
            price = _midway_to_next_limit(book, count, price)
    demand, supply = _fill_willing(book, count, price)
    _ration(book, price, demand - supply, scratch.shortlist, listed)
    volume = min(demand, supply)
    return (price, volume) if volume > 0 else (last_price, 0.0)


@inlined
def _totals(book: Book, count: int, price: float) -> tuple[float, float, float]:
    """The total size of the bids, of all orders, and of those with a limit under `price`."""
    bids = offered = under = full(0.0)
    for k in range(0, count, LANES):
        size = load(book.size, k)
        bids += where(size < 0, 0, size)
        offered += absolute(size)
        under = where(load(book.limit, k) < price, under + absolute(size), under)
    return total(bids), total(offered), total(under)


@inlined
def _fence(
    book: Book, count: int, bids: float, offered: float, guess: float, under: float, width: float
) -> tuple[float, float, float]:
    """Prices low <= crossing < high with few orders between, and the total size under `low`.

    `under` is the total size under the first guess.
    """
    # Near the middle of normal limits, this is how far the price moves per order and per share.
    per_order, per_share = 2.6 * width / count, 2.6 * width / offered
    low, high, below = -np.inf, np.inf, 0.0
    for guesses in range(1, _MOST_GUESSES + 1):
        short = under < bids
        low, high, below = (guess, high, under) if short else (low, guess, below)
        if high - low < _FEW * per_order or count <= LANES or guesses == _MOST_GUESSES:
            break
        guess += (bids - under) * per_share + (_OVERSHOOT if short else -_OVERSHOOT) * per_order
        if not low < guess < high:
            guess = 0.5 * (low + high)
        sizes = full(0.0)
        for k in range(0, count, LANES):
            sizes = where(load(book.limit, k) < guess, sizes + absolute(load(book.size, k)), sizes)
        under = total(sizes)
    return low, high, below


@inlined
def _list_between(book: Book, count: int, low: float, high: float, scratch: Scratch) -> uint64:
    """Put the orders with low <= limit < high on the shortlist, and return how many there are."""
    start_marking(scratch.near, count)
    for k in range(0, count, LANES):
        limit = load(book.limit, k)
        mark(scratch.near, k, (low <= limit) & (limit < high))
    (orders, limits, sizes), listed = scratch.shortlist, uint64(0)
    for word in range(words_for(count)):
        bits = scratch.near.words[word]
        while bits:
            order, bits = take_first(word, bits)
            orders[listed] = order
            limits[listed], sizes[listed] = book.limit[order], abs(book.size[order])
            listed += uint64(1)
    return listed


@inlined
def _select(
    shortlist: Shortlist, listed: uint64, below: float, bids: float
) -> tuple[float, float, uint64]:
    """The first limit at which the running size reaches `bids`, and the size reached there.

    The running size starts from `below`. The shortlist may shrink, but it keeps every order at
    that limit, and its new length is returned last.
    """
    orders, limits, sizes = shortlist
    while listed > uint64(LANES):
        pivot = limits[listed >> uint64(1)]
        under = at = 0.0
        for k in range(listed):
            under += sizes[k] * (limits[k] < pivot)
            at += sizes[k] * (limits[k] == pivot)
        go_down = below + under >= bids
        if not go_down:
            below += under + at
            if below >= bids:
                return pivot, below, listed
        kept = uint64(0)
        for k in range(listed):
            limit = limits[k]
            orders[kept], limits[kept], sizes[kept] = orders[k], limit, sizes[k]
            kept += uint64(limit < pivot if go_down else limit > pivot)
        listed = kept
    # The rest fit in one vector, so find the running size at all their limits at once.
    store(limits, listed, np.inf)
    candidates, reached = load(limits, 0), full(below)
    for k in range(listed):
        reached = where(limits[k] <= candidates, reached + sizes[k], reached)
    enough = reached >= bids
    return least(where(enough, candidates, np.inf)), least(where(enough, reached, np.inf)), listed


@inlined
def _midway_to_next_limit(book: Book, count: int, price: float) -> float:
    """Halfway from `price` to the next order above, or `price` if there is none, or no room."""
    lowest = full(np.inf)
    for k in range(0, count, LANES):
        limit, is_order = load(book.limit, k), absolute(load(book.size, k)) > 0
        lowest = where(is_order & (price < limit) & (limit < lowest), limit, lowest)
    above: float = least(lowest)
    middle = 0.5 * (price + above)
    return middle if middle < above else price


@inlined
def _fill_willing(book: Book, count: int, price: float) -> tuple[float, float]:
    """Fill whole every order that accepts the price, and return the demand and the supply."""
    demand = net = full(0.0)
    start_marking(book.may_fill, count)
    for k in range(0, count, LANES):
        size = load(book.size, k)
        willing = size * (load(book.limit, k) - price) >= 0
        fill = where(willing, size, 0)
        store(book.fill, k, fill)
        mark(book.may_fill, k, willing)
        demand += where(fill > 0, fill, 0)
        net += fill
    return total(demand), total(demand - net)


@inlined
def _ration(book: Book, price: float, excess: float, shortlist: Shortlist, listed: uint64) -> None:
    """Take excess demand, or supply if negative, from the last orders to come at the price."""
    orders, tied = shortlist.order, uint64(0)
    for k in range(listed):
        orders[tied] = orders[k]
        tied += uint64(shortlist.limit[k] == price)
    while tied:
        tied -= uint64(1)
        size = book.size[orders[tied]]
        cut = min(max(size, min(excess, 0.0)), max(excess, 0.0))
        book.fill[orders[tied]] = size - cut
        excess -= cut
