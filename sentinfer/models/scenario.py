"""The user's own scenario as a model, whose parameters are the scenario's unknowns.

An unknown may act at particular times, which the usual summaries pool. So the series is also cut
into spans, finely where such an unknown starts or stops to act, and each span is summarised.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.models.base import Model, ModelKind
from sentinfer.models.market_use import MarketUse
from sentinfer.models.parts import Parts
from sentinfer.models.plain.driven_market import DrivenMarket
from sentinfer.models.states import History, Points, States, band
from sentinfer.models.template import Place, Template, is_time
from sentinfer.runtime.arrays import Dates, Floats
from sentinfer.runtime.cancelling import stop_if_cancelled
from sentinfer.runtime.wording import listed
from simulator import Market, Scenario, Sentiments
from simulator.errors import named
from simulator.feedback import NO_REACTION
from simulator.influences import draw_influences
from simulator.runs import psi_along, run_for_prices

_EVEN_SPANS = 16
_AFTER_A_CHANGE = (0, 5, 25)  # Steps. The price takes some 30 to follow psi.
_MOST_CUTS = 36  # Beyond the even ones. Too many summaries would be overfitted.


@dataclass(frozen=True)
class ScenarioRecord:
    """What a saved fit keeps of its scenario.

    Attributes:
        changes: The options that replaced its own values.
        readings: Where each unknown stands, in words.
        times: The unknowns that are steps.
    """

    source: str
    text: str
    changes: dict[str, float]
    steps: int
    readings: dict[str, str]
    times: list[str]


@dataclass(frozen=True, kw_only=True)
class ScenarioModel(Model):
    """A scenario as a model. Summaries and checks measure from `market`, its nearest plain one.

    Attributes:
        too_late: The unknowns that act only after the last step.
    """

    template: Template
    market: Market
    about: ScenarioRecord
    too_late: list[str]

    kind = ModelKind.SCENARIO
    uses_volume = False

    @cached_property
    def parts(self) -> Parts:
        simulator = _Simulator(self.template)
        return Parts(simulator, MarketUse(), smoother=simulator.settled_paths)

    @property
    def default_steps(self) -> int:
        return self.about.steps

    @property
    def notes(self) -> list[str]:
        return [
            f"{name} acts only after the series' {self.default_steps:,} steps, so it keeps its "
            "prior."
            for name in self.too_late
        ]

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"scenario": asdict(self.about)}


@dataclass(frozen=True)
class _Simulator:
    """Runs a scenario with its unknowns filled in. The scenario says which values it can take."""

    template: Template

    def run_at(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        prices, volume = np.full((2, len(points), steps + 1), np.nan)
        for run, point in enumerate(points):
            with suppress(InputError):  # Such as a rho below 0. That is a failed run.
                prices[run], volume[run] = run_for_prices(self.template.filled(point), rng)
        return prices, volume

    def draws_to_compare(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> list[Any]:
        averaged = DrivenMarket(partial(_mean_sentiments, self.template))
        return averaged.draws_to_compare(points, steps, market, rng)

    def settled_paths(self, history: History, points: Points, rng: np.random.Generator) -> States:
        """psi and rho by step, where the parameters settle them, given the prices that agents saw.

        A path with chance in it would have to be read from the prices, and the reduced form knows
        nothing of groups, dividends or resting orders.
        """
        drawn, by_step = [], dict[str, Floats]()
        for point in points:
            with suppress(InputError):  # A posterior may graze values that it cannot take.
                drawn.append([self._along(history.prices, point, rng) for _ in range(2)])
        for name in ("psi", "rho") if drawn else ():
            first, again = (np.array([getattr(pair[k], name) for pair in drawn]) for k in range(2))
            if np.array_equal(first, again) and (name == "psi" or np.ptp(first, axis=1).any()):
                by_step |= band(name, first, None)
        return States(by_step, {})

    def _along(
        self, prices: Floats, point: Mapping[str, float], rng: np.random.Generator
    ) -> Sentiments:
        """One draw of the agents' mean rho and psi, with their reaction to these prices."""
        stop_if_cancelled()
        scenario = self.template.filled(point)
        drawn = draw_influences(scenario, rng)
        psi = _over_agents(scenario, psi_along(scenario, drawn, prices))
        return Sentiments(psi, rho=1 / _over_agents(scenario, 1 / drawn.rho))


