"""A saved fit's stand-in for its model, whose code it does not hold.

A `Description` has the model's labels and explanatory sentences, and finds its filter by name.
"""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

from sentinfer.errors import InputError
from sentinfer.models import MODELS
from sentinfer.models.base import ModelKind
from sentinfer.models.built_in import BuiltIn, Context
from sentinfer.models.scenario import ScenarioRecord
from sentinfer.models.states import Filter
from sentinfer.models.template import INLINE
from sentinfer.preparation.specification import Specification
from sentinfer.prices import PriceSeries
from sentinfer.runtime.wording import listed

_FILTERS = {each.tracker: each.parts.filter for each in MODELS.values() if each.parts.filter}


@dataclass(frozen=True)
class Description:
    """The labels and sentences of a model of the three sentiments, built in or a user's."""

    name: str
    spec: Specification
    series: PriceSeries

    has_sentiments = True  # Whether psi, lambda and rho are those of the plain market.
    has_paths = True  # Whether it has a table of sentiment by day.
    follows_dates = False  # Whether its simulated prices keep to the real ones' times.
    told_by_volume = "rho"  # What rests on volume, where that is fitted.
    note_on_plot = (
        "Medians and 90 % bands, from an approximation of the market. psi largely follows the log "
        "price by construction, so it is no independent signal. psi_level is its lasting part."
    )

    @property
    def built_in(self) -> BuiltIn | None:
        return MODELS.get(self.name) if self.spec.kind is ModelKind.BUILT_IN else None

    def reading(self, name: str, value: float, context: Context) -> str:
        """A parameter's value in words. A user's model borrows the words of any built-in one."""
        for known in [self.built_in] if self.built_in else MODELS.values():
            if name in known.readings:
                return known.readings[name](value, context)
        return ""

    def advice(self, failed: set[str]) -> str:
        """What to try next, after the model failed these checks."""
        for other in reversed(MODELS.values()):
            remedy = other.remedy if other.name != self.name else None
            if remedy and (why := remedy(self.name, failed)):
                return f"Try --model {other.name}, {why}."
        return "No built-in model is likely to mend that: try a shorter window (--start, --end)."

    def source(self) -> tuple[str, str] | None:
        """The name and the text of the file that defines it."""
        return None

    def note_on_states(self, known: Collection[str]) -> str | None:
        """Which of the usual paths and forecasts it lacks, given the paths that are `known`."""
        return None

    def filter(self) -> type[Filter]:
        return _FILTERS[self.spec.filter_name]

    def notes_on_forecast(self) -> list[str]:
        """What its forecasts approximate."""
        if self.built_in:
            return []
        return [f"psi goes on as a random walk and log rho as an AR(1), in place of {self.name}'s."]

    def options(self) -> dict[str, Any]:
        """The options that name it and its market again. A user's own model is None."""
        model, spec = self.built_in, self.spec
        declined = model and model.uses_volume and not spec.fits_volume
        market = asdict(spec.market)
        if spec.shares is not None:
            market |= {"agents": None, "shares": f"{spec.shares:.15g}"}
        if spec.events is not None:
            market["events"] = spec.events_file or "EVENTS.csv"
        return {"model": model and self.name, **market, "volume": not declined}


class _OfScenario(Description):
    has_sentiments, follows_dates = False, True
    note_on_plot = (
        "Medians and 90 % bands. The band behind the price is of the fitted scenario's runs."
    )

    @property
    def _about(self) -> ScenarioRecord:
        assert self.spec.scenario
        return self.spec.scenario

    def reading(self, name: str, value: float, context: Context) -> str:
        about, series = self._about, self.series
        text = about.readings.get(name, "")
        if name not in about.times or series.dates is None:
            return text
        return f"{text}: about {series.labels[min(max(round(value), 0) + 1, len(series) - 1)]}"

    def advice(self, failed: set[str]) -> str:
        return "Let more of the scenario's numbers be unknown, or let psi wander."

    def source(self) -> tuple[str, str]:
        return self._about.source, self._about.text

    def note_on_states(self, known: Collection[str]) -> str:
        names = listed([name for name in ("psi", "rho") if name in known])
        paths = f"Sentiment by day is the scenario's own {names}, over all its agents"
        if "psi" not in known:
            paths = "psi moves at random in this scenario, and is not given by day"
        return f"{paths}. A scenario has no chance of news by day, and no forecast."

    def filter(self) -> type[Filter]:
        raise InputError(
            "a fit of a scenario has no forecast, since prices do not show what its agents now "
            "hold. To see what it does next, run simulate --scenario with --fix and more --steps"
        )

    def options(self) -> dict[str, Any]:
        path = "SCENARIO.toml" if self._about.source == INLINE else self._about.source
        return {"scenario": path, **self._about.changes}


class _OfExternalModel(Description):
    has_sentiments = has_paths = False
    told_by_volume = note_on_plot = ""

    def reading(self, name: str, value: float, context: Context) -> str:
        return ""

    def advice(self, failed: set[str]) -> str:
        return "Try wider priors, or give the simulator what those checks say it lacks."

    def note_on_states(self, known: Collection[str]) -> str:
        return f"{self.name} is an external simulator: it has no sentiment by day and no forecast."

    def filter(self) -> type[Filter]:
        raise InputError(self.note_on_states(()))

    def options(self) -> dict[str, Any]:
        return {"model": None}


def describe(name: str, spec: Specification, series: PriceSeries) -> Description:
    kinds = {ModelKind.SCENARIO: _OfScenario, ModelKind.EXTERNAL: _OfExternalModel}
    return kinds.get(spec.kind, Description)(name, spec, series)
