"""Who wants to trade what."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

from simulator.errors import InputError, real_number, whole_number
from simulator.exchange.clients import ClientBook

Side = Literal["buy", "sell"]


@dataclass(frozen=True)
class Order:
    """An offer to trade up to `size` shares, at `limit` or better."""

    client_id: int
    side: Side
    limit: float
    size: int

    def __post_init__(self) -> None:
        if self.side not in ("buy", "sell"):
            raise InputError(f'side must be "buy" or "sell", not {self.side!r}')
        real_number("limit", self.limit, above=0)
        whole_number("size", self.size, 1)


class OrderBook(Mapping[int, Order]):
    """Open orders by id, in order of arrival. A client has at most one, and can cover it."""

    def __init__(self, clients: ClientBook) -> None:
        self.clients = clients
        self._orders: dict[int, Order] = {}
        self._ids = count()

    def __getitem__(self, order_id: int) -> Order:
        return self._orders[order_id]

    def __iter__(self) -> Iterator[int]:
        return iter(self._orders)

    def __len__(self) -> int:
        return len(self._orders)

    def add(self, client_id: int, side: Side, limit: float, size: int) -> int:
        """Place an order, and return its id."""
        if (open_order := self.clients._find(client_id).order_id) is not None:
            raise InputError(f"client {client_id} has order {open_order} open: modify or cancel it")
        self._place(order_id := next(self._ids), Order(client_id, side, limit, size))
        return order_id

    def modify(self, order_id: int, limit: float | None = None, size: int | None = None) -> None:
        """Change an order. It keeps its place in the queue only if it just gets smaller."""
        old = self._find(order_id)
        new = replace(
            old,
            limit=old.limit if limit is None else limit,
            size=old.size if size is None else size,
        )
        self._place(order_id, new)
        if new.limit != old.limit or new.size > old.size:
            self._orders[order_id] = self._orders.pop(order_id)

    def cancel(self, order_id: int) -> None:
        """Withdraw an order."""
        self.clients._commit(self._find(order_id).client_id, None, 0.0, 0)
        del self._orders[order_id]

    def clear(self) -> None:
        """Withdraw every order."""
        for order_id in list(self._orders):
            self.cancel(order_id)

    def _fill(self, order_id: int, size: int, price: float) -> None:
        """For the matching engine: trade part or all of an order, and leave the rest in place."""
        order = self._orders[order_id]
        bought, left = size if order.side == "buy" else -size, order.size - size
        self.clients._commit(order.client_id, None, 0.0, 0)
        self.clients.endow(order.client_id, -bought * price, bought)
        cash = self.clients[order.client_id].cash
        if order.side == "buy" and left * order.limit > cash:  # Only ever by rounding.
            left -= 1
        if left > 0:
            self._place(order_id, replace(order, size=left))
        else:
            del self._orders[order_id]

    def _find(self, order_id: int) -> Order:
        if order_id not in self._orders:
            raise InputError(f"there is no open order {order_id!r}")
        return self._orders[order_id]

    def _place(self, order_id: int, order: Order) -> None:
        cash, shares = (order.size * order.limit, 0) if order.side == "buy" else (0.0, order.size)
        self.clients._commit(order.client_id, order_id, cash, shares)
        self._orders[order_id] = order
