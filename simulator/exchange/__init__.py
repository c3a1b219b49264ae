"""The stock exchange of the paper's appendix, in plain Python.

It is written to be read, and the compiled auction is tested against it.

    clients = ClientBook()
    orders = OrderBook(clients)
    orders.add(clients.add(cash=1000), "buy", limit=101, size=5)
    orders.add(clients.add(shares=8), "sell", limit=99, size=8)
    MatchingEngine(orders).trade()  # A sell cross: 5 shares at 99.
"""

from simulator.exchange.clients import Client, ClientBook
from simulator.exchange.matching import Cross, Match, MatchingEngine
from simulator.exchange.orders import Order, OrderBook, Side

__all__ = ["Client", "ClientBook", "Cross", "Match", "MatchingEngine", "Order", "OrderBook", "Side"]
