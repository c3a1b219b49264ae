"""What a fit may add to a model: drivers, and agents who react to the price.

Each addition brings parameters, summaries that can see them, and shifts of the sentiments. The
reaction is `simulator.reaction`:

    psi += trend * (x - m) - value * x,  with x the log price and m its exponential mean

Along prices that are already known, that is linear in both weights. So to a filter, feedback is two
more drivers. Majewski, Ciliberti and Bouchaud (2020), J. Econ. Dyn. Control 112.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sentinfer.models.drivers import Drivers
from sentinfer.models.market_use import MarketUse
from sentinfer.models.priors import Log1pNormal, Normal, Prior
from sentinfer.models.shifts import REACTION
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import cross, momentum
from sentinfer.summaries.returns import Runs
from simulator import Market, reaction

# The usual market turns unstable at a trend of about 2.5, and at a value of -1.
FEEDBACK_PRIORS: dict[str, Prior] = {"trend": Normal(0, 1), "value": Log1pNormal(0, 0.5)}


@dataclass(frozen=True, eq=False)
class Additions:
    """Any drivers, and whether there is feedback. It is false where there is neither.

    An array of *effects* has a column for each of its `parameters`, and a row for each run.
    """

    drivers: Drivers = field(default_factory=Drivers)
    feedback: bool = False

    def __bool__(self) -> bool:
        return bool(self.parameters)

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.drivers.parameters, *(FEEDBACK_PRIORS if self.feedback else ()))

    def priors(self, use: MarketUse, market: Market) -> dict[str, Prior]:
        sds = self.drivers.prior_sds(use, market).tolist()
        effects = {
            name: Normal(0, sd) for name, sd in zip(self.drivers.parameters, sds, strict=True)
        }
        return effects | (FEEDBACK_PRIORS if self.feedback else {})

    def effects_at(self, points: Sequence[Mapping[str, float]]) -> Floats:
        return np.array([[point[name] for name in self.parameters] for point in points], float)

    def effects_in(self, last: Mapping[str, Floats]) -> Floats:
        """The effects in a fit's `States.last`."""
        draws = len(next(iter(last.values())))
        return np.reshape([last[name] for name in self.parameters], (len(self.parameters), draws)).T

    def without_effects(self, point: Mapping[str, float]) -> dict[str, float]:
        """The values of the model's own parameters."""
        return {name: value for name, value in point.items() if name not in self.parameters}

    def weights(self, effects: Floats) -> Floats:
        """`trend` and `value`, each as (run, 1). They are 0 without feedback.

        From a value of -1 down, the price has no level at which to rest, and NaN fails that run.
        """
        if not self.feedback:
            return np.zeros((2, len(effects), 1))
        return np.where(effects[:, -1] > -1, effects.T[-2:], np.nan)[..., None]

    def shifts(self, effects: Floats, log_price: Floats) -> Floats:
        """Shifts as (run, step, field), along these log prices net of cash growth."""
        found = self.drivers.shifts(effects, len(log_price) - 1)
        if self.feedback:
            trend, value = self.weights(effects)
            found[..., REACTION] = reaction(log_price, trend, value=value)
        return found

    def summaries(
        self, runs: Runs, use: MarketUse, market: Market, free: Collection[str]
    ) -> Floats:
        """Summaries for each run, which tell those of its parameters that are `free`."""
        drivers, has_volume = self.drivers, bool(runs.volume.size)
        found = [np.empty((len(runs.returns), 0))]
        if drivers:
            regressors = drivers.regressors(use, market, has_volume)
            slopes = cross.statistics(runs, drivers.channels(has_volume), regressors)
            found.append(slopes[:, [name in free for name in drivers.parameters]])
        if self.feedback and any(name in free for name in FEEDBACK_PRIORS):
            found.append(momentum.statistics(runs, use.prices_at_once))
        return np.hstack(found)


NO_ADDITIONS = Additions()
