import pytest

from simulator import InputError
from simulator.exchange import ClientBook, Cross, MatchingEngine, OrderBook


def book_of(*entries):
    orders = OrderBook(ClientBook())
    for side, limit, size in entries:
        orders.add(orders.clients.add(10_000, 100), side, limit, size)
    return orders


@pytest.mark.parametrize(
    ("entries", "cross", "price", "fills"),
    [
        ([], Cross.NONE, None, {}),
        ([("buy", 99, 5), ("sell", 101, 5)], Cross.NONE, None, {}),
        ([("buy", 101, 4), ("buy", 101, 4), ("sell", 99, 5)], Cross.BUY, 101, {0: 4, 1: 1, 2: 5}),
        ([("buy", 101, 5), ("sell", 99, 8)], Cross.SELL, 99, {0: 5, 1: 5}),
        (
            [("buy", 100, 3), ("buy", 102, 4), ("sell", 100, 5)],
            Cross.MIXED,
            100,
            {0: 1, 1: 4, 2: 5},
        ),
        ([("buy", 104, 5), ("sell", 98, 5)], Cross.MIXED, 101, {0: 5, 1: 5}),
    ],
)
def test_crosses(entries, cross, price, fills):
    match = MatchingEngine(book_of(*entries)).match()
    assert (match.cross, match.price, match.fills) == (cross, price, fills)


def test_trading_settles_and_leaves_the_rest_in_the_book():
    orders = book_of(("buy", 101, 5), ("sell", 99, 8))
    MatchingEngine(orders).trade()
    assert [(c.cash, c.shares) for c in orders.clients.values()] == [(9505, 105), (10_495, 95)]
    assert {order_id: order.size for order_id, order in orders.items()} == {1: 3}


def test_only_shrinking_keeps_an_orders_place():
    orders = book_of(("buy", 100, 5), ("buy", 100, 5))
    orders.modify(0, size=4)
    assert list(orders) == [0, 1]
    orders.modify(0, size=6)
    assert list(orders) == [1, 0]


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda o: o.add(0, "sell", 100, 1), "has order 0 open"),
        (lambda o: o.add(2, "buy", 100, 1), "needs 100 in cash"),
        (lambda o: o.add(2, "sell", 100, 1), "needs 1 shares"),
        (lambda o: o.modify(0, limit=1000), "needs 50000 in cash"),
        (lambda o: o.modify(0, size=0), "size"),
        (lambda o: o.cancel(9), "no open order"),
        (lambda o: o.clients.change(0, cash=4999), "needs 5000 in cash"),
        (lambda o: o.clients.endow(1, shares=-51), "needs 50 shares"),
        (lambda o: o.clients.endow(2, cash=-1), "negative"),
        (lambda o: o.clients.remove(0), "cancel it first"),
    ],
)
def test_nobody_spends_or_sells_what_they_lack(act, message):
    orders = book_of(("buy", 100, 50), ("sell", 110, 50))
    orders.clients.add()
    before = dict(orders), dict(orders.clients)
    with pytest.raises(InputError, match=message):
        act(orders)
    assert (dict(orders), dict(orders.clients)) == before


def test_a_cancelled_order_frees_its_client():
    orders = book_of(("buy", 100, 50))
    orders.cancel(0)
    assert orders.clients.remove(0).cash == 10_000
    assert not orders.clients
