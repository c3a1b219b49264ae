"""From a file or a pandas object to one validated price series."""

from sentinfer.prices.read import PriceSource, read_prices
from sentinfer.prices.series import PriceSeries

__all__ = ["PriceSeries", "PriceSource", "read_prices"]
