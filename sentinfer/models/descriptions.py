"""How a saved fit speaks of its model, and forecasts from it, without the model's own code."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sentinfer.errors import InputError
from sentinfer.models import MODELS
from sentinfer.models.built_in import Context
from sentinfer.models.template import INLINE
from sentinfer.prices import PriceSeries
from sentinfer.runtime.wording import listed
from sentinfer.states.attention import GaussianSumFilter
from sentinfer.states.base import Filter
from sentinfer.states.particle_filter import ParticleFilter

_FILTERS: list[type[Filter]] = [ParticleFilter, GaussianSumFilter]


@dataclass(frozen=True)
class Description:
    """Of a model of the three sentiments: a built-in one, or a user's."""

    name: str
    settings: Mapping[str, Any]
    series: PriceSeries

    has_market = True  # Whether it runs Goykhman's market.
    has_sentiments = True  # Whether psi, lambda and rho are those of the plain market.
    follows_dates = False  # Whether its simulated prices keep to the real ones' times.

    def reading(self, name: str, value: float, context: Context) -> str:
        """A parameter's value in words. A user's model borrows the words of any built-in one."""
        for known in [MODELS[self.name]] if self.name in MODELS else MODELS.values():
            if name in known.readings:
                return known.readings[name](value, context)
        return ""

    def advice(self, failed: set[str]) -> str:
        """What to try next, after the model failed these checks."""
        for other in reversed(MODELS.values()):
            if (
                other.name != self.name
                and other.remedy
                and (why := other.remedy(self.name, failed))
            ):
                return f"Try --model {other.name}, {why}."
        return "No built-in model is likely to mend that: try a shorter window (--start, --end)."

    def source(self) -> tuple[str, str] | None:
        """The name and the text of the file that defines it."""
        return None

    def note_on_states(self, known: Collection[str]) -> str | None:
        """Which of the usual paths and forecasts it lacks, given the paths that are `known`."""
        return None

    def filter(self) -> type[Filter]:
        return {each.NAME: each for each in _FILTERS}[self.settings.get("tracker", "walk")]

    def notes_on_forecast(self, last: Collection[str]) -> list[str]:
        """What its forecasts approximate, given the names in its last state."""
        if self.name in MODELS:
            return []
        notes = [
            f"psi goes on as a random walk and log rho as an AR(1), in place of {self.name}'s."
        ]
        if "sigma_calm" not in last:
            notes.append(
                "This fit was saved without any sigma_calm or cash_growth that its model sets. If "
                "it sets one, do not use this forecast: fit again."
            )
        return notes

    def options(self) -> dict[str, Any]:
        """The options that name it and its market again. A model of None needs Python."""
        model = MODELS.get(self.name)
        declined = model and model.uses_volume and not self.settings.get("volume")
        market = {key: self.settings[key] for key in ("agents", "sigma_calm", "rate")}
        if "shares" in self.settings:
            market |= {"agents": None, "shares": f"{self.settings['shares']:.15g}"}
        if "events" in self.settings:
            market["events"] = self.settings["events_file"] or "EVENTS.csv"
        return {"model": model and self.name, **market, "volume": not declined}


class _OfScenario(Description):
    has_sentiments, follows_dates = False, True

    def reading(self, name: str, value: float, context: Context) -> str:
        about, series = self.settings["scenario"], self.series
        text = about["readings"].get(name, "")
        if name not in about["times"] or series.dates is None:
            return text
        return f"{text}: about {series.labels[min(max(round(value), 0) + 1, len(series) - 1)]}"

    def advice(self, failed: set[str]) -> str:
        return "Let more of the scenario's numbers be unknown, or let psi wander."

    def source(self) -> tuple[str, str]:
        return self.settings["scenario"]["source"], self.settings["scenario"]["text"]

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
        about = self.settings["scenario"]
        path = "SCENARIO.toml" if about["source"] == INLINE else about["source"]
        return {"scenario": path, **about["changes"]}


class _OfExternalModel(Description):
    has_market = has_sentiments = False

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


def describe(name: str, settings: Mapping[str, Any], series: PriceSeries) -> Description:
    kinds = {"scenario": _OfScenario, "simulator": _OfExternalModel}
    kind = next((kind for key, kind in kinds.items() if key in settings), Description)
    return kind(name, settings, series)
