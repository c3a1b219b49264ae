"""One series, made ready to fit: its model, its market, and its volume."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from sentinfer.errors import InputError
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.models import MODELS, Model, find_model
from sentinfer.models.base import ModelKind
from sentinfer.models.states import DRAWS, States
from sentinfer.options.fitting import AUTO
from sentinfer.preparation.aligning import aligned
from sentinfer.preparation.balance import Balance, find_balance, from_balance, with_psi_moved
from sentinfer.preparation.benchmark import Benchmark, notes_on_use
from sentinfer.preparation.daily_cycle import DailyCycle
from sentinfer.preparation.events import checked_events, events_for
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.first_estimates import with_first_estimates
from sentinfer.preparation.history import history_of
from sentinfer.preparation.market import market_for, refuse_unfittable
from sentinfer.preparation.options import Options
from sentinfer.preparation.screen import Screen, screen
from sentinfer.preparation.shares import refuse_absurd_turnover, trading_days_per_step
from sentinfer.preparation.spacing import refuse_unclear_weeks
from sentinfer.preparation.specification import Specification
from sentinfer.preparation.volume import Volume, usable_volume, why_unusable
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.prices.read import read_again
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.wording import listed
from simulator import Market, settled_portfolios

PLAIN, RICH = "drift", "attention"  # What "auto" chooses between.
_ENOUGH_PRICES = 250
_SHARE_FOR_RICH = 0.25  # Of a batch. The screen stops a few plain series by chance.


@dataclass(frozen=True, eq=False)
class Plan:
    """One fit, ready to run.

    Attributes:
        volume: As it is fitted, or None.
        warnings: About the series, and how its market was chosen.
        model_reason: Why "auto" chose this model, where it was asked to.
        volume_note: Whether volume is fitted, and why not.
        daily_cycle: For bars within a day, the widths that are taken out of their returns.
        balance: Where the user chose one. `experiment` counts psi from the first day even so.
        guess: At the parameters of any additions, as z, once the plan is `aimed`.
    """

    options: Options
    series: PriceSeries
    experiment: Experiment
    volume: Volume | None = None
    warnings: Sequence[str] = ()
    model_reason: str | None = None
    volume_note: str | None = None
    daily_cycle: DailyCycle = field(default_factory=DailyCycle)
    balance: Balance | None = None
    benchmark: Benchmark | None = None
    guess: Gaussian | None = None

    @cached_property
    def net(self) -> PriceSeries:
        """The series, net of any benchmark."""
        return self.benchmark.net(self.series) if self.benchmark else self.series

    @cached_property
    def fitted(self) -> PriceSeries:
        """The series as the model sees it."""
        return self.daily_cycle.taken_out(self.net, self.series._timetable)

    @cached_property
    def specification(self) -> Specification:
        """What a saved fit keeps of the plan, but for the route, which is known once it has run."""
        options, series = self.options, self.series
        spec = Specification.of(options, self.experiment)
        if balance := self.balance:
            parameters = with_psi_moved(spec.parameters, -balance.offset)
            spec = replace(
                spec,
                parameters=parameters,
                balance=balance.date,
                balance_ratio=balance.ratio,
                psi_offset=balance.offset,
            )
        can_read_bars = "bars" in self.experiment.model.parts.extras
        return replace(
            spec,
            provenance=series._provenance,
            reading=series.options,
            overnight_scale=self.daily_cycle.night,
            time_of_day=self.daily_cycle.time_of_day,
            reads_bars=options.ohlc and can_read_bars and self.net.high is not None,
        )

    @property
    def return_sd(self) -> float:
        return float(np.diff(np.log(self.fitted.prices)).std())

    def aimed(self) -> "Plan":
        """The plan with first estimates of any additions."""
        if not self.experiment.additions:
            return self
        experiment, guess = with_first_estimates(self.experiment, *self.as_run())
        return replace(self, experiment=experiment, guess=guess)

    def observed(self) -> Floats:
        """The series' summaries."""
        return self.experiment.summarise(*self.as_run())[0]

    def as_run(self) -> tuple[Floats, Floats | None]:
        """Its prices and volume as one run. Given shares, the volume is in the market's own."""
        market, volume = self.experiment.market, None
        if self.volume:
            volume = self.volume.filled[None]
            if self.options.shares is not None:
                total = settled_portfolios(market.agents, market.sigma_calm).shares.sum()
                volume *= np.float32(self.volume.unit / float(self.options.shares)) * total
        return self.fitted.prices[None], volume

    def estimate_states(self, z: Floats, rng: np.random.Generator) -> States:
        """The series' sentiment at each step, over some of these posterior draws."""
        experiment, volume = self.experiment, self.volume.known if self.volume else None
        points = experiment.parameters.points(rng.choice(z, DRAWS))
        history = history_of(self.net, volume, self.specification, self.series._timetable)
        states = experiment.model.estimate_states(history, points, rng)
        return replace(states, by_step=from_balance(states.by_step, self.specification.psi_offset))


