"""Drivers: measured series, each of which shifts one sentiment inside the simulator.

    level of psi += effect * (x(t) - x(0))         log(1 / rho)    += effect * x(t)
    log sigma    += effect * x(t)                  log(1 / lambda) += effect * x(t)

x is the driver, standardised over the fitted rows, so an effect is per sd. Simulated prices never
influence x. This is a regression of a model's parameter on covariates, as in Wiecki, Sofer and
Frank (2013), Front. Neuroinform. 7.
"""

from dataclasses import dataclass, field

import numpy as np

from sentinfer.market.walk import expected_walk
from sentinfer.models.market_use import MarketUse
from sentinfer.models.shifts import LEVEL, MOVE, NEWS, ORDERS, SCALE, SHIFTS
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import cross
from sentinfer.summaries.cross import Channel
from simulator import Market

_SHIFTED = {"rho": ORDERS, "lambda": NEWS, "sigma": SCALE}
_PRIOR_SDS = {"rho": 0.3, "lambda": 0.7, "sigma": 0.3}
_RETURN_IN_SIGMAS = 0.4  # The sd of a usual stock's return, over that of its limit prices.


@dataclass(frozen=True, eq=False)
class Drivers:
    """The drivers of one series. There may be none.

    Attributes:
        parameters: The name of each one's effect.
        targets: The sentiment that each one shifts.
        values: Standardised, as (driver, row of the prices).
    """

    parameters: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    values: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def __len__(self) -> int:
        return len(self.parameters)

    def prior_sds(self, use: MarketUse, market: Market) -> Floats:
        """The sd of each effect's default prior, which is normal and centred on none.

        On psi, an effect of that size moves the price about as much in a step as all else does.
        """
        sds = []
        for target, values in zip(self.targets, self.values, strict=True):
            moves = use.returns_from(values, market).std()
            on_psi = min(_RETURN_IN_SIGMAS * market.sigma_calm / (moves + 1e-12), 1)
            sds.append(_PRIOR_SDS.get(target, float(f"{on_psi:.2g}")))
        return np.array(sds)

    def shifts(self, effects: Floats, steps: int, paths: Floats | None = None) -> Floats:
        """Shifts as (run, step, field), given the effects as (run, driver).

        `paths`, as (driver, run, row), give each run its own values in place of the real ones.
        """
        found = np.zeros((len(effects), steps, SHIFTS))
        for k, target in enumerate(self.targets):
            path = (self.values[k, None] if paths is None else paths[k])[:, : steps + 1]
            if target == "psi":
                found[..., LEVEL] += effects[:, [k]] * (path[:, 1:] - self.values[k, 0])
                found[..., MOVE] += effects[:, [k]] * np.diff(path)
            else:
                found[..., _SHIFTED[target]] += effects[:, [k]] * path[:, 1:]
        return found

    def taken_out(
        self, effects: Floats, prices: Floats, volume: Floats | None, use: MarketUse, market: Market
    ) -> tuple[Floats, Floats | None]:
        """Runs roughly as they would be without these effects, and with the same mean log price.

        Without volume, more orders only narrow returns, by the root of their number.
        """
        (shifts,) = self.shifts(effects[None], prices.shape[1] - 1)
        widths, returns = shifts[:, SCALE], np.diff(np.log(prices))
        if volume is None:
            widths = widths - shifts[:, ORDERS] / 2
        else:
            volume = volume * np.exp(-np.append(0, shifts[:, ORDERS]))
        moves = use.returns_from(np.append(0, shifts[:, LEVEL]), market)
        change = ((returns - moves) * np.exp(-widths) - returns).cumsum(axis=1)
        change -= change.mean(axis=1, keepdims=True) * expected_walk(len(moves))
        return prices * np.exp(np.pad(change, [(0, 0), (1, 0)])), volume

    def channels(self, has_volume: bool) -> list[Channel]:
        """Where each driver's effect shows. Without volume, rho shows in the size of returns."""
        by_target = {
            "psi": cross.returns,
            "rho": cross.volume if has_volume else cross.sizes,
            "lambda": cross.news,
            "sigma": cross.sizes,
        }
        return [by_target[target] for target in self.targets]

    def regressors(self, use: MarketUse, market: Market, has_volume: bool) -> Floats:
        """What each driver adds to its channel at each step, up to a factor."""
        rows = [
            use.returns_from(values, market) if target == "psi" else cross.whitened(where, values)
            for target, where, values in zip(
                self.targets, self.channels(has_volume), self.values, strict=True
            )
        ]
        return np.array(rows)
