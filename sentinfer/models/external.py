"""A user's own simulator: any function from parameter values to prices, with its output checked."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.models.states import Points
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.cancelling import stop_if_cancelled
from simulator import Market

Simulate = Callable[[Mapping[str, float], int, np.random.Generator], Any]


@dataclass(frozen=True)
class ExternalSimulator:
    """The simulator of a `Model` that has `simulate`. It ignores Goykhman's market."""

    simulate: Simulate
    has_volume: bool

    def run_at(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        prices, volume = np.full((2, len(points), steps + 1), np.nan)
        for run, point in enumerate(points):
            found = _call(self.simulate, point, steps, rng)
            try:
                prices[run], volume[run] = _checked(found, steps, self.has_volume)
            except InputError as error:
                raise InputError(f"{_describe_call(self.simulate, point, steps)} {error}") from None
        return prices, volume

    def draws_to_compare(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> list[Any]:
        return list(self.run_at(points, steps, market, rng))


def gives_volume(
    simulate: Simulate, points: Iterable[Mapping[str, float]], steps: int
) -> bool | None:
    """Whether the function returns volume on its first valid run. None if no run is valid."""
    rng = np.random.default_rng(0)
    for point in points:
        try:
            found = _call(simulate, point, steps, rng)
            if np.isfinite(_checked(found, steps, False)[0]).all():
                return _is_pair(found)
        except InputError:  # It may need the series' own length. A real run will tell.
            continue
    return None


def name_of(simulate: Simulate) -> str:
    return getattr(simulate, "__name__", type(simulate).__name__)


def _call(
    simulate: Simulate, point: Mapping[str, float], steps: int, rng: np.random.Generator
) -> Any:
    stop_if_cancelled()
    try:
        return simulate(dict(point), steps, rng)
    except Exception as error:
        call = _describe_call(simulate, point, steps)
        raise InputError(f"{call} raised {type(error).__name__}: {error}") from error


def _describe_call(simulate: Simulate, point: Mapping[str, float], steps: int) -> str:
    values = ", ".join(f"{name}={value:.6g}" for name, value in point.items())
    return f"the function {name_of(simulate)}, at {values} and {steps} steps,"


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