class Prepared:
    """A series that can be fitted, and what is worked out from it once, whatever the model.

    It takes the market of the longer series that it lies `within`, if one is given. `source` is
    what it was cut from, where a date of balance may lie.
    """

    def __init__(
        self,
        series: PriceSeries,
        options: Options,
        notes: Sequence[str] = (),
        within: "Prepared | None" = None,
        source: PriceSource | None = None,
    ) -> None:
        refuse_unfittable(series)
        if options.events is not None or options.drivers:
            refuse_unclear_weeks(series)
        self.series, self.notes, self._within = series, notes, within
        self._source = source
        if (given := options.events) is not None:
            file = os.fspath(given) if isinstance(given, str | os.PathLike) else None
            events, warnings = events_for(series, given)
            options = replace(options, events=events, events_file=file)
            self.notes = [*notes, *warnings, *checked_events(series, events)]
        options, of_drivers = options.with_drivers_on(series)
        self.notes = [*self.notes, *of_drivers]
        self.options = options.with_scenario_as_model(len(series) - 1, series.dates)
        self.benchmark, self.net = None, series
        if options.benchmark is not None:
            index, more = aligned(series, options.benchmark)
            self.benchmark = Benchmark.of(series, index)
            self.net = self.benchmark.net(series)
            self.notes = [*self.notes, *more, *notes_on_use(series, index)]

    @cached_property
    def volume(self) -> Volume | None:
        return usable_volume(self.net) if self.options.volume else None

    @property
    def why_no_volume(self) -> str | None:
        return self.options.why_no_volume or why_unusable(self.series)

    @cached_property
    def daily_cycle(self) -> DailyCycle:
        return DailyCycle.of((self._within or self).net)

    @cached_property
    def fitted(self) -> PriceSeries:
        return self.daily_cycle.taken_out(self.net, self.series._timetable)

    def screen(self) -> Screen:
        volume = self.volume.filled if self.volume else None
        return screen(self.fitted.prices, volume, self.options.market.rate)

    def market(
        self, models: Sequence[Model], calm_fitted: bool = False
    ) -> tuple[Market, list[str]]:
        """The market in which to run these models, and what the user should know."""
        series, options, notes = self.series, self.options, [*self.notes]
        if len(series) < _ENOUGH_PRICES:
            notes.append(f"With only {len(series)} prices, much of the answer will be the prior's.")
        if any(model.parts.market_use.options for model in models):
            market, more = market_for((self._within or self).fitted, options, calm_fitted)
            return market, notes + more
        if options.market != Market():
            notes.append("agents, sigma_calm and rate were ignored: the model runs no such market.")
        return Market(), notes

    def plan(self, model: str | Model | None = None, reason: str | None = None) -> Plan:
        """The plan for this model, or else for the one that the options ask for."""
        if model is None:
            model, reason = choose_model(self.options, [self])
        series, options, model = self.series, self.options, find_model(model)
        unused = self.why_no_volume
        unused = unused if model.uses_volume else f"the {model.name} model has no use for it"
        volume = None if unused else self.volume
        if volume and model.summaries:  # A user's own summaries may be about the calendar.
            volume = volume.with_calendar(series)
        if options.shares is not None:
            model = model.with_shares(trading_days_per_step(series))
            if volume is None:
                raise InputError(f"--shares needs volume, which cannot be fitted here: {unused}")
            refuse_absurd_turnover(series, volume, float(options.shares))
        if options.events is not None and "events" not in model.parts.extras:
            raise InputError(
                f"--events needs the attention model: {model.name} has no use for them"
            )
        calm_fitted = not unused and "sigma_calm" in model.market_values(Market())
        market, warnings = self.market([model], calm_fitted)
        warnings += [*(volume.warnings if volume else ()), *model.notes]
        options = replace(options, model=model)
        experiment = Experiment.of(options, len(series) - 1, market, unused)
        warnings += experiment.trial
        data = f"prices alone, without volume: {unused}" if unused else "prices and volume"
        if volume and volume.effects:
            data += f", less the effects on volume of {listed(list(volume.effects))}"
        # A scenario, or a user's own simulator, may have nights of its own.
        cycle = self.daily_cycle if model.parts.filter else DailyCycle()
        plan = Plan(
            options,
            series,
            experiment,
            volume,
            warnings,
            reason,
            f"Fitted to {data}.",
            cycle,
            benchmark=self.benchmark,
        )
        return plan if options.balance is None else self._with_balance(plan)

    def _with_balance(self, plan: Plan) -> Plan:
        experiment, options = plan.experiment, plan.options
        if experiment.model.kind is not ModelKind.BUILT_IN:
            raise InputError(
                "--balance needs a built-in model, whose psi counts from the first day"
            )
        # Beyond the window, nothing is known of the price net of a benchmark.
        wider = partial(read_again, self.series, self.net if self.benchmark else self._source)
        rate = experiment.market.rate
        balance = find_balance(self.net, options.balance, rate, plan.daily_cycle, wider)
        if self.benchmark:
            price = self.series.prices[self.series.labels.index(balance.date)]
            balance = replace(balance, ratio=float(price / self.series.prices[0]))
        if "psi" in {*options.priors, *options.fixed}:  # The user gave those from their own date.
            moved = with_psi_moved(experiment.parameters, balance.offset)
            experiment = replace(experiment, parameters=moved)
        return replace(plan, experiment=experiment, balance=balance)


