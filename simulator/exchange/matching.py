"""Where supply meets demand."""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum

from simulator.exchange.orders import OrderBook, Side


class Cross(StrEnum):
    """Which curve is vertical where they meet. An exact match counts as mixed, as in the paper."""

    NONE = "no cross"
    BUY = "buy cross"
    SELL = "sell cross"
    MIXED = "mixed cross"


@dataclass(frozen=True)
class Match:
    """An auction's outcome. `fills` gives the shares traded by each order that traded any."""

    cross: Cross
    price: float | None = None
    volume: int = 0
    fills: dict[int, int] = field(default_factory=dict)


class MatchingEngine:
    """A call auction: everyone trades at one price."""

    def __init__(self, orders: OrderBook) -> None:
        self.orders = orders

    def match(self) -> Match:
        """Work out the auction, and change nothing."""
        bids, asks = self._sizes("buy"), self._sizes("sell")
        if not bids or not asks or max(bids) < min(asks):
            return Match(Cross.NONE)
        # Walk up the prices. One clears if every better-priced order can fill whole there.
        clearing, demand, supply = {}, bids.total(), 0
        for level in sorted(bids | asks):
            supply += asks[level]
            if supply - asks[level] <= demand and demand - bids[level] <= supply:
                clearing[level] = min(demand, supply)
            demand -= bids[level]
        # Where the curves overlap along a flat stretch, both its ends clear: take the midpoint.
        price, volume = (min(clearing) + max(clearing)) / 2, max(clearing.values())
        cross = Cross.MIXED
        if (price in bids) != (price in asks):
            cross = Cross.BUY if price in bids else Cross.SELL
        return Match(cross, price, volume, self._fills("buy", volume) | self._fills("sell", volume))

    def trade(self) -> Match:
        """Hold the auction and settle it. What is not filled stays in the book."""
        match = self.match()
        if match.price is not None:
            for order_id, size in match.fills.items():
                self.orders._fill(order_id, size, match.price)
        return match

    def _sizes(self, side: Side) -> Counter[float]:
        sizes: Counter[float] = Counter()
        for order in self.orders.values():
            if order.side == side:
                sizes[order.limit] += order.size
        return sizes

    def _fills(self, side: Side, volume: int) -> dict[int, int]:
        """Share out the volume by best price, then by arrival."""
        queue = [item for item in self.orders.items() if item[1].side == side]
        queue.sort(key=lambda item: item[1].limit, reverse=side == "buy")  # Stable.
        fills = {}
        for order_id, order in queue:
            if volume > 0:
                fills[order_id] = min(order.size, volume)
                volume -= fills[order_id]
        return fills
