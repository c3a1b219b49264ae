"""From what the user asked for to a plan for one series: its model, market and use of volume."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from sentinfer.errors import InputError
from sentinfer.inference.screen import beyond_drift
from sentinfer.inference.setup import DEFAULT_SIMULATIONS, Setup
from sentinfer.inference.suitability import given_market, market_for
from sentinfer.inference.volume import Volume, usable_volume, why_unusable
from sentinfer.models import MODELS, Model, find_model
from sentinfer.models.foreign_priors import PriorLike, as_priors
from sentinfer.models.own_summaries import without_volume
from sentinfer.models.priors import median_of
from sentinfer.models.scenario import ScenarioModel, scenario_model
from sentinfer.models.template import Template
from sentinfer.prices import PriceSeries
from sentinfer.prices.given import Dates
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.wording import listed
from simulator import Market

AUTO = "auto"
PLAIN, RICH = "drift", "attention"  # What it chooses between.
_SHARE_FOR_RICH = 0.25  # Of a batch. The screen stops a few plain series by chance.


@dataclass(frozen=True, eq=False)
class Plan:
    """One fit, ready to run.

    Attributes:
        volume: As it is fitted, or None.
        warnings: About the series, and how its market was chosen.
        model_reason: Why "auto" chose this model, where it was asked to.
        volume_note: Whether volume is fitted, and why not.
    """

    series: PriceSeries
    setup: Setup
    volume: Volume | None = None
    warnings: Sequence[str] = ()
    model_reason: str | None = None
    volume_note: str | None = None


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `fit` that shape a posterior. None leaves a value to suit the series."""

    model: str | Model
    scenario: PathLike | None = None
    priors: Mapping[str, PriorLike] | None = None
    fixed: Mapping[str, float] | None = None
    agents: int | None = None
    sigma_calm: float | None = None
    rate: float | None = None
    volume: bool = True
    method: str = "emcee"
    simulations: int = DEFAULT_SIMULATIONS
    draws: int | None = None
    model_reason: str | None = None

    def __post_init__(self) -> None:
        if self.volume not in (True, False):
            raise InputError(f"volume must be True or False, not {self.volume!r:.40}")
        if self.scenario is not None and self.model != AUTO:
            raise InputError("--scenario takes the place of --model: give one of them")
        given_market(self.agents, self.sigma_calm, self.rate)
        object.__setattr__(self, "priors", as_priors(self.priors or {}))  # PyMC's are slow.

    def with_scenario_for(self, steps: int | None, dates: Dates | None) -> "Request":
        """With any scenario made into a model. The market's options replace its own values."""
        if self.scenario is None:
            return self
        given = {"agents": self.agents, "sigma_calm": self.sigma_calm, "rate": self.rate}
        changes = {name: value for name, value in given.items() if value is not None}
        template = Template.read(self.scenario, changes)
        priors = template.priors | as_priors(self.priors or {})
        typical = {name: median_of(prior) for name, prior in priors.items()}
        model = scenario_model(template, typical | dict(self.fixed or {}), steps, dates, changes)
        return replace(self, model=model, scenario=None, **vars(model.market))

    def setup(self, market: Market | None = None, volume: bool | None = None) -> Setup:
        """In this market, or the one given; and with volume if the series has it."""
        market = market or given_market(self.agents, self.sigma_calm, self.rate)
        model, volume = find_model(self.model), self.volume if volume is None else volume
        fixed = dict(self.fixed or {})
        if model.uses_volume and not volume:
            groups = tuple(name for name in model.extra_summaries if name != "volume")
            own = model.summaries and partial(without_volume, model.summaries)
            model = replace(model, extra_summaries=groups, summaries=own)
        if not volume or self.sigma_calm is not None:
            held = model.market_values(market)
            fixed = {name: held[name] for name in held if name not in (self.priors or {})} | fixed
        return Setup.choose(
            model, market, self.priors, fixed, self.method, self.simulations, self.draws
        )

    def with_model_for(self, all_series: Sequence[PriceSeries]) -> "Request":
        """With one model for all these series in place of "auto"."""
        if self.model != AUTO:
            return self
        found = [signs for series in all_series if (signs := self._screen(series))]
        plain, rich = (set(MODELS[name].default_priors(Market())) for name in (PLAIN, RICH))
        asked = sorted((rich - plain) & {*(self.priors or {}), *(self.fixed or {})})
        if found and len(all_series) == 1:
            model, why = RICH, f"{found[0]}, which {PLAIN} cannot make"
        elif found and len(found) >= _SHARE_FOR_RICH * len(all_series):
            share = f"{len(found):,} of {len(all_series):,}"
            model, why = RICH, f"{share} series show what {PLAIN} cannot make"
        elif asked:
            model, why = RICH, f"{PLAIN} has no {listed(asked)}"
        else:
            model, why = PLAIN, "a quick screen found nothing that it cannot make"
        return replace(self, model=model, model_reason=f"Chose {model}: {why}.")

    def plan(self, series: PriceSeries) -> Plan:
        request = self.with_scenario_for(len(series) - 1, series.dates).with_model_for([series])
        model = find_model(request.model)
        if not model.uses_volume:
            unused = f"the {model.name} model has no use for it"
        else:
            unused = (why_unusable(series) or "") if self.volume else "--no-volume was given"
        calm_fitted = not unused and "sigma_calm" in model.market_values(Market())
        market, warnings = market_for(
            series,
            request.agents,
            request.sigma_calm,
            request.rate,
            calm_fitted,
            model.widens_with_psi,
        )
        data = f"prices alone, without volume: {unused}" if unused else "prices and volume"
        volume = None if unused else usable_volume(series)
        warnings += volume.warnings if volume else []
        warnings += model.warnings if isinstance(model, ScenarioModel) else []
        setup = request.setup(market, volume is not None)
        return Plan(series, setup, volume, warnings, request.model_reason, f"Fitted to {data}.")

    def _screen(self, series: PriceSeries) -> str | None:
        try:
            market, _ = market_for(series, self.agents, self.sigma_calm, self.rate)
        except InputError:  # Its own plan will give the reason.
            return None
        volume = usable_volume(series) if self.volume else None
        return beyond_drift(series.prices, volume.filled if volume else None, market.rate)
