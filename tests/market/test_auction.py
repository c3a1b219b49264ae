"""The compiled auction against the plain exchange, which sorts."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator import Group, Portfolios, Scenario, Spreads
from simulator._core import auction
from simulator._core.state import WORD, empty_book, scratch_for
from simulator._core.trading import Trading
from simulator.exchange import ClientBook, MatchingEngine, OrderBook
from simulator.influences import draw_influences

tied = st.tuples(st.integers(97, 103).map(float), st.integers(-4, 4))
spread_out = st.tuples(st.floats(1e-3, 1e4), st.integers(-(10**6), 10**6))
books = (
    st.lists(tied, max_size=12) | st.lists(tied, max_size=90) | st.lists(spread_out, max_size=90)
)


def side_of(size):
    return "buy" if size > 0 else "sell"


def assert_clears_as_the_exchange(entries, width):
    book, count = empty_book(200), len(entries)
    book.size[:] = book.fill[:] = 7  # Leftovers from an earlier step must not matter.
    scratch = scratch_for(200)
    book.may_fill.vectors[:] = scratch.near.vectors[:] = 0xFFFF
    orders, ids = OrderBook(ClientBook()), {}
    for slot, (limit, size) in enumerate(entries):
        book.limit[slot], book.size[slot] = limit, size
        if size:
            ids[slot] = orders.add(orders.clients.add(1e12, 10**7), side_of(size), limit, abs(size))
    match = MatchingEngine(orders).match()

    price, volume = auction.clear(book, count, 100.0, width, scratch)

    assert (price, volume) == (match.price or 100.0, match.volume)
    fills = [np.sign(size) * match.fills.get(ids.get(k), 0) for k, (_, size) in enumerate(entries)]
    assert book.fill[:count].tolist() == fills
    marked = np.unpackbits(
        book.may_fill.words[: -(-count // WORD)].view(np.uint8), bitorder="little"
    )
    assert marked[np.flatnonzero(fills)].all()
    assert not marked[count:].any()


@settings(max_examples=600)
@given(books, st.sampled_from([0.01, 5.0, 1000.0]))
def test_same_price_and_fills_on_any_book(entries, width):
    assert_clears_as_the_exchange(entries, width)


@pytest.mark.parametrize("count", [0, 1, 15, 16, 17, 63, 64, 65, 128, 333])
def test_same_price_and_fills_where_a_book_ends_a_vector_or_a_word(count):
    rng = np.random.default_rng(count)
    for tick, buyers, width in product([1e-9, 0.5, 20], [0, 0.1, 0.5, 1], [0.01, 5.0, 1000.0]):
        limits = tick * np.rint(rng.normal(100, 5, count) / tick)
        sizes = rng.integers(0, 5, count) * np.where(rng.random(count) < buyers, 1, -1)
        assert_clears_as_the_exchange(
            list(zip(limits.tolist(), sizes.tolist(), strict=True)), width
        )


@pytest.mark.parametrize("ask", [np.nextafter(100, 0), 100.0, np.nextafter(100, 200)])
def test_shares_are_conserved_where_no_price_lies_between_two_limits(ask):
    book, above = empty_book(10), np.nextafter(ask, 200)
    book.limit[:3], book.size[:3] = [ask, above, above], [-5, 5, -3]
    price, volume = auction.clear(book, 3, 100.0, 5.0, scratch_for(10))
    assert (price, volume, book.fill[:3].tolist()) == (ask, 5, [-5, 5, 0])


def one_step_of_new_orders(portfolios, drivers, seed, step):
    """The orders that these portfolios place at `step`, seen in a market that keeps none."""
    twin = Trading(portfolios, drivers._replace(keep_orders=False), np.random.default_rng(seed))
    twin.step, twin.prices[0, step] = step, portfolios.price
    twin.book.agent[:] = nobody = len(portfolios.cash)
    twin.run_to(step + 1)
    placed = (twin.book.agent != nobody) & (twin.book.size != 0)
    return zip(
        twin.book.agent[placed], twin.book.limit[placed], twin.book.size[placed], strict=True
    )


PLAIN = Scenario(agents=25, steps=40, rho=3, lambda_=5)
MIXED = Scenario(
    steps=8,
    rho=1,
    rate=0.01,
    dividend=[0, 0.02] * 4,
    spreads=Spreads(sigma_calm=0.01),
    groups=[Group("eager", 67, psi=1), Group("alone", 1), Group("slow", 45, psi=-1, rho=4)],
)


@pytest.mark.parametrize("scenario", [PLAIN, MIXED], ids=["plain", "groups and income"])
@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0, 1, 5]), st.sampled_from(["drop", "rest"]))
def test_a_whole_run_is_what_the_exchange_does(scenario, seed, tick, unfilled):
    scenario = replace(scenario, tick=tick, unfilled=unfilled)
    drivers = draw_influences(scenario, np.random.default_rng(seed)).drivers
    opening = Portfolios.from_wealth(np.full(scenario.population, 3000.0))
    trading = Trading(opening, drivers, np.random.default_rng(seed))
    orders = OrderBook(clients := ClientBook())
    for cash, shares in zip(opening.cash, opening.shares, strict=True):
        clients.add(cash, shares)

    for step in range(scenario.steps):
        rate, dividend = drivers.rate[0, step], drivers.dividend[step] * trading.prices[0, step]
        for agent, client in list(clients.items()):
            clients.endow(agent, cash=rate * client.cash + dividend * client.shares)
        for agent, limit, size in one_step_of_new_orders(trading.portfolios(), drivers, seed, step):
            if clients[agent].order_id is not None:
                orders.cancel(clients[agent].order_id)
            orders.add(int(agent), side_of(size), limit, int(abs(size)))
        match = MatchingEngine(orders).trade()
        if unfilled == "drop":
            orders.clear()
        trading.run_to(step + 1)

        now, book = trading.portfolios(), trading.book
        assert now.price == (match.price or trading.prices[0, step])
        assert trading.volumes[0, step + 1] == match.volume
        assert now.shares.tolist() == [client.shares for client in clients.values()]
        assert now.cash == pytest.approx([client.cash for client in clients.values()])
        resting = [
            (book.agent[k], book.limit[k], abs(book.size[k])) for k in range(trading.resting)
        ]
        assert resting == [(o.client_id, o.limit, o.size) for o in orders.values()]
