"""What a fit was: its model, its market, its prices, its options and its route.

This is the one place where that becomes JSON, and where JSON becomes that. An option is kept here
if its declaration says that it is `saved`. To keep something that a fit works out, declare a field
with `_setting`. Either is checked against its type on loading, and gets its default in a fit that
was saved without it.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, cast

from sentinfer.inference.pilot import Route
from sentinfer.models.base import ModelKind
from sentinfer.models.parameters import Parameters
from sentinfer.models.plain.particle_filter import ParticleFilter
from sentinfer.models.scenario import ScenarioRecord
from sentinfer.options.declaring import OptionValues, declared
from sentinfer.options.fitting import FitOptions
from sentinfer.preparation.daily_cycle import DailyCycle, TimeOfDay
from sentinfer.preparation.drivers import JoinedDriver
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.prices.provenance import Provenance
from simulator import Market

_DERIVED = {
    "agents",
    "sigma_calm",
    "rate",
    "priors",
    "fixed",
    "prior_quantiles",
    "scenario",
    "drivers",
}
SAVED = {name: option for name, option in declared(FitOptions).items() if option.saved != "never"}


class SavedOptions(OptionValues, options=SAVED):
    """The options that `settings` keeps as they were given."""


def _setting(default: Any, key: str | None = None) -> Any:
    """A JSON value in `settings`. It is left out at its default, so that older jobs resume."""
    return field(default=default, metadata={"key": key})


@dataclass(frozen=True, kw_only=True)
class Specification:
    """A long job has one too, for what all its fits share, with no prices and no route.

    Attributes:
        provenance: Of the prices.
        route: None where it is not known.
        route_note: Why networks that were at hand did not serve.
        drivers: With a value for each price. `settings` has their names, and `to_json` no more.
        filter_name: By this, a saved fit finds its filter again.
        simulator: The name of an external model's function.
        benchmark: The source of the index whose part was taken out.
        balance, balance_ratio, psi_offset: Those of a `Balance` that the user chose.
        overnight_scale, time_of_day: Those of the `DailyCycle` of bars within a day.
        automatic_rate: Whether the rate was set to the window's trend, and not by the user. Only
            saved fits have such a rate. Their psi is net of it, and no forecast extends it.
        reading: The options of `read_prices`.
        other: Settings that a user's subclass of `Model`, or another release, has added.
    """

    kind: ModelKind
    market: Market
    parameters: Parameters
    scenario: ScenarioRecord | None = None
    provenance: Provenance = field(default_factory=Provenance)
    route: Route | None = None
    route_note: str | None = None
    automatic_rate: bool = False
    drivers: tuple[JoinedDriver, ...] = ()
    options: SavedOptions = field(default_factory=SavedOptions)
    fits_volume: bool = _setting(False, "volume")
    filter_name: str = _setting(ParticleFilter.NAME, "tracker")
    simulator: str | None = _setting(None)
    shares: float | None = _setting(None)
    events: list[str] | None = _setting(None)
    events_file: str | None = _setting(None)
    benchmark: str | None = _setting(None)
    reads_bars: bool = _setting(False)
    balance: str | None = _setting(None)
    balance_ratio: float = _setting(1.0)
    psi_offset: float = _setting(0.0)
    overnight_scale: float | None = _setting(None)
    time_of_day: Mapping[str, Any] | None = _setting(None)  # A `TimeOfDay`.
    reading: dict[str, str] | None = _setting(None)
    other: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Options, experiment: Experiment) -> "Specification":
        """All that is known before there are prices."""
        chosen = {name: getattr(options, name) for name in _KEYS if hasattr(options, name)}
        if options.events is not None:
            chosen["events"] = [str(date).removesuffix("T00:00:00") for date in options.events]
        chosen["benchmark"] = options.benchmark and options.benchmark.source
        market = experiment.market
        return cls(
            kind=experiment.model.kind,
            market=Market(int(market.agents), float(market.sigma_calm), float(market.rate)),
            parameters=experiment.parameters,
            options=SavedOptions(**{name: getattr(options, name) for name in SAVED}),
            fits_volume=experiment.fits_volume,
            drivers=options.joined,
            **chosen | _from_settings(experiment.model.settings()),
        )

    @property
    def daily_cycle(self) -> DailyCycle:
        return DailyCycle(self.overnight_scale, cast(TimeOfDay | None, self.time_of_day))

    def settings(self) -> dict[str, Any]:
        """The `settings` of `summary.json` and of `FitResult`."""
        plain = {
            name: value
            for name, value in vars(self.options).items()
            if SAVED[name].saved == "always" or value != SAVED[name].default
        }
        plain |= {
            _KEYS[each.name]: getattr(self, each.name)
            for each in fields(self)
            if each.metadata and getattr(self, each.name) != each.default
        }
        if self.events is not None:
            plain["events_file"] = self.events_file
        if self.drivers:
            plain["drivers"] = [driver.describe() for driver in self.drivers]
        scenario = {"scenario": asdict(self.scenario)} if self.scenario else {}
        return (
            asdict(self.market) | self.parameters.describe() | scenario | plain | dict(self.other)
        )

    def to_json(self) -> dict[str, Any]:
        """Its part of `summary.json`."""
        return {
            "model_kind": self.kind.value,
            "route": self.route and self.route.value,
            "route_note": self.route_note,
            "automatic_rate": self.automatic_rate,
            "provenance": {k: v and str(v) for k, v in asdict(self.provenance).items()},
            "settings": self.settings(),
        }

    @staticmethod
    def fields_in(saved: Mapping[str, Any]) -> dict[str, Any]:
        """The inverse of `to_json`, as values for pydantic to check against the fields' types."""
        settings = saved["settings"]
        return _from_settings(settings) | {
            "kind": saved["model_kind"],
            "options": {name: settings[name] for name in SAVED if name in settings},
            "market": Market(*(settings[each.name] for each in fields(Market))),
            "parameters": Parameters.described_by(settings),
            **{key: saved[key] for key in ("route", "route_note", "automatic_rate", "provenance")},
        }


_KEYS = {x.name: x.metadata["key"] or x.name for x in fields(Specification) if x.metadata}


def _from_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that these settings give. One that they lack keeps its default."""
    found = {name: settings[key] for name, key in _KEYS.items() if key in settings}
    if scenario := settings.get("scenario"):
        found["scenario"] = ScenarioRecord(*(scenario[x.name] for x in fields(ScenarioRecord)))
    known = {*_DERIVED, *SAVED, *_KEYS.values()}
    return found | {"other": {key: value for key, value in settings.items() if key not in known}}
