"""The default model of prices and volume. `processes/attention.py` has its equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sentinfer.models import drift
from sentinfer.models.built_in import BuiltIn, Context, Readings
from sentinfer.models.priors import LogNormal, Normal, Prior
from sentinfer.processes.attention import draw_window
from sentinfer.runtime.wording import about, figure
from sentinfer.states import attention as attention_states
from sentinfer.states.base import Filter, History, Points, States
from simulator import Market, Sentiments


def priors(market: Market) -> dict[str, Prior]:
    """Centred on large US stocks, and scaled with the market for a quieter or wilder series."""
    scale = market.sigma_calm / 0.05
    return {
        "psi": Normal(0, 0.75),
        "lambda": LogNormal(30, 0.7),
        "rho": LogNormal(4.5, 0.55),
        "sigma_b": LogNormal(round(0.15 * scale, 12), 0.5),
        "sigma_calm": LogNormal(round(0.055 * scale, 12), 0.4),
        "psi_vol": LogNormal(round(0.009 * scale, 12), 0.5),
        "turbulence": LogNormal(0.34, 0.45),
        "turbulence_tau": LogNormal(90, 0.8),
        "attention_vol": LogNormal(0.28, 0.3),
        "news_burst": LogNormal(1.2, 0.45),
        "overshoot": Normal(0.05, 0.12),
    }


def sentiments(values: Mapping[str, float], steps: int, rng: np.random.Generator) -> Sentiments:
    drawn = draw_window([values], steps, Market(), rng)
    return Sentiments(*(path[0] for path in vars(drawn).values()))


@dataclass(frozen=True)
class _Attention(BuiltIn):
    filter: ClassVar[type[Filter] | None] = attention_states.GaussianSumFilter
    widens_with_psi: ClassVar[bool] = False

    def estimate_states(self, history: History, points: Points, rng: np.random.Generator) -> States:
        return attention_states.smooth(history, points, rng)

    def draw_many(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> Sentiments:
        return draw_window(points, steps, market, rng)

    def market_values(self, market: Market) -> dict[str, float]:
        return {"sigma_calm": float(market.sigma_calm)}


def remedy(model: str, failed: set[str]) -> str | None:
    mends = failed - {"variance_ratio", "zero_returns"}
    return "in which turbulent spells come and go" if mends else None


def _times(log_factor: float) -> str:
    return about(math.exp(min(log_factor, 700)))


def _read_overshoot(share: float, context: Context) -> str:
    if share > 0:
        return f"prices overshoot a surprise by {share:.0%}, for one {context.unit}"
    return f"{abs(share):.0%} of a surprise is priced a {context.unit} late"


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
    "news_burst": lambda burst, at: f"news makes agents {_times(burst)} times as eager to trade",
}
_SUMMARIES = ("volatility", "leverage", "volume")
MODEL = _Attention("attention", priors, sentiments, None, _SUMMARIES, READINGS, remedy)
