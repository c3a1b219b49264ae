"""Who owns what."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count

from simulator.errors import InputError, real_number, whole_number


@dataclass(frozen=True)
class Client:
    """A portfolio. The open order, if any, has a claim on some of its cash or shares."""

    cash: float
    shares: int
    order_id: int | None = None
    committed_cash: float = 0.0
    committed_shares: int = 0

    def __post_init__(self) -> None:
        if real_number("cash", self.cash) < 0:
            raise InputError(f"cash cannot be negative, but would be {self.cash:g}")
        whole_number("shares", self.shares, 0)
        if self.committed_cash > self.cash:
            raise InputError(f"the order needs {self.committed_cash:g} in cash, of {self.cash:g}")
        if self.committed_shares > self.shares:
            raise InputError(f"the order needs {self.committed_shares} shares, of {self.shares}")


class ClientBook(Mapping[int, Client]):
    """Clients by id. No change can leave one in debt, or short of what their order needs."""

    def __init__(self) -> None:
        self._clients: dict[int, Client] = {}
        self._ids = count()

    def __getitem__(self, client_id: int) -> Client:
        return self._clients[client_id]

    def __iter__(self) -> Iterator[int]:
        return iter(self._clients)

    def __len__(self) -> int:
        return len(self._clients)

    def add(self, cash: float = 0.0, shares: int = 0) -> int:
        """Open an account, and return its id."""
        client = Client(cash, shares)
        self._clients[client_id := next(self._ids)] = client
        return client_id

    def endow(self, client_id: int, cash: float = 0.0, shares: int = 0) -> None:
        """Add to a portfolio, or take from it with negative amounts."""
        client = self._find(client_id)
        self.change(client_id, client.cash + cash, client.shares + shares)

    def change(self, client_id: int, cash: float | None = None, shares: int | None = None) -> None:
        """Set a portfolio's cash, its shares, or both."""
        client = self._find(client_id)
        self._clients[client_id] = replace(
            client,
            cash=client.cash if cash is None else cash,
            shares=client.shares if shares is None else shares,
        )

    def remove(self, client_id: int) -> Client:
        """Close an account that has no open order, and return what it held."""
        if (order_id := self._find(client_id).order_id) is not None:
            raise InputError(f"client {client_id} has order {order_id} open: cancel it first")
        return self._clients.pop(client_id)

    def _find(self, client_id: int) -> Client:
        if client_id not in self._clients:
            raise InputError(f"there is no client {client_id!r}")
        return self._clients[client_id]

    def _commit(self, client_id: int, order_id: int | None, cash: float, shares: int) -> None:
        """For the order book: record a client's open order, if they can cover it."""
        client = self._find(client_id)
        self._clients[client_id] = Client(client.cash, client.shares, order_id, cash, shares)
