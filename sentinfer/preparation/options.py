"""The checked values of a fit's options, which `sentinfer.options.fitting` declares."""

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from sentinfer.errors import InputError
from sentinfer.inference.engines import METHODS
from sentinfer.models import Model, find_model
from sentinfer.models.additions import Additions
from sentinfer.models.foreign_priors import as_priors
from sentinfer.models.priors import median_of
from sentinfer.models.scenario import scenario_model
from sentinfer.models.template import Template
from sentinfer.options.declaring import OptionValues, declared
from sentinfer.options.fitting import AUTO, FitOptions, RunOptions
from sentinfer.options.reading import ReadOptions
from sentinfer.preparation.additions import additions_of
from sentinfer.preparation.drivers import JoinedDriver, as_drivers, join_drivers
from sentinfer.preparation.shares import share_count
from sentinfer.prices.read import read_benchmark
from sentinfer.prices.series import PriceSeries, moment
from sentinfer.runtime.arrays import Dates
from sentinfer.runtime.seeds import checked_seed
from simulator import Market
from simulator.errors import whole_number
from simulator.market import MAX_SETTLED_AGENTS

_OF_A_FIT = {
    name: option
    for name, option in declared(FitOptions).items()
    if name not in declared(RunOptions) | declared(ReadOptions)
}


def _by_name(option: str, given: Any) -> dict[str, Any]:
    try:
        return {} if given is None else dict(given)
    except (TypeError, ValueError):
        raise InputError(
            f"{option} must be a mapping by parameter, such as {{'rho': ...}}, not {given!r:.60}"
        ) from None


class Options(OptionValues, options=_OF_A_FIT):
    """Has an attribute for each option of `fit`, but for those of reading and of running.

    None leaves a value to suit the series. `benchmark` becomes a `PriceSeries` and `balance` text.
    `events` stay as given, until a series makes them an array of dates. Likewise `drivers`, until
    `with_drivers_on` moves them to `joined`.
    """

    events_file: str | None = None
    joined: tuple[JoinedDriver, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """From the keywords that a job was given."""
        return cls(**{name: value for name, value in given.items() if name in _OF_A_FIT})

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self) if each.type is bool):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r:.40}")
        if self.scenario is not None and self.model != AUTO:
            raise InputError("--scenario takes the place of --model: give one of them")
        if not isinstance(self.bank, str | os.PathLike | None):
            raise InputError(f"bank must be a folder, not {self.bank!r:.40}")
        if self.bank is not None and Path(self.bank).is_file():
            raise InputError(
                f"--bank needs a folder of trained networks, and {self.bank} is a file"
            )
        if self.method != "both" and self.method not in METHODS:
            raise InputError(f"method must be both, emcee or abc, not {self.method!r}")
        if self.shares is not None and self.scenario is not None:
            raise InputError("--shares needs the attention model: a scenario does not fit turnover")
        if self.shares is not None and self.agents is not None:
            raise InputError("with --shares, the number of agents is fitted: leave out --agents")
        if self.shares is not None and not self.volume:
            raise InputError("--shares needs volume, so it cannot go with --no-volume")
        whole_number("agents", self.market.agents, 10, MAX_SETTLED_AGENTS)
        vars(self).update(
            benchmark=None if self.benchmark is None else read_benchmark(self.benchmark),
            drivers=as_drivers(self.drivers),
            model=find_model(self.model) if isinstance(self.model, Model) else self.model,
            priors=as_priors(_by_name("priors", self.priors)),  # Once, since PyMC's are slow.
            fixed=_by_name("fixed", self.fixed),
            shares=None if self.shares is None else share_count(self.shares),
            balance=None if self.balance is None else str(moment("--balance", self.balance)),
            seed=checked_seed(self.seed),
            simulations=whole_number("simulations", self.simulations, 1000, 1_000_000),
            draws=None if self.draws is None else whole_number("draws", self.draws, 200, 200_000),
        )

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(METHODS) if self.method == "both" else (self.method,)

    @property
    def market_changes(self) -> dict[str, Any]:
        given = {each.name: getattr(self, each.name) for each in fields(Market)}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def market(self) -> Market:
        """With the usual value for whatever was not given."""
        return Market(**self.market_changes)

    @property
    def additions(self) -> Additions:
        return additions_of(self.joined, self.feedback)

    @property
    def why_no_volume(self) -> str | None:
        return None if self.volume else "--no-volume was given"

    def with_drivers_on(self, series: PriceSeries) -> tuple["Options", list[str]]:
        """With its drivers joined to these rows and their priors among its own, and any notes."""
        if not self.drivers:
            return self, []
        joined, notes = join_drivers(series, self.drivers)
        priors = {each.parameter: each.prior for each in joined if each.prior is not None}
        fixed = {each.parameter: each.fixed for each in joined if each.fixed is not None}
        if twice := {*priors, *fixed} & {*self.priors, *self.fixed}:
            raise InputError(f"{twice.pop()} is given twice: with its driver, and by its name")
        changed = {"priors": self.priors | priors, "fixed": self.fixed | fixed}
        return replace(self, drivers=(), joined=joined, **changed), notes

    def with_scenario_as_model(self, steps: int | None, dates: Dates | None) -> "Options":
        """The market's options replace the scenario's own values."""
        if self.scenario is None:
            return self
        template = Template.read(self.scenario, self.market_changes)
        priors = template.priors | as_priors(self.priors)
        typical = {name: median_of(prior) for name, prior in priors.items()} | dict(self.fixed)
        model = scenario_model(template, typical, steps, dates, self.market_changes)
        return replace(self, model=model, scenario=None, **vars(model.market))
