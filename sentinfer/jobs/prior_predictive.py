"""The prior predictive distribution: the prices that a fit's priors imply before it sees any.

    parameters ~ prior,  prices ~ market(parameters)

Gabry, Simpson, Vehtari, Betancourt and Gelman (2019), J. R. Stat. Soc. A 182.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from sentinfer.diagnostics.predictive import Check, PredictiveCheck, replicated
from sentinfer.errors import InputError
from sentinfer.jobs.fitting import with_daily_cycle
from sentinfer.models import find_model
from sentinfer.options.declaring import takes_options
from sentinfer.options.fitting import AUTO, PriorPredictiveOptions, running_in
from sentinfer.options.reading import reading_in
from sentinfer.preparation.drivers import rows_under
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.market import FEWEST_PRICES, MOST_PRICES, read_to_fit
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import RICH, Prepared
from sentinfer.preparation.specification import Specification
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.report.prior_text import prior_view
from sentinfer.report.saved import Saved
from sentinfer.report.view import View
from sentinfer.runtime.files import json_values
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import stream
from sentinfer.store.record import FORMAT
from simulator.errors import whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_RUNS = 200  # With fewer, no real series could be found beyond them.
_MOST_RUNS, _MOST_PRICES_IN_ALL = 10_000, 25_000_000
_OF_INFERENCE = ("method", "simulations", "draws")  # Settings of a fit that mean nothing here.


@dataclass(frozen=True, eq=False, repr=False)
class PriorPredictive(Saved):
    """Runs of the market at draws from the priors. Nothing in it was fitted.

    Attributes:
        settings: The market, the priors and the fixed values.
        series: The real prices, net of any benchmark; or None.
        draws: The free parameters, with a row for each run.
        simulated_prices: A row for each step and a column for each run, which is NaN if it failed.
            They open at the real first price, or else at 100.
        statistics: Those of a fit's checks, with a row for each run that did not fail.
        checks: Each statistic of the real series against those. It is empty without prices.
    """

    model: str
    seed: int
    settings: dict[str, Any]
    series: PriceSeries | None
    draws: pd.DataFrame
    simulated_prices: pd.DataFrame
    statistics: pd.DataFrame
    checks: Sequence[Check]
    warnings: Sequence[str]

    _NAME = "prior_predictive"

    @property
    def failed_share(self) -> float:
        """The share of the runs in which the market could not be simulated."""
        return 1 - len(self.statistics) / len(self.draws)

    def summary(self) -> pd.DataFrame:
        """A row for each statistic, in which `low` and `high` bound 90 % of the runs.

        Given prices, it also has their `real` value, and its two-sided `p_value` among the runs.
        """
        table = self.statistics.quantile([0.5, 0.05, 0.95]).T
        table = table.set_axis(["median", "low", "high"], axis=1).rename_axis("statistic")
        if not self.checks:
            return table
        real, p_values = zip(*((x.observed, x.p_value) for x in self.checks), strict=True)
        return table.assign(real=real, p_value=p_values)

    def to_dict(self) -> dict[str, Any]:
        """The contents of `prior_predictive.json`."""
        return json_values(
            {
                "format": FORMAT,
                "model": self.model,
                "seed": self.seed,
                "settings": self.settings,
                "data": self.series and self.series.describe(),
                "steps": len(self.simulated_prices) - 1,
                "runs": len(self.draws),
                "failed_share": self.failed_share,
                "statistics": self.summary().to_dict("index"),
                "beyond_prior": [check.name for check in self.checks if not check.ok],
                "warnings": list(self.warnings),
            }
        )

    def plot(self, name: str = "prices") -> "Figure":
        """The simulated "prices", or their "statistics", with any real ones."""
        from sentinfer.report import prior_plots
        from sentinfer.report.canvas import named_plot

        plots = {
            "prices": lambda x: prior_plots.prices_plot(x.simulated_prices, x.series),
            "statistics": lambda x: prior_plots.statistics_plot(x.statistics, x.checks),
        }
        return named_plot(plots, name, self)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "draws": self.draws,
            "simulated_prices": self.simulated_prices,
            "statistics": self.statistics,
        }

    def _plots(self) -> dict[str, Callable[[], "Figure"]]:
        return {self._NAME: self.plot, "statistics": lambda: self.plot("statistics")}

    def _view(self) -> View:
        about = f"Model {self.model}, seed {self.seed}"
        if self.settings.get("benchmark"):
            about += ", with all prices net of the benchmark"
        view = prior_view(about, self.simulated_prices, self.summary(), self.series, self.checks)
        return replace(view, warnings=self.warnings)


@takes_options
def prior_predictive(
    prices: PriceSource | None = None,
    *,
    steps: int | None = None,
    runs: int = 400,
    **given: Unpack[PriorPredictiveOptions],
) -> PriorPredictive:
    """Run the market at draws from the priors, to see what they imply before fitting.

    Args:
        prices: As for `fit`. The model, the market and the priors are then those that `fit` would
            use, and the real series is set beside the runs.
        steps: The length of each run, where there are no prices. The default is what any drivers
            cover, a scenario's own, or else 252. "auto" then means "attention".
        runs: Draws from the priors, each of which is run once.

    Raises:
        InputError: The prices or an argument cannot be used.
        FitError: Every run failed.
    """
    runs = whole_number("runs", runs, _FEWEST_RUNS, _MOST_RUNS)
    options, plan = Options.of(given), None
    if prices is None:
        experiment, spec, warnings = _without_prices(options, steps, given)
        check = PredictiveCheck.without_series(experiment)
    elif steps is not None:
        raise InputError("the prices give the number of steps, so --steps cannot be used with them")
    else:
        plan = Prepared(read_to_fit(prices, reading_in(given)), options, source=prices).plan()
        experiment, spec = plan.experiment, plan.specification
        warnings = [*plan.series.warnings, *plan.warnings]
        check = PredictiveCheck.of(plan.fitted, plan.volume, experiment)
    if runs * experiment.steps > _MOST_PRICES_IN_ALL:
        most = _MOST_PRICES_IN_ALL // experiment.steps
        raise InputError(f"with {experiment.steps:,} steps, --runs can be at most {most:,}")
    rng = stream(options.seed, "prior predictive")
    z = rng.standard_normal((runs, experiment.dimension))
    with running(*running_in(given)) as workers:
        workers.progress.start("Simulating markets", runs)
        found = replicated(experiment, check, rng, workers, z[None])
    (paths,) = (with_daily_cycle(found, plan) if plan else found).prices
    index = pd.RangeIndex(runs, name="run")
    return PriorPredictive(
        experiment.model.name,
        options.seed,
        {name: x for name, x in spec.settings().items() if name not in _OF_INFERENCE},
        plan.net if plan else None,
        pd.DataFrame(spec.parameters.values(z), index),
        pd.DataFrame(paths.T).add_prefix("simulated_").rename_axis("step"),
        pd.DataFrame(found.statistics, index[np.isfinite(paths[:, -1])]),
        check.checks(found) if plan else [],
        warnings,
    )


def _without_prices(
    options: Options, steps: int | None, given: PriorPredictiveOptions
) -> tuple[Experiment, Specification, list[str]]:
    """The experiment in the options' own market, what describes it, and any notes."""
    for name, value in given.items():
        if value is not None and name in ("shares", "balance", "benchmark", *reading_in(given)):
            raise InputError(f"--{name.replace('_', '-')} needs prices")
    limits, notes = (FEWEST_PRICES - 1, MOST_PRICES), list[str]()
    steps = None if steps is None else whole_number("steps", steps, *limits)
    if options.drivers:
        rows = rows_under(options.drivers, steps)
        (options, notes), steps = options.with_drivers_on(rows), len(rows) - 1
    options = options.with_scenario_as_model(steps, None)
    options = replace(options, model=find_model(RICH if options.model == AUTO else options.model))
    steps = whole_number("steps", steps or options.model.default_steps, *limits)
    experiment = Experiment.of(options, steps)
    return experiment, Specification.of(options, experiment), [*notes, *experiment.trial]
