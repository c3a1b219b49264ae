"""Whether a series can be fitted at all, and in which market."""

import math

import numpy as np

from sentinfer.errors import InputError
from sentinfer.market import cash
from sentinfer.options.reading import ReadOptions
from sentinfer.preparation.limits import limits_passed
from sentinfer.preparation.options import Options
from sentinfer.preparation.spacing import refuse_mixed_spacing
from sentinfer.prices.oversized import LengthLimit
from sentinfer.prices.read import PriceFile, PriceSource, read_prices
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.returns import net_log_price
from simulator import Market

FEWEST_PRICES, MOST_PRICES = 60, 50_000
# The sd of a calm return in the default market: at rho = 10, and at about 2.5 and 90. Below
# that range nearly everyone trades, and above it the book holds ten orders or fewer.
_USUAL_SD, _QUIETEST_SD, _WILDEST_SD = 0.0148, 0.008, 0.045


def read_to_fit(source: PriceSource, reading: ReadOptions) -> PriceSeries:
    """Read prices, refusing a series too long to fit before its dates are read."""
    ticker, start, end = reading.get("ticker"), reading.get("start"), reading.get("end")
    if isinstance(source, PriceSeries):
        return read_prices(source, **reading)
    file = PriceFile(source, reading, LengthLimit(MOST_PRICES, reading))
    if not (start or end):
        _refuse_too_long(file.name, file.count(ticker))
    return file.series(ticker, start, end)


def _refuse_too_long(name: str, count: int) -> None:
    if count > MOST_PRICES:
        raise InputError(
            f"{name} has {count:,} prices, and a fit takes at most {MOST_PRICES:,}: choose a "
            "window with --start and --end"
        )


def market_for(
    series: PriceSeries, options: Options, calm_fitted: bool = False
) -> tuple[Market, list[str]]:
    """The market to fit in, and what the user should know.

    Where volume tells sigma_calm (`calm_fitted`), the market's only centres the priors.
    """
    agents, rate, sigma_calm = options.market.agents, options.market.rate, options.sigma_calm
    log_price, notes = net_log_price(series.prices, rate), []
    if sigma_calm is None:
        sigma_calm = _sigma_calm(log_price, agents, 1.8 if calm_fitted else 1)
        if sigma_calm != 0.05 and not calm_fitted:
            quiet = sigma_calm < 0.05
            why = "quiet that rho would saturate" if quiet else "wild that few would trade"
            notes.append(
                f"The series is so {why}, so sigma_c was set to {sigma_calm:g} (--sigma-calm). rho "
                "is therefore not comparable with fits at the usual 0.05."
            )
    notes += [limit.warning for limit in limits_passed(series, rate)]
    return Market(agents, sigma_calm, rate), notes


def refuse_unfittable(series: PriceSeries) -> None:
    count, prices = len(series), series.prices
    if count < FEWEST_PRICES:
        raise InputError(
            f"{series.source} has {count} prices, and a fit needs at least {FEWEST_PRICES}"
        )
    _refuse_too_long(series.source, count)
    refuse_mixed_spacing(series)
    if not prices.min() > prices.max() * 1e-12 > 0:
        raise InputError(
            f"{series.source} spans over twelve orders of magnitude: are these prices?"
        )
    if np.ptp(prices) == 0:
        raise InputError(f"the price in {series.source} is constant, so there is nothing to fit")
    if np.diff(np.log(prices)).std() < 1e-7:
        raise InputError(
            f"the price in {series.source} grows at a constant rate: there is nothing to fit"
        )


def _sigma_calm(log_price: Floats, agents: int, slack: float) -> float:
    """The sigma_calm that suits these prices. `slack` widens the range in which 0.05 serves."""
    sizes = np.abs(np.diff(log_price)) / cash.widening(log_price[:-1])
    typical = np.median(sizes) if np.median(sizes) > sizes.mean() / 3 else sizes.mean()
    sd = typical / 0.6745 * math.sqrt(agents / 1000)  # As 1000 agents would make it.
    if _QUIETEST_SD / slack <= sd <= _WILDEST_SD * slack:
        return 0.05
    return float(f"{min(0.05 * sd / _USUAL_SD, 0.2):.2g}")