def scenario_model(
    written: Template,
    typical: Mapping[str, float],
    steps: int | None,
    dates: Dates | None,
    changes: Mapping[str, float],
) -> ScenarioModel:
    """A scenario's model for a series of these steps and dates, checked at `typical` values."""
    if not written.priors:
        raise InputError(
            f"{written.source} has no unknown to fit. In place of any number, write "
            '{ name = "drop", prior = "normal:0,0.5" }'
        )
    template = written.timed(steps, dates)
    scenario = template.filled(typical)
    with named(written.source):
        drivers = draw_influences(scenario, np.random.default_rng(0)).drivers
    growth = float(np.clip(np.mean(drivers.rate + drivers.dividend), -0.9, 0.9))
    calm = min(float(np.median(drivers.sigma)), 0.9)
    spans = {
        name: [_span(template, place, typical) for place in places]
        for name, places in template.places.items()
    }
    times = {time for each in spans.values() for span in each for time in span}
    late = [name for name, each in spans.items() if all(x and x[0] >= scenario.steps for x in each)]
    return ScenarioModel(
        name="scenario",
        priors=template.priors,
        sentiments=partial(_mean_sentiments, template),
        summaries=partial(_by_span, _cuts(times, scenario.steps)),
        template=template,
        market=Market(scenario.population, calm, float(f"{growth:.6g}")),
        about=ScenarioRecord(
            written.source,
            written.text,
            dict(changes),
            scenario.steps,
            {
                name: listed(list(dict.fromkeys(_in_words(written, at) for at in places)))
                for name, places in written.places.items()
            },
            [name for name, at in written.places.items() if all(map(is_time, at))],
        ),
        too_late=late,
    )


def _mean_sentiments(
    template: Template, values: Mapping[str, float], steps: int, rng: np.random.Generator
) -> Sentiments:
    """One draw of the scenario's psi, rho and any weights, averaged over all its agents."""
    scenario = template.filled(values)
    drawn, mean = draw_influences(scenario, rng), partial(_over_agents, scenario)
    names = NO_REACTION if scenario.has_feedback else ()
    weights = {name: mean(getattr(drawn.drivers.feedback, name)[0]) for name in names}
    return Sentiments(mean(drawn.psi), rho=1 / mean(1 / drawn.rho), **weights)


def _over_agents(scenario: Scenario, by_group: Floats) -> Floats:
    return np.average(by_group, axis=0, weights=[group.agents for group in scenario.all_groups])


def _piece_ends(template: Template, place: Place) -> list[Any]:
    """The start and any stop, as written, of the outermost piece that holds this place."""
    if "pieces" not in place:
        return []
    depth = place.index("pieces") + 1
    piece, *later = template.at(place[:depth])[int(place[depth]) :]
    stop = piece.get("stop", later[0]["start"] if later else None)
    return [piece["start"], *([] if stop is None else [stop])]


def _span(template: Template, place: Place, typical: Mapping[str, float]) -> list[int]:
    ends = _piece_ends(template, place)
    return [round(typical[end["name"]]) if isinstance(end, dict) else end for end in ends]


def _in_words(template: Template, place: Place) -> str:
    """Where an unknown stands, as in "psi of group bulls from step 250 to step 500"."""
    of_a_piece = {index + 2 for index, key in enumerate(place) if key == "pieces"}
    keys = [
        key
        for index, key in enumerate(place)
        if key not in ("groups", "pieces") and not (key == "value" and index in of_a_piece)
    ]
    words = [key for key in reversed(keys) if isinstance(key, str)]
    if words[1:] == ["spreads"]:
        words = [f"the agents' spread in {words[0]}"]
    if isinstance(place[-1], int):
        words.insert(0, "an entry")
    if place[0] == "groups":
        words.append(f"group {template.at(place[:2])['name']}")
    if is_time(place):
        return f"the step at which a piece of {' of '.join(words[1:])} {words[0]}s"
    ends = [
        end["name"] if isinstance(end, dict) else f"step {end}" if isinstance(end, int) else end
        for end in _piece_ends(template, place)
    ]
    span = [f" {word} {end}" for word, end in zip(("from", "to"), ends, strict=False)]
    return " of ".join(words) + "".join(span)


def _cuts(times: set[int], steps: int) -> np.ndarray:
    """The steps at which spans meet, with the first and the last."""
    offsets = _AFTER_A_CHANGE[: max(_MOST_CUTS // max(len(times), 1), 1)]
    even = np.linspace(0, steps, _EVEN_SPANS + 1).round().astype(int)
    marked = [time + offset for time in times for offset in offsets if time + offset < steps]
    return np.unique([*even, *marked])


def _by_span(cuts: np.ndarray, prices: Floats, _volume: object) -> Floats:
    """For each span: the mean log price, the log price at its end, and the width of its returns."""
    log_price, lengths = np.log(prices), np.diff(cuts)
    level = np.add.reduceat(log_price[1:], cuts[:-1]) / lengths
    width = np.add.reduceat(np.abs(np.diff(log_price)), cuts[:-1]) / lengths
    return np.concatenate(
        [level, log_price[cuts[1:-1]], np.log(width + 0.05 * width.mean() + 1e-12)]
    )
