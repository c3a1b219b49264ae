"""The arrays that the compiled loop reads and writes.

Share counts are whole numbers held as float64, which is exact below 2**53 and lets one
vector loop handle cash and shares together.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]

EXACT_LIMIT = 2.0**52  # For all bids and for all shares, so that their sum is exact too.
LANES = 16  # Numbers in a vector. The order of the draws of traders depends on it.
WORD = 64  # Bits in a word of `Marks`.
_CACHE_LINE = 64  # Bytes. A vector that lies across two lines takes two loads.


class Feedback(NamedTuple):
    """How agents react to the price. The first four arrays are (run, group, step).

    The nodes are a quadrature rule over the spread of psi among each group's agents.
    """

    psi: Floats  # The outside part, to which the reaction is added.
    trend: Floats
    trend_tau: Floats
    value: Floats
    node_edges: NDArray[np.int64]  # Group g has nodes node_edges[g] to node_edges[g + 1].
    node_offsets: Floats
    node_weights: Floats


_NONE = np.empty((0, 0, 0))
NO_FEEDBACK = Feedback(_NONE, _NONE, _NONE, _NONE, np.empty(0, np.int64), np.empty(0), np.empty(0))


class Drivers(NamedTuple):
    """What acts on the market from outside. The first four arrays after the edges are
    (run, group, step), and `rate` is (run, step). All runs share the rest.
    """

    group_edges: NDArray[np.int64]  # Group g is agents group_edges[g] to group_edges[g + 1].
    buy_chance: Floats
    rho: Floats
    sigma: Floats
    sigma_spread: Floats
    rate: Floats
    dividend: Floats
    tick: float  # 0 for continuous prices.
    keep_orders: bool
    feedback: Feedback = NO_FEEDBACK


class Reactions(NamedTuple):
    """What agents who read the price carry from step to step, and what they did."""

    reacts: NDArray[np.bool_]  # By run: whether any weight is ever other than 0.
    growth: Floats  # By run: all the agents' cash, over what they opened with.
    mean: Floats  # By run and group: the exponential mean of the net log price.
    shift: Floats  # By run, group and step: what was added to psi. Empty without feedback.
    shares_per_cash: float  # At the opening.


class Holdings(NamedTuple):
    """What each agent owns in one run. Agents who own nothing fill up the last vector."""

    cash: Floats
    shares: Floats
    both: Floats  # The same memory: all the cash, and then all the shares.


class Marks(NamedTuple):
    """A bit for each order. The two arrays are the same memory."""

    vectors: NDArray[np.uint16]
    words: NDArray[np.uint64]


class Book(NamedTuple):
    """Orders in order of arrival. A size is positive to buy, negative to sell, 0 for no order."""

    agent: Indices
    limit: Floats
    size: Floats
    fill: Floats  # Set by the auction, and signed like `size`.
    may_fill: Marks  # Set by the auction too. An order without a mark has a fill of 0.


class Shortlist(NamedTuple):
    """Some of the book's orders, in order of arrival, with sizes that have no sign."""

    order: Indices
    limit: Floats
    size: Floats


class Scratch(NamedTuple):
    """Working space, so that a step allocates nothing."""

    gap: NDArray[np.int32]
    low_bits: NDArray[np.uint32]
    high_bits: NDArray[np.uint32]
    uniform: NDArray[np.float32]
    offset: NDArray[np.float32]
    stake: NDArray[np.float32]
    source: Indices  # Where in `Holdings.both` an order's cash or shares are.
    near: Marks  # The orders near the crossing.
    shortlist: Shortlist
    has_new_order: NDArray[np.bool_]


class Floor(NamedTuple):
    """Where a step's trading happens. The runs of a batch use it in turn."""

    book: Book
    scratch: Scratch
    all_shares: float


class Tape(NamedTuple):
    """What the loop records: prices and volumes as (run, step), and each run's steps done."""

    prices: Floats
    volumes: Floats
    reached: NDArray[np.int64]
    overflowed: NDArray[np.bool_]  # By run: whether any agent's cash has left its range.


def holdings_of(cash: Floats, shares: NDArray[np.int64]) -> Holdings:
    """A copy of these portfolios, laid out for the loop."""
    both = _aligned_zeros(2, len(cash), np.float64)
    both[0, : len(cash)], both[1, : len(cash)] = cash, shares
    return Holdings(both[0], both[1], both.ravel())


def empty_book(agents: int) -> Book:
    """Room for a resting and a new order from every agent."""
    room = _room(agents)
    (agent,) = _aligned_zeros(1, room, np.uint32)
    limit, size, fill = _aligned_zeros(3, room, np.float64)
    return Book(agent, limit, size, fill, _no_marks(room))


def scratch_for(agents: int) -> Scratch:
    room = _room(agents)
    gap, low, high, source, order = _aligned_zeros(5, room, np.uint32)
    uniform, offset, stake = _aligned_zeros(3, room, np.float32)
    shortlist = Shortlist(order, *_aligned_zeros(2, room, np.float64))
    near, flags = _no_marks(room), np.zeros(agents, np.bool_)
    return Scratch(
        gap.view(np.int32), low, high, uniform, offset, stake, source, near, shortlist, flags
    )


def _no_marks(orders: int) -> Marks:
    words = np.zeros(orders // WORD + 1, np.uint64)
    return Marks(words.view(np.uint16), words)


def _room(agents: int) -> int:
    return 2 * agents + 4 * LANES


def _aligned_zeros(rows: int, length: int, dtype: DTypeLike) -> NDArray[Any]:
    """Rows of at least this length, which start on a cache line and hold whole vectors."""
    size = rows * (length + -length % LANES) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(rows, -1)
