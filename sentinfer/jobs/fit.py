"""The main job: read prices, infer the sentiments, and check the fit."""

from dataclasses import replace
from typing import Unpack

from sentinfer.errors import InputError
from sentinfer.jobs.fitting import fit_alone
from sentinfer.jobs.result import FitResult
from sentinfer.jobs.sensitivity import sensitivity_of
from sentinfer.models import Model
from sentinfer.options.declaring import takes_options
from sentinfer.options.fitting import FitOptions, running_in
from sentinfer.options.reading import reading_in
from sentinfer.preparation.market import read_to_fit
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.prices import PriceSource
from sentinfer.runtime.running import running


@takes_options
def fit(prices: PriceSource, **given: Unpack[FitOptions]) -> FitResult:
    """Infer the market's sentiments from a series of prices, and its volume.

    Args:
        prices: A file's path, a pandas Series or DataFrame, or what `read_prices` returned.

    Raises:
        InputError: The prices or an argument cannot be used.
        FitError: The model cannot be run, or cannot reach the data.
    """
    options = Options.of(given)
    if options.sensitivity and options.scenario is not None:
        raise InputError("a scenario is tied to its own steps, so it cannot go with --sensitivity")
    plan = Prepared(read_to_fit(prices, reading_in(given)), options, source=prices).plan()
    with running(*running_in(given)) as workers:
        result = FitResult.of(fit_alone(plan, workers))
        if not options.sensitivity:
            return result
        own = options.model if isinstance(options.model, Model) else None
        found = sensitivity_of(result, own, options.bank, workers)
        return replace(result, _sensitivity=found)
