"""A fit made again without its drivers and feedback, to learn what they add to its forecasts."""

from dataclasses import replace

import numpy as np

from sentinfer.errors import FitError
from sentinfer.forecasting.futures import Forecaster
from sentinfer.jobs.fitting import fit_series
from sentinfer.jobs.sensitivity import options_to_refit
from sentinfer.preparation.additions import additions_of
from sentinfer.preparation.plan import Prepared
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.starts import from_networks


def without_additions(forecaster: Forecaster, workers: Workers) -> Forecaster:
    """The forecaster of the same model on the same rows, with every other choice as it was.

    Raises:
        InputError: The model is the user's own, whose code a fit does not keep.
        FitError: That fit fails, or does not converge.
    """
    record, spec = forecaster.record, forecaster.record._spec
    if not (effects := additions_of(spec.drivers, spec.options.feedback).parameters):
        return forecaster
    given = options_to_refit(record, None, None)
    options = replace(
        given,
        drivers=(),
        joined=(),
        feedback=False,
        events=spec.events,
        priors={name: x for name, x in given.priors.items() if name not in effects},
        fixed={name: x for name, x in given.fixed.items() if name not in effects},
    )
    routed = from_networks(Prepared(record._net_fitted, options).plan())
    if not (fit := fit_series(routed, workers, one_of_many=True)).converged:
        raise FitError("it did not converge")
    z = np.concatenate(fit.parameters.standardise(fit.posteriors["emcee"].draws))
    rng = stream(seed_for_prices(record.seed, fit.series.prices), "states")
    plain = replace(record, _spec=fit._spec, states=routed.plan.estimate_states(z, rng))
    return Forecaster(plain, forecaster.series, workers.jobs)