def choose_model(options: Options, series: Sequence[Prepared]) -> tuple[str | Model, str | None]:
    """One model for all these series, and why "auto" chose it, where it was asked to."""
    if options.model != AUTO:
        return options.model, None
    screens = [each.screen() for each in series]
    found = [each.signs for each in screens if each.signs]
    unsure = sum(not each.rules_out_attention for each in screens)
    plain, rich = (set(MODELS[name].default_priors(Market())) for name in (PLAIN, RICH))
    asked = sorted((rich - plain) & {*options.priors, *options.fixed})
    for option in ("shares", "events"):
        if any(getattr(each.options, option) is not None for each in series):
            asked.append(f"use for --{option}")
    if any(each.volume and "rho" in each.options.additions.drivers.targets for each in series):
        asked.append("use for volume, in which a driver on rho shows")
    if found and len(series) == 1:
        model, why = RICH, f"{found[0]}, which {PLAIN} cannot make"
    elif found and len(found) >= _SHARE_FOR_RICH * len(series):
        model, why = RICH, f"{len(found):,} of {len(series):,} series show what {PLAIN} cannot make"
    elif asked:
        model, why = RICH, f"{PLAIN} has no {listed(asked)}"
    elif unsure and unsure >= _SHARE_FOR_RICH * len(series):
        model, why = RICH, "a quick screen could not rule out turbulent spells"
    else:
        model, why = PLAIN, "a quick screen ruled out turbulent spells"
    return model, f"Chose {model}: {why}."
