"""From prices to posteriors. Every command that infers anything comes through `infer`."""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from sentinfer.arrays import Floats
from sentinfer.bank import Bank
from sentinfer.engines import DEFAULT_DRAWS, ENGINES
from sentinfer.engines.base import CHAINS
from sentinfer.errors import FitError, InputError
from sentinfer.experiment import Experiment
from sentinfer.models import Model, find_model
from sentinfer.models.base import Parameters, choose_parameters
from sentinfer.models.priors import Prior
from sentinfer.pilot import run_pilot
from sentinfer.reach import outside_prior
from sentinfer.seeds import stream
from sentinfer.shared_bank import SharedBank
from sentinfer.workers import Workers
from simulator import Market, settled_portfolios
from simulator.errors import whole_number
from simulator.market import MAX_SETTLED_AGENTS

DEFAULT_SIMULATIONS = 6000


@dataclass(frozen=True)
class Setup:
    """Every choice that shapes a posterior, other than the prices and the seed."""

    model: Model
    parameters: Parameters
    market: Market
    method: str
    simulations: int
    draws: int | None

    @classmethod
    def choose(
        cls,
        model: str | Model,
        market: Market,
        priors: Mapping[str, Prior | str] | None = None,
        fixed: Mapping[str, float] | None = None,
        method: str = "emcee",
        simulations: int = DEFAULT_SIMULATIONS,
        draws: int | None = None,
    ) -> "Setup":
        """Check the user's choices."""
        if method != "both" and method not in ENGINES:
            raise InputError(f"method must be both, emcee or abc, not {method!r}")
        model = find_model(model)
        whole_number("agents", market.agents, 10, MAX_SETTLED_AGENTS)
        return cls(
            model,
            choose_parameters(model, market, priors, fixed),
            market,
            method,
            whole_number("simulations", simulations, 1000, 1_000_000),
            None if draws is None else whole_number("draws", draws, 200, 200_000),
        )

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(ENGINES) if self.method == "both" else (self.method,)

    def experiment(self, steps: int) -> Experiment:
        settled_portfolios(self.market.agents, self.market.sigma_calm)  # Once, not in each thread.
        return Experiment(self.model, self.parameters, self.market, steps)

    def describe(self) -> dict[str, Any]:
        """The choices as JSON values. JSON has no infinity, so that is the text "inf"."""
        fixed = self.parameters.fixed
        return {
            "method": self.method,
            "agents": int(self.market.agents),
            "sigma_calm": float(self.market.sigma_calm),
            "rate": float(self.market.rate),
            "priors": {name: str(prior) for name, prior in self.parameters.priors.items()},
            "fixed": {name: "inf" if math.isinf(value) else value for name, value in fixed.items()},
            "simulations": self.simulations,
            "draws": self.draws,
        }


@dataclass(frozen=True, eq=False)
class Posterior:
    """One engine's answer.

    Attributes:
        draws: Each free parameter's values, as (chain, draw).
        simulations: Runs of the market behind it, the shared pilot rounds included.
        failed: How many of those overflowed or could not run.
        stats: The sampler's own value for each draw, as (chain, draw).
    """

    draws: dict[str, Floats]
    simulations: int
    failed: int
    stats: dict[str, Floats]
    diagnostics: dict[str, float]


@dataclass(frozen=True, eq=False)
class Inference:
    posteriors: dict[str, Posterior]
    simulations: int  # In all, with the pilot rounds counted once.
    problems: list[str] = field(default_factory=list)


def one_blas_thread() -> AbstractContextManager[object]:
    """Small matrices gain nothing from threads, whose number would change the rounding."""
    return threadpool_limits(1, user_api="blas")


def infer(
    setup: Setup, prices: Floats, seed: int, workers: Workers, shared: SharedBank | None = None
) -> Inference:
    """Run the pilot rounds, then each engine. One engine's failure spares the other's answer."""
    experiment = setup.experiment(len(prices) - 1)
    summaries = experiment.summarise(prices[None])[0]
    posteriors, problems = {}, []

    def warn_early(prior_bank: Bank) -> None:
        for warning in outside_prior(prior_bank, summaries):
            problems.append(warning)
            workers.progress.note(f"Warning: {warning}")

    with one_blas_thread():
        rng = stream(seed, "pilot")
        if shared and (pilot := shared.pilot(summaries, stream(seed, "shared pilot"))):
            warn_early(shared.bank)
        else:
            pilot = run_pilot(experiment, summaries, setup.simulations, rng, workers, warn_early)
        total = pilot.simulations
        for method in setup.methods:
            draws = math.ceil(setup.draws / CHAINS) if setup.draws else DEFAULT_DRAWS[method]
            try:
                samples = ENGINES[method](experiment, pilot, draws, stream(seed, method), workers)
            except FitError as error:
                problems.append(str(error))
                continue
            total += samples.simulations
            posteriors[method] = Posterior(
                setup.parameters.values(samples.scores),
                pilot.simulations + samples.simulations,
                pilot.failed + samples.failed,
                samples.stats,
                samples.diagnostics,
            )
    if not posteriors:
        raise FitError(problems[-1])
    return Inference(posteriors, total, problems)
