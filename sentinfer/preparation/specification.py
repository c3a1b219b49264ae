"""What a fit was: its model, its market, its prices, its options and its route.

This is the one place where that becomes JSON, and where JSON becomes that. To keep something new,
declare a field with `_setting`. An option of the same name then fills it, its annotation checks it
when a fit is loaded, and a fit that was saved without it gets its default.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, cast

from sentinfer.inference.pilot import Route
from sentinfer.models.base import ModelKind
from sentinfer.models.parameters import Parameters
from sentinfer.models.plain.particle_filter import ParticleFilter
from sentinfer.models.scenario import ScenarioRecord
from sentinfer.preparation.daily_cycle import DailyCycle, TimeOfDay
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.prices.provenance import Provenance
from simulator import Market

_DERIVED = {"agents", "sigma_calm", "rate", "priors", "fixed", "prior_quantiles", "scenario"}


def _setting(
    default: Any, key: str | None = None, *, always: bool = False, flag: bool = False
) -> Any:
    """A plain JSON value in `settings`.

    Unless `always`, it is left out at its default, so that a job begun without it resumes. A `flag`
    is repeated as it stands in the report's command.
    """
    return field(default=default, metadata={"key": key, "always": always, "flag": flag})


@dataclass(frozen=True, kw_only=True)
class Specification:
    """A long job has one too, for what all its fits share, with no prices and no route.

    Attributes:
        provenance: Of the prices.
        route: None where it is not known.
        route_note: Why networks that were at hand did not serve.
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
    from_scratch: bool = _setting(False, flag=True)
    ohlc: bool = _setting(True, flag=True)
    method: str = _setting("emcee", always=True, flag=True)
    simulations: int = _setting(0, always=True, flag=True)
    draws: int | None = _setting(None, always=True, flag=True)
    fits_volume: bool = _setting(False, "volume")
    filter_name: str = _setting(ParticleFilter.NAME, "tracker")
    simulator: str | None = _setting(None)
    shares: float | None = _setting(None)
    events: list[str] | None = _setting(None)
    events_file: str | None = _setting(None)
    benchmark: str | None = _setting(None, flag=True)
    reads_bars: bool = _setting(False)
    balance: str | None = _setting(None, flag=True)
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
            fits_volume=experiment.fits_volume,
            **chosen | _from_settings(experiment.model.settings()),
        )

    @property
    def daily_cycle(self) -> DailyCycle:
        return DailyCycle(self.overnight_scale, cast(TimeOfDay | None, self.time_of_day))

    def settings(self) -> dict[str, Any]:
        """The `settings` of `summary.json` and of `FitResult`."""
        plain = {
            _KEYS[each.name]: getattr(self, each.name)
            for each in fields(self)
            if each.metadata
            and (each.metadata["always"] or getattr(self, each.name) != each.default)
        }
        if self.events is not None:
            plain["events_file"] = self.events_file
        scenario = {"scenario": asdict(self.scenario)} if self.scenario else {}
        return (
            asdict(self.market) | self.parameters.describe() | scenario | plain | dict(self.other)
        )

    def flags(self) -> dict[str, Any]:
        """The options that repeat it, other than those of the model and of the prices."""
        return {x.name: getattr(self, x.name) for x in fields(self) if x.metadata.get("flag")}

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
    known = {*_DERIVED, *_KEYS.values()}
    return found | {"other": {key: value for key, value in settings.items() if key not in known}}
