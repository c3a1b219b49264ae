"""What keeps two fits, or one of their parameters, from being compared."""

import math
from collections.abc import Iterator

from sentinfer.errors import InputError
from sentinfer.jobs.contrasting.levels import is_one_stock
from sentinfer.jobs.updating.overlap import same_returns, shared_rows
from sentinfer.preparation.balance import with_psi_moved
from sentinfer.preparation.drivers import JoinedDriver
from sentinfer.report.contrast_text import labels
from sentinfer.runtime.wording import figure, listed
from sentinfer.store.record import FitRecord


def refuse_unlike(a: FitRecord, b: FitRecord) -> None:
    scenarios = [fit._spec.scenario and fit._spec.scenario.text for fit in (a, b)]
    if a.model != b.model or scenarios[0] != scenarios[1]:
        names = "different scenarios" if a.model == b.model else f"{a.model} and {b.model}"
        raise InputError(
            f"the fits are of {names}, and a parameter means something else in each model: fit "
            "both with one --model"
        )
    steps = a.series.step_name, b.series.step_name
    if steps[0] != steps[1] and "step" not in steps:
        raise InputError(
            f"one fit has a price per {steps[0]} and the other per {steps[1]}, and the parameters "
            "are counted in steps: fit both at one spacing"
        )


def forms_of_drivers(fit: FitRecord) -> tuple[tuple[str, int, bool], ...]:
    """Each effect's name, with the lag and the log that decide what it means."""
    return tuple((each.parameter, each.lag, each.log) for each in fit._spec.drivers)


def _in_both(a: FitRecord, b: FitRecord) -> Iterator[tuple[JoinedDriver, JoinedDriver]]:
    others = {each.parameter: each for each in b._spec.drivers}
    return ((x, others[x.parameter]) for x in a._spec.drivers if x.parameter in others)


def effect_factors(a: FitRecord, b: FitRecord) -> dict[str, float]:
    """What makes b's effects per sd of a's driver, wherever the two are windows of one driver."""
    one_stock = is_one_stock(a.fitted_series, b.fitted_series)
    return {
        x.parameter: x.sd / y.sd
        for x, y in _in_both(a, b)
        if (x.source, x.column, x.ticker) == (y.source, y.column, y.ticker)
        and (x.source or one_stock)
        and (x.lag, x.log) == (y.lag, y.log)
    }


def why_not_comparable(a: FitRecord, b: FitRecord) -> dict[str, str]:
    """By parameter, where its two values rest on different things."""
    if not a.description.has_sentiments:
        return {}
    found, one, other = {}, a._spec, b._spec
    names = labels(a, b)
    for x, y in _in_both(a, b):
        if (x.lag, x.log) != (y.lag, y.log):
            found[x.parameter] = "its two drivers differ in their lag or their log"
    if a.market.rate != b.market.rate:
        rates = " and ".join(f"{fit.market.rate:g}" for fit in (a, b))
        found["psi"] = f"it is net of cash growth, whose rates are {rates}: give both one --rate"
    if (a.beta is None) != (b.beta is None):
        why = "only one fit is net of a benchmark: give both one --benchmark, or neither"
        return found | dict.fromkeys(("psi", "lambda", "rho"), why)
    calms = [
        None
        if "sigma_calm" in fit.parameters.priors
        else fit.parameters.fixed.get("sigma_calm", fit.market.sigma_calm)
        for fit in (a, b)
    ]
    if (one.shares is None) != (other.shares is None):
        found["rho"] = "only one fit was given --shares, so their agents differ"
    elif one.shares is None and a.market.agents != b.market.agents:
        first, second = (f"{fit.market.agents:,}" for fit in (a, b))
        found["rho"] = f"it rests on {first} agents in {names[0]}, and {second} in {names[1]}"
    elif one.fits_volume != other.fits_volume:
        found["rho"] = "one fit reads it from volume and the other from prices: use --no-volume"
    elif calms[0] != calms[1]:
        found["rho"] = "it rests on sigma_calm, which differs: give both one --sigma-calm"
    return found


def caveats(a: FitRecord, b: FitRecord) -> Iterator[str]:
    first, second = a.fitted_series, b.fitted_series
    shared = shared_rows(first, second)
    if len(shared[0]) > 2 and same_returns(first, second, shared):
        yield (
            f"The windows overlap by {len(shared[0]):,} prices, so the fits are not independent, "
            "and a real change will look smaller than it is."
        )
    if first.step_name != second.step_name:
        yield "One fit has no dates, so make sure that a step is as long in both."
    priors = [with_psi_moved(fit.parameters, fit._spec.psi_offset).priors for fit in (a, b)]
    if other := [name for name, prior in priors[0].items() if priors[1].get(name, prior) != prior]:
        yield f"The priors of {listed(other)} differ, which may itself make a difference."
    yield from _caveats_of_additions(a, b)


def _caveats_of_additions(a: FitRecord, b: FitRecord) -> Iterator[str]:
    one, other = ({each.parameter for each in fit._spec.drivers} for fit in (a, b))
    lone = sorted(one ^ other)
    if a._spec.options.feedback != b._spec.options.feedback:
        lone.append("feedback")
    if lone:
        yield f"Only one fit has {listed(lone)}, which may itself change the other parameters."
    factors, names = effect_factors(a, b), labels(a, b)
    for x, y in _in_both(a, b):
        if math.isclose(x.sd, y.sd, rel_tol=0.01) or x.log != y.log:
            continue
        sds = f"{figure(x.sd, 2)} in {names[0]} and {figure(y.sd, 2)} in {names[1]}"
        unit = "the first, in both" if x.parameter in factors else "each fit's own"
        yield f"The driver's sd is {sds}, and {x.parameter} is given per {unit}."
