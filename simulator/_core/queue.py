"""Order of arrival, and orders that rest in the book from one step to the next."""

import numpy as np
from numpy import uint64

from simulator._core.draws import random_bits
from simulator._core.state import Book, Holdings, Scratch
from simulator.compiling import inlined


@inlined
def shuffle(key: uint64, start: int, stop: int, book: Book) -> None:
    """Put a step's new orders in random order, so that ties favour no agent or group."""
    for k in range(stop - 1, start, -1):
        other = start + np.int64(random_bits(key, uint64(k - start)) % uint64(k - start + 1))
        book.agent[k], book.agent[other] = book.agent[other], book.agent[k]
        book.limit[k], book.limit[other] = book.limit[other], book.limit[k]
        book.size[k], book.size[other] = book.size[other], book.size[k]


@inlined
def revise_resting(
    resting: int, count: int, holdings: Holdings, book: Book, scratch: Scratch
) -> None:
    """Cancel resting orders that a new one replaces, and trim bids to their owners' cash."""
    for k in range(resting, count):
        scratch.has_new_order[book.agent[k]] = book.size[k] != 0
    for k in range(resting):
        cash = holdings.cash[book.agent[k]]
        if scratch.has_new_order[book.agent[k]]:
            book.size[k] = 0.0
        elif book.size[k] * book.limit[k] > cash:  # Negative interest has eaten into it.
            affordable = np.floor(cash / book.limit[k])
            book.size[k] = affordable - (affordable * book.limit[k] > cash)
    for k in range(resting, count):
        scratch.has_new_order[book.agent[k]] = False


@inlined
def keep_unfilled(count: int, book: Book) -> int:
    """Move what is left of each order to the front of the book, and return how many rest."""
    resting = 0
    for k in range(count):
        left = book.size[k] - book.fill[k]
        book.agent[resting], book.limit[resting] = book.agent[k], book.limit[k]
        book.size[resting] = left
        resting += left != 0
    return resting
