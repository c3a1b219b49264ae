"""The main job: read prices, infer the sentiments, and check the fit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from sentinfer.errors import InputError
from sentinfer.jobs.fitting import fit_alone
from sentinfer.jobs.result import FitResult
from sentinfer.jobs.sensitivity import sensitivity_of
from sentinfer.models import Model
from sentinfer.models.foreign_priors import PriorLike
from sentinfer.preparation.market import read_to_fit
from sentinfer.preparation.options import AUTO, DEFAULT_SIMULATIONS, Options
from sentinfer.preparation.plan import Prepared
from sentinfer.prices import PriceSource
from sentinfer.prices.read import ReadOptions
from sentinfer.prices.series import DateLike
from sentinfer.runtime.compat import import_for
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.running import running


def fit(
    prices: PriceSource,
    *,
    method: str = "both",
    model: str | Model = AUTO,
    scenario: PathLike | None = None,
    priors: Mapping[str, PriorLike] | None = None,
    fixed: Mapping[str, float] | None = None,
    agents: int | None = None,
    sigma_calm: float | None = None,
    rate: float | None = None,
    volume: bool = True,
    shares: float | str | None = None,
    ohlc: bool = True,
    events: Iterable[DateLike] | PathLike | None = None,
    balance: DateLike | None = None,
    benchmark: PriceSource | None = None,
    simulations: int = DEFAULT_SIMULATIONS,
    draws: int | None = None,
    bank: PathLike | None = None,
    from_scratch: bool = False,
    checks: bool = True,
    sensitivity: bool = False,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    **reading: Unpack[ReadOptions],
) -> FitResult:
    """Infer the market's sentiments from a series of prices, and its volume.

    Args:
        prices: A file's path, a pandas Series or DataFrame, or what `read_prices` returned.
        method: "emcee", "abc", or "both", which also says whether they agree.
        model: A built-in model's name, or a `Model` of your own. "auto" takes "attention",
            unless the series is long enough to rule out turbulent spells. It then takes "drift".
        scenario: In place of a model, a scenario whose unknown numbers are fitted: the path of a
            TOML file, or its text. `agents`, `sigma_calm` and `rate` replace its own values.
        priors: Replacements for default priors, as in `{"rho": LogNormal(20, 0.5)}`. A frozen
            `scipy.stats` distribution or a PyMC `.dist()` serves too.
        fixed: Parameters to hold at a value, as in `{"lambda": 12.5}`.
        agents: The number of agents, by default 1000. rho is conditional on it.
        sigma_calm: The relative sd of limit prices on a calm step. By default it is fitted
            where volume is. Otherwise rho is conditional on it, and it is 0.05 unless the series
            is too quiet or too wild for that.
        rate: Cash growth per step. The trend that it explains is not put down to psi. The
            default is 0.
        volume: Fit volume too, where the series has it and the model can.
        shares: Shares outstanding, such as 3.0e9 or "3B", in the unit of the volume. rho is then in
            real steps, and `agents` is fitted.
        ohlc: Read each step's scale and news from the open, high and low too, where there are any.
        events: Dates known in advance, such as earnings, past and future: a list or a file.
        balance: The date whose price counts as balance, where psi is 0. The default is the first.
        benchmark: The prices of an index. The stock is then fitted net of it, and psi is relative
            to the market.
        simulations: The size of any pilot rounds, which both engines share.
        draws: Posterior draws from each engine. The default is 4000 for emcee, 2000 for ABC.
        bank: A folder with networks from `train`, which are tried before the package's own.
        from_scratch: Use no trained networks, and learn from pilot rounds instead.
        checks: False skips the predictive checks, the sentiment by day and the report.
        sensitivity: Also fit the variants of `FitResult.sensitivity`, and keep them in the report.
        seed: Determines the result, whatever `jobs` is.
        jobs: Threads to simulate on. The default is one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, to run the simulations on.
        progress: Show progress, on stderr or in a notebook. By default it shows only in the latter.
        **reading: Options of `read_prices`, such as `start`, `end` and `ticker`.

    Raises:
        InputError: The prices or an argument cannot be used.
        FitError: The model cannot be run, or cannot reach the data.
    """
    options = Options.of(locals())
    if sensitivity and scenario is not None:
        raise InputError("a scenario is tied to its own steps, so it cannot go with --sensitivity")
    plan = Prepared(read_to_fit(prices, reading), options, source=prices).plan()
    with running(jobs, scheduler, progress) as workers:
        workers.idle_tasks.append(partial(import_for, options.methods))
        result = FitResult.of(fit_alone(plan, workers))
        if not sensitivity:
            return result
        found = sensitivity_of(result, model if isinstance(model, Model) else None, bank, workers)
        return replace(result, _sensitivity=found)
