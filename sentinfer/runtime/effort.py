"""The budget of effort: how many draws, paths and iterations each stage of a job may spend.

The defaults are those at which the docs' figures were measured. Tests of options, files and wording
run under a far smaller budget, by `with spending(...)`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Effort:
    """One count for each stage."""

    # The pilot rounds.
    planned_rounds: int = 3
    edge_rounds: int = 2  # Further ones, while the posterior is at the edge of the simulations.
    narrowing_rounds: int = 12  # Likewise, while it is too wide.
    prior_simulations: int = 300  # Where the rounds themselves start from the networks' guess.
    replicates: int = 100  # Draws at which the market runs twice, to test the posterior's width.
    regression_iterations: int = 8
    half_samples: int = 4  # For the Monte Carlo error of a synthetic likelihood.
    local_rounds: int = 8  # At most, in their place, where networks know all but a few parameters.
    # The engines.
    emcee_draws: int = 1000  # In each chain.
    emcee_burn_in: int = 60
    abc_draws: int = 500  # In each chain.
    abc_oversampling: int = 3  # Particles for each draw, until the last stage.
    abc_moves: int = 8  # At most, in the last stage.
    noise_simulations: int = 500  # That measure the noise of the networks' learned summaries.
    needs_convergence: bool = True  # A budget may be too small for any fit to converge.
    # The checks.
    predictive_runs: int = 150  # For each chain.
    predictive_kept: int = 50  # Of those, whose prices are stored.
    gain_simulations: int = 40  # That turn a driver's slopes at leads and lags into effects.
    classifiers: int = 4  # That tell models apart.
    # Sentiment by day, and updates.
    filters: int = 40  # Posterior draws at which `attention`'s filter runs.
    paths_per_filter: int = 4
    newton_steps: int = 8  # At most, for the coefficients of bars and events.
    gibbs_burn_in: int = 25
    risk_paths: int = 10_000  # Value at risk then has a Monte Carlo error of about 2 % of itself.

    def draws(self, method: str) -> int:
        """The default number in each of a method's chains."""
        return self.abc_draws if method == "abc" else self.emcee_draws


FULL = Effort()
_EFFORT = ContextVar("effort", default=FULL)


def effort() -> Effort:
    """The budget in force, which a job's threads share."""
    return _EFFORT.get()


@contextmanager
def spending(budget: Effort) -> Iterator[None]:
    token = _EFFORT.set(budget)
    try:
        yield
    finally:
        _EFFORT.reset(token)
