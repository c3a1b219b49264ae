"""What every filter and smoother takes and gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from sentinfer.runtime.arrays import Floats
from simulator import Market, Sentiments

DRAWS = 400  # Posterior draws on offer to a smoother.
Points = Sequence[Mapping[str, float]]


class History(NamedTuple):
    """A series in its market. `volume` is NaN wherever it is not known or not fitted."""

    prices: Floats
    volume: Floats
    market: Market

    def steps(self) -> Floats:
        """For each step: its simple return, the log price before it, and log volume.

        That log price is net of cash growth. Cash earns its interest before the step's trading.
        """
        prices = self.prices
        growth = np.log1p(self.market.rate) * np.arange(1, len(prices))
        before = np.log(prices[:-1] / prices[0]) - growth
        return np.column_stack([prices[1:] / prices[:-1] - 1, before, np.log(self.volume[1:])])


@dataclass(frozen=True, eq=False)
class States:
    """The hidden sentiments.

    Attributes:
        by_step: The columns of `sentiment.csv`, each starting with the opening.
        last: Whatever the filter needs to start a forecast, with a value for each draw.
    """

    by_step: dict[str, Floats]
    last: dict[str, Floats]


class Filter(Protocol):
    """The filtering distribution of the hidden sentiments, at fixed posterior draws."""

    NAME: ClassVar[str]  # By this, a saved fit finds it again.

    @classmethod
    def at_end(cls, history: History, last: dict[str, Floats]) -> "Filter":
        """The distribution after a fit's last step, from its `States.last`."""

    def observe(self, step: Floats, rng: np.random.Generator) -> "Filter":
        """The distribution after one more row of `History.steps`."""

    def futures(
        self, paths: int, horizon: int, rng: np.random.Generator
    ) -> tuple[Sentiments, Floats]:
        """At least `paths` sets of sentiments, with every array as (path, step).

        Also gives, for each path, the series' volume if every share in the market were traded.
        """


def band(name: str, values: np.ndarray, opening: float | None) -> dict[str, Floats]:
    """The median and 90 % band of (draw, step) values, after the opening or the first again."""
    ranked = np.sort(values, axis=0)
    rows = ranked[[int(share * len(ranked)) for share in (0.5, 0.05, 0.95)]].astype(float)
    columns = (np.append(row[0] if opening is None else opening, row) for row in rows)
    return dict(zip((name, f"{name}_low", f"{name}_high"), columns, strict=True))
