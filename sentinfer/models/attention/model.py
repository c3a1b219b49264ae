"""The default model of prices and volume. `equations.py` has its equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sentinfer.market.reduced_form import volume_at_lag
from sentinfer.market.replicated import enlarged, rho_for, rho_of_one_copy
from sentinfer.models.additions import NO_ADDITIONS, Additions
from sentinfer.models.attention.simulation import draw_window
from sentinfer.models.attention.states import GaussianSumFilter, smooth
from sentinfer.models.built_in import BuiltIn, Context, Readings
from sentinfer.models.market_use import CompensatedMarket
from sentinfer.models.parts import Parts
from sentinfer.models.plain import drift
from sentinfer.models.priors import Correlation, LogNormal, Normal, Prior
from sentinfer.models.shifts import REACTION
from sentinfer.models.states import Points
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.wording import about, figure
from sentinfer.summaries.returns import net_log_price
from simulator import Market, PricePath, Sentiments
from simulator.feedback import inputs_in_use


def priors(market: Market) -> dict[str, Prior]:
    """Centred on US stocks, and scaled with the market for a quieter or wilder series."""
    scale = market.sigma_calm / 0.05
    return {
        "psi": Normal(0, 0.8),
        "lambda": LogNormal(30, 0.7),
        "rho": LogNormal(5.5, 0.75),
        "sigma_b": LogNormal(round(0.15 * scale, 12), 0.55),
        "sigma_calm": LogNormal(round(0.055 * scale, 12), 0.45),
        "psi_vol": LogNormal(round(0.01 * scale, 12), 0.55),
        "turbulence": LogNormal(0.33, 0.5),
        "turbulence_tau": LogNormal(65, 0.8),
        "attention_vol": LogNormal(0.31, 0.35),
        "news_burst": LogNormal(1.1, 0.45),
        "overshoot": Normal(0.05, 0.15),
        "leverage": Correlation(-0.65, 0.65),
        "attention_in_scale": LogNormal(0.7, 0.35),
        "turbulence_in_volume": Normal(0.5, 0.3),
        "level_sd": LogNormal(0.2, 0.55),
        "surprise_in_volume": Normal(0, 0.1),
    }


def _turnover_priors(days: float) -> dict[str, Prior]:
    """The priors where shares are known. Both are larger for a step shorter than a trading day."""
    rho, agents = (float(f"{daily / days:.2g}") for daily in (20, 4000))
    return {"rho": LogNormal(rho, 1.0), "agents": LogNormal(agents, 1.0)}


def sentiments(values: Mapping[str, float], steps: int, rng: np.random.Generator) -> Sentiments:
    drawn = MODEL.draw_many([values], steps, Market(), rng)
    return Sentiments(*(x[0] if np.ndim(x) else x for x in vars(drawn).values()))


@dataclass(frozen=True)
class _Simulator:
    """Draws the sentiments from the equations, and runs the market under them."""

    additions: Additions = NO_ADDITIONS

    def run_at(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        _, markets = draw_window(points, steps, market, rng, self.additions)
        prices, volume = markets.run(market, steps, rng)
        return prices, volume / volume_at_lag(net_log_price(prices, market.rate))

    def run_once(
        self, point: Mapping[str, float], steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[PricePath, Sentiments]:
        """One run and its sentiments, whose volume and rho are as at balance, like a fit's."""
        paths, markets = draw_window([point], steps, market, rng, self.additions)
        larger, opening = enlarged(market, int(markets.copies[0]))
        path = larger.run(markets.sentiments, steps, rng, opening)
        (lag,) = volume_at_lag(log_price := net_log_price(path.prices[None], market.rate))
        volume = np.rint(path.volume * np.append(1, paths.units) / lag).astype(path.volume.dtype)
        rho, sigma = rho_for(paths.orders), paths.sigma
        shifts = self.additions.shifts(self.additions.effects_at([point]), log_price[0])
        psi = paths.psi + shifts[..., REACTION]
        sentiments = Sentiments(psi, paths.lambda_, rho, sigma, sigma)
        return replace(path, volume=volume, psi=np.append(0, psi)), sentiments

    def draw_many(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> Sentiments:
        """Sentiments for the market's own agents, who cannot place all of a busy step's orders."""
        _, markets = draw_window(points, steps, market, rng, self.additions)
        return replace(markets.sentiments, rho=rho_of_one_copy(markets))

    def draws_to_compare(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> list[Any]:
        _, markets = draw_window(points, steps, market, rng, self.additions)
        return [*inputs_in_use([markets.sentiments])[0], *markets[1:]]


@dataclass(frozen=True)
class _Attention(BuiltIn):
    parts = Parts(
        simulator=_Simulator(),
        market_use=CompensatedMarket(),
        sentiments=_Simulator(),
        with_additions=_Simulator,
        smoother=smooth,
        filter=GaussianSumFilter,
        extras=("bars", "events"),
        turnover_priors=_turnover_priors,
        market_parameters=("sigma_calm",),
    )


def remedy(model: str, failed: set[str]) -> str | None:
    mends = failed - {"variance_ratio", "zero_returns"}
    return "in which turbulent spells come and go" if mends else None


def _times(log_factor: float) -> str:
    return about(math.exp(min(log_factor, 700)))


def _read_overshoot(share: float, context: Context) -> str:
    if context.spans_zero:
        return "no clear sign that prices overshoot a surprise, or lag it"
    if share > 0:
        return f"prices overshoot a surprise by {share:.0%}, for one {context.unit}"
    return f"{abs(share):.0%} of a surprise is priced a {context.unit} late"


def _read_leverage(correlation: float, context: Context) -> str:
    if context.spans_zero:
        return "no clear sign of whether turbulence follows rises or falls"
    if abs(correlation) < 0.1:
        return "turbulence follows rises and falls alike"
    return f"turbulence tends to follow {'falls' if correlation < 0 else 'rises'} in the price"


def _read_turbulence_in_volume(power: float, context: Context) -> str:
    if context.spans_zero:
        return "no clear link from turbulence to trading"
    return f"twice the turbulence brings {_times(power * math.log(2))} times the trading"


def _read_surprise_in_volume(share: float, context: Context) -> str:
    if context.spans_zero:
        return f"a surprise has no clear effect of its own on that {context.unit}'s trading"
    change = "adds" if share > 0 else "takes"
    return (
        f"each sd of a surprise's size {change} {abs(share):.0%} of that {context.unit}'s trading"
    )


READINGS: Readings = {
    **drift.READINGS,
    "psi_vol": lambda sd, at: f"the level of psi moves by about {figure(sd, 2)} a {at.unit}",
    "overshoot": _read_overshoot,
    "sigma_calm": lambda sd, at: (
        f"limit prices spread by {figure(100 * sd, 2)} % on a usual {at.unit}"
    ),
    "turbulence": lambda sd, at: f"spells widen or narrow returns about {_times(sd)}-fold",
    "turbulence_tau": lambda steps, at: f"a spell lasts about {about(steps)} {at.unit}s",
    "attention_vol": lambda sd, at: f"passing attention moves trading about {_times(sd)}-fold",
    "leverage": _read_leverage,
    "attention_in_scale": lambda power, at: (
        f"twice the passing attention widens returns {_times(power * math.log(2))}-fold"
    ),
    "turbulence_in_volume": _read_turbulence_in_volume,
    "level_sd": lambda sd, at: f"slow swings move trading about {_times(sd)}-fold",
    "surprise_in_volume": _read_surprise_in_volume,
    "agents": lambda count, at: f"volume is as noisy as that of {about(count)} agents",
    "news_burst": lambda burst, at: f"news makes agents {_times(burst)} times as eager to trade",
}
_SUMMARIES = ("volatility", "leverage", "volume")
MODEL = _Attention("attention", priors, sentiments, None, _SUMMARIES, READINGS, remedy)
