"""The arrays that the compiled loop reads and writes.

Share counts are whole numbers held as float64, which is exact below 2**53 and lets one
vector loop handle cash and shares together.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]

EXACT_LIMIT = 2.0**52  # For all bids and for all shares, so that their sum is exact too.
LANES = 16  # Vector loops run over a multiple of this, to leave no slow scalar remainder.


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
    """What each agent owns: by agent in one run, or as (run, agent) in a batch."""

    cash: Floats
    shares: Floats


class Book(NamedTuple):
    """Orders in order of arrival. A size is positive to buy, negative to sell, 0 for no order."""

    agent: Indices
    limit: Floats
    size: Floats
    fill: Floats  # Set by the auction, and signed like `size`.


class Scratch(NamedTuple):
    """Working space, so that a step allocates nothing."""

    gap: Indices
    uniform: NDArray[np.float32]
    offset: NDArray[np.float32]
    stake: NDArray[np.float32]
    cash: Floats
    shares: Floats
    near: Indices
    shortlist: Indices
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


def empty_book(agents: int) -> Book:
    """Room for a resting and a new order from every agent."""
    room = _room(agents)
    return Book(np.zeros(room, np.uint32), *np.zeros((3, room)))


def scratch_for(agents: int) -> Scratch:
    room = _room(agents)
    gap, near, shortlist = np.zeros((3, room), np.uint32)
    uniform, offset, stake = np.zeros((3, room), np.float32)
    cash, shares = np.zeros((2, room))
    flags = np.zeros(agents, np.bool_)
    return Scratch(gap, uniform, offset, stake, cash, shares, near, shortlist, flags)


def _room(agents: int) -> int:
    return 2 * agents + 4 * LANES
