"""Any function from parameter values to prices, behind the interface of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from sentinfer.errors import InputError
from sentinfer.models.base import Model, ModelKind
from sentinfer.models.market_use import MarketUse, NoMarket
from sentinfer.models.priors import Prior, trial_points
from sentinfer.models.states import Filter, History, Points, States
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.cancelling import stop_if_cancelled
from simulator import Market


@dataclass(frozen=True)
class ExternalModel(Model):
    """A `Model` with `simulate`. Nothing that belongs to Goykhman's market is applied to it."""

    filter: ClassVar[type[Filter] | None] = None
    _kind: ClassVar[ModelKind] = ModelKind.EXTERNAL
    _market_use: ClassVar[MarketUse] = NoMarket()

    @classmethod
    def of(cls, model: Model) -> "ExternalModel":
        return cls(**{each.name: getattr(model, each.name) for each in fields(Model)})

    def settings(self) -> dict[str, Any]:
        return {"simulator": getattr(self.simulate, "__name__", type(self.simulate).__name__)}

    @cached_property
    def simulates_volume(self) -> bool:
        """Decided from a valid run, since one that fails may give a bare NaN in any case."""
        rng = np.random.default_rng(0)
        for point in trial_points(self.default_priors(Market())):
            try:
                found = self._call(point, self.default_steps, rng)
                if np.isfinite(_checked(found, self.default_steps, False)[0]).all():
                    return _is_pair(found)
            except InputError:  # It may need the series' own length. A real run will tell.
                continue
        return "volume" in self.extra_summaries

    @cached_property
    def uses_volume(self) -> bool:
        if "volume" in self.extra_summaries and not self.simulates_volume:
            raise InputError(f"{self.name} is to fit volume, but its function gives prices alone")
        return self.simulates_volume

    def run_at(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        prices, volume = np.full((2, len(points), steps + 1), np.nan)
        for run, point in enumerate(points):
            found = self._call(point, steps, rng)
            try:
                prices[run], volume[run] = _checked(found, steps, self.simulates_volume)
            except InputError as error:
                raise InputError(f"{self._describe_call(point, steps)} {error}") from None
        return prices, volume

    def summarise(self, prices: Floats, volume: Floats | None, market: Market) -> Floats:
        return self._summarise(prices, volume, market, {*self.extra_summaries, "volume"})

    def estimate_states(self, history: History, points: Points, rng: np.random.Generator) -> States:
        return States({}, {})

    def _draws_to_compare(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> list[Any]:
        return list(self.run_at(points, steps, market, rng))

    def _must_be_positive(self, default: Prior) -> bool:
        return False

    def _call(self, point: Mapping[str, float], steps: int, rng: np.random.Generator) -> Any:
        assert self.simulate
        stop_if_cancelled()
        try:
            return self.simulate(dict(point), steps, rng)
        except Exception as error:
            call = self._describe_call(point, steps)
            raise InputError(f"{call} raised {type(error).__name__}: {error}") from error

    def _describe_call(self, point: Mapping[str, float], steps: int) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in point.items())
        return f"the function {self.settings()['simulator']}, at {values} and {steps} steps,"


def _is_pair(found: Any) -> bool:
    if isinstance(found, np.ndarray):
        return found.ndim == 2 and len(found) == 2
    return isinstance(found, tuple | list) and len(found) == 2 and found[1] is not None


def _checked(found: Any, steps: int, with_volume: bool) -> tuple[Floats | float, Floats | float]:
    """One run's prices and volume. Both are NaN if it failed, and volume is if there is none."""
    if isinstance(found, tuple) and len(found) == 2 and found[1] is None:
        found = found[0]
    try:
        if found is None:
            raise TypeError
        prices, *volume = (np.asarray(x, float) for x in (found if _is_pair(found) else [found]))
    except (TypeError, ValueError):
        raise InputError(f"gave {found!r:.60}, and not an array of prices") from None
    if prices.size and np.isnan(prices).all():
        return np.nan, np.nan
    if prices.shape != (steps + 1,):
        raise InputError(
            f"gave prices of shape {prices.shape}, but they must be steps + 1 = {steps + 1} numbers"
        )
    if volume and volume[0].shape not in ((steps,), (steps + 1,)):
        raise InputError(
            f"gave volume of shape {volume[0].shape}, but it must be {steps + 1} or {steps} numbers"
        )
    traded = volume[0][-steps:] if volume else np.zeros(steps)  # The opening's is never used.
    if not (np.isfinite(prices).all() and np.isfinite(traded).all()):
        return np.nan, np.nan
    if prices.min() <= 0:
        raise InputError(
            f"gave a price of {prices.min():g}, but every price must be above 0. Return NaN for a "
            "run that failed"
        )
    if traded.min() < 0:
        raise InputError(f"gave a volume of {traded.min():g}, which cannot be below 0")
    if with_volume and not volume:
        raise InputError("gave no volume, though it did before")
    return prices, np.append(0, traded) if volume else np.nan
