"""What every filter and smoother takes and gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from sentinfer.market.replicated import ReplicatedMarkets
from sentinfer.models.additions import NO_ADDITIONS, Additions
from sentinfer.models.shifts import SHIFTS
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.returns import net_log_price
from simulator import Market

TRADING_DAYS = 251.6  # In a year.
DRAWS = 400  # Posterior draws on offer to a smoother.
Points = Sequence[Mapping[str, float]]
Scale = Mapping[str, float]  # A factor for each of some parameters.
AS_FITTED: Scale = {}
# Draws the shifts of the steps ahead, given each path's effects. Their reaction is the one that the
# agents would have if the price stood still from now on.
Outlook = Callable[[Floats], Floats]


RETURN, BEFORE, VOLUME, GAP, RANGE, EVENT = range(6)  # The first columns of `History.steps`.
_OBSERVED = EVENT + 1


class History(NamedTuple):
    """A series in its market, with a value for each price, and NaN wherever one is not used.

    Attributes:
        bars: The open, the high and the low, as rows.
        events: The kind of each step, as `attention.equations` numbers them.
        later: How many of the last steps came after the parameters were fitted.
        rows_per_year: Prices with no dates are taken for those of a stock, by day.
        additions: The fit's, with drivers that have a value for each price.
    """

    prices: Floats
    volume: Floats
    market: Market
    bars: Floats | None = None
    events: Floats | None = None
    later: int = 0
    rows_per_year: float = TRADING_DAYS
    additions: Additions = NO_ADDITIONS

    @property
    def fitted_steps(self) -> int:
        """The steps over which the parameter `psi` is the mean."""
        return len(self.prices) - 1 - self.later

    def steps(self) -> Floats:
        """A table for the filters, with a row for each step.

        The columns are the simple return, the log price before it, log volume, the overnight gap
        and the range in log price, and the kind of event. Then come the shifts under an effect of
        1, for each added parameter in turn, which `under` makes into those of one draw.

        That log price is net of cash growth. Cash earns its interest before the step's trading.
        A bar with no open is taken to open at the last close, and has no gap.
        """
        prices, last = self.prices, self.prices[:-1]
        growth = np.log1p(self.market.rate) * np.arange(1, len(prices))
        steps = np.full((len(last), _OBSERVED), np.nan)
        steps[:, RETURN] = prices[1:] / last - 1
        steps[:, BEFORE] = np.log(last / prices[0]) - growth
        steps[:, VOLUME] = np.log(self.volume[1:])
        steps[:, EVENT] = 0 if self.events is None else self.events[1:]
        if self.bars is not None:
            opening, high, low = self.bars[:, 1:]
            start = np.where(np.isnan(opening), last, opening)
            steps[:, GAP] = np.log(opening / last)
            steps[:, RANGE] = np.log(np.maximum(high, start) / np.minimum(low, start))
        if not self.additions:
            return steps
        each = np.eye(len(self.additions.parameters))
        return np.hstack([steps, *self.shifts(each)])

    def shifts(self, effects: Floats) -> Floats:
        """The shifts at each row of effects, as (row, step, field)."""
        return self.additions.shifts(effects, net_log_price(self.prices, self.market.rate))

    def parts_by_step(
        self, last: Mapping[str, Floats], level: np.ndarray, reactions: Sequence[np.ndarray]
    ) -> dict[str, Floats]:
        """The bands of what the additions make of each sentiment.

        Those of a driver are over the draws in `last`. Feedback splits each draw of psi's `level`
        into its own draw of the reaction and the part from outside.
        """
        drivers, found = self.additions.drivers, dict[str, Floats]()
        for name, target, values in zip(
            drivers.parameters, drivers.targets, drivers.values, strict=True
        ):
            part = np.outer(last[name], values - values[0] if target == "psi" else values)
            found |= {key: column[1:] for key, column in band(name, part, 0.0).items()}
        if self.additions.feedback:
            found |= band("psi_outside", level - np.array(reactions), 0.0)
            found |= band("psi_reaction", np.array(reactions), 0.0)
        return found


def under(steps: Floats, effects: Floats) -> Floats:
    """Rows of `History.steps`, in which what was observed is followed by one draw's `Shift`.

    With a row of effects for each of several draws, it gives (draw, step, column).
    """
    each = steps[:, _OBSERVED:].reshape(len(steps), effects.shape[-1], SHIFTS)
    found = np.empty((*effects.shape[:-1], len(steps), _OBSERVED + SHIFTS))
    found[..., :_OBSERVED] = steps[:, :_OBSERVED]
    found[..., _OBSERVED:] = np.einsum("...p,tpf->...tf", effects, each)
    return found


@dataclass(frozen=True, eq=False)
class States:
    """The hidden sentiments.

    Attributes:
        by_step: The columns of `sentiment.csv`, each starting with the opening.
        last: Whatever the filter needs to start a forecast, with a value for each draw.
    """

    by_step: dict[str, Floats]
    last: dict[str, Floats]


class Path(NamedTuple):
    """One value of each sentiment for every step. sigma includes news."""

    psi: Floats
    rho: Floats
    sigma: Floats


class Filter(Protocol):
    """The filtering distribution of the hidden sentiments, at fixed posterior draws."""

    NAME: ClassVar[str]  # By this, a saved fit finds it again.
    SCALABLE: ClassVar[tuple[str, ...]]  # The positive parameters that its futures rest on.

    @classmethod
    def at_end(cls, history: History, last: dict[str, Floats]) -> "Filter":
        """The distribution after a fit's last step, from its `States.last`."""

    @classmethod
    def smooth(
        cls, history: History, last: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, Floats]:
        """`States.by_step` for a history that has grown, at the draws in a fit's `States.last`."""

    @classmethod
    def draw_path(
        cls, history: History, last: dict[str, Floats], draw: int, rng: np.random.Generator
    ) -> Path:
        """A path given all the history, at one of the draws in `States.last`, which go round."""

    @classmethod
    def return_scales(cls, history: History, last: dict[str, Floats]) -> Floats:
        """Numbers in proportion to each return's sd, as it looked just before that step."""

    def observe(self, step: Floats, rng: np.random.Generator) -> "Filter":
        """The distribution after one more row of `History.steps`."""

    def futures(
        self,
        paths: int,
        events: Floats,
        rng: np.random.Generator,
        scale: Scale = AS_FITTED,
        outlook: Outlook | None = None,
    ) -> tuple[ReplicatedMarkets, Floats]:
        """At least `paths` runs, which carry on from the present through steps of these kinds.

        `scale` multiplies parameters from the first of them on. A fit with additions needs an
        `outlook`.

        Also gives, for each path, the series' volume if every share in the market were traded.
        """


def band(name: str, values: np.ndarray, opening: float | None) -> dict[str, Floats]:
    """The median and 90 % band of (draw, step) values, after the opening or the first again."""
    ranked = np.sort(values, axis=0)
    rows = ranked[[int(share * len(ranked)) for share in (0.5, 0.05, 0.95)]].astype(float)
    columns = (np.append(row[0] if opening is None else opening, row) for row in rows)
    return dict(zip((name, f"{name}_low", f"{name}_high"), columns, strict=True))
