"""The choices behind a fit, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sentinfer.errors import InputError
from sentinfer.inference.engines import ENGINES
from sentinfer.inference.experiment import Experiment
from sentinfer.models import Model, find_model
from sentinfer.models.built_in import BuiltIn
from sentinfer.models.foreign_priors import PriorLike
from sentinfer.models.parameters import Parameters, choose_parameters
from sentinfer.models.scenario import ScenarioModel
from sentinfer.summaries import summary_names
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
        priors: Mapping[str, PriorLike] | None = None,
        fixed: Mapping[str, float] | None = None,
        method: str = "emcee",
        simulations: int = DEFAULT_SIMULATIONS,
        draws: int | None = None,
    ) -> "Setup":
        """Check the user's choices."""
        if method != "both" and method not in ENGINES:
            raise InputError(f"method must be both, emcee or abc, not {method!r}")
        model = find_model(model)
        summary_names(model.extra_summaries)  # Refuses a group that does not exist.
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

    @property
    def has_tried_priors(self) -> bool:
        """Whether they are a built-in model's own, which its calibration has covered."""
        defaults = self.model.default_priors(self.market) if isinstance(self.model, BuiltIn) else {}
        return all(prior == defaults.get(name) for name, prior in self.parameters.priors.items())

    def experiment(self, steps: int) -> Experiment:
        settled_portfolios(self.market.agents, self.market.sigma_calm)  # Once, not in each thread.
        return Experiment(self.model, self.parameters, self.market, steps)

    def describe(self) -> dict[str, Any]:
        """The choices as JSON values."""
        # These stand only where they matter, so that work saved without them still resumes.
        later = {
            "volume": self.model.uses_volume,
            "tracker": self.model.tracker,
            "scenario": isinstance(self.model, ScenarioModel) and self.model.about,
        }
        return {
            "method": self.method,
            "agents": int(self.market.agents),
            "sigma_calm": float(self.market.sigma_calm),
            "rate": float(self.market.rate),
            **self.parameters.describe(),
            "simulations": self.simulations,
            "draws": self.draws,
        } | {key: value for key, value in later.items() if value not in (False, "walk")}
