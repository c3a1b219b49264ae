"""Fitting a series again under other choices, for `FitResult.sensitivity`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sentinfer.diagnostics.sensitivity import Sensitivity, Variant
from sentinfer.errors import FitError, InputError
from sentinfer.jobs.fitting import fit_series
from sentinfer.models import Model, find_model
from sentinfer.preparation.balance import with_psi_moved
from sentinfer.preparation.drivers import JoinedDriver, part_of
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.prices import PriceSeries
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.workers import Workers
from sentinfer.store.record import FitRecord
from sentinfer.store.starts import from_networks
from sentinfer.summaries.returns import net_log_price

_TRIMMED, _WIDER = 0.1, 1.5


class _Choice(NamedTuple):
    """One variant. `unlike` are not comparable under it.

    `first` is the row at which its series begins, and from which its options' drivers are taken.
    """

    name: str
    series: PriceSeries
    options: Options
    first: int = 0
    note: str = ""
    unlike: tuple[str, ...] = ()


def sensitivity_of(
    record: FitRecord, model: Model | None, bank: PathLike | None, workers: Workers
) -> Sensitivity:
    series, options = record._net_fitted, options_to_refit(record, model, bank)
    whole = Prepared(series, options)
    free = [n for n in record.parameter_rows(record.main_method) if n in record.parameters.priors]
    names = [n for n in free if n in free[:3] or n in options.additions.parameters]
    levels = net_log_price(whole.fitted.prices, record.market.rate) - record._spec.psi_offset
    choices = list(_choices(record, series, options))
    workers.progress.note(f"Fitting {len(choices)} variants.")
    variants = [Variant("as fitted", _figures(record, names, 0.0), record.route)]
    for choice in choices:
        try:
            drivers = part_of(choice.options.joined, choice.series, choice.first)
            own = replace(choice.options, joined=drivers)
            plan = Prepared(choice.series, own, within=whole).plan()
            fit = fit_series(from_networks(plan), workers, one_of_many=True)
        except (FitError, InputError) as error:
            variants.append(Variant(choice.name, {}, note=f"It could not be fitted: {error}."))
            continue
        shift = levels[choice.first] if record.description.built_in else 0.0
        figures = _figures(fit, [name for name in names if name not in choice.unlike], shift)
        note = choice.note if fit.converged else "It did not converge."
        variants.append(Variant(choice.name, figures if fit.converged else {}, fit.route, note))
    return Sensitivity(names, variants)


def _figures(
    fit: FitRecord, names: list[str], psi_shift: float
) -> dict[str, tuple[float, float, float]]:
    found = {}
    for name, estimate in fit.estimates[fit.main_method].items():
        if name in names:
            shift = float(psi_shift) if name == "psi" else 0.0
            found[name] = estimate.median + shift, estimate.low + shift, estimate.high + shift
    return found


def options_to_refit(record: FitRecord, model: Model | None, bank: PathLike | None) -> Options:
    """Those that repeat its posterior, with psi counted from the first day."""
    spec = record._spec
    if spec.scenario:
        raise InputError("a scenario is tied to its own steps, so it has no variants to fit")
    if (known := model or record.description.built_in) is None:
        raise InputError(
            f"a saved fit does not hold its model's code: pass {record.model} as model="
        )
    known = find_model(known)
    parameters = with_psi_moved(spec.parameters, spec.psi_offset)
    usual = (known.with_shares(1) if spec.shares else known).default_priors(spec.market)
    held = known.market_values(spec.market)
    return Options(
        model=known,
        priors={
            name: prior for name, prior in parameters.priors.items() if prior != usual.get(name)
        },
        fixed={name: x for name, x in parameters.fixed.items() if x != held.get(name)},
        agents=None if spec.shares else spec.market.agents,
        sigma_calm=None if "sigma_calm" in parameters.priors else spec.market.sigma_calm,
        rate=spec.market.rate,
        volume=spec.fits_volume,
        shares=spec.shares,
        joined=tuple(each.first(len(record.fitted_series)) for each in spec.drivers),
        seed=record.seed,
        bank=bank,
        checks=False,
        **vars(spec.options) | {"method": "emcee", "draws": None},
    )


def _choices(record: FitRecord, series: PriceSeries, options: Options) -> Iterator[_Choice]:
    count, labels = len(series), series.labels
    cut, half = round(_TRIMMED * count), count // 2
    windows = {
        "a later start": (cut, count),
        "an earlier end": (0, count - cut),
        "the first half": (0, half),
        "the second half": (half, count),
    }
    for name, (first, stop) in windows.items():
        note = f"{labels[first]} to {labels[stop - 1]}"
        yield _Choice(name, series.part(first, stop), options, first, note)
    free = with_psi_moved(record.parameters, record._spec.psi_offset).priors
    wider = replace(options, priors={name: prior._widened(_WIDER) for name, prior in free.items()})
    yield _Choice(
        "wider priors", series, wider, note=f"Each unbounded one is {_WIDER:g} times as wide."
    )
    if options.volume:
        priors = {
            k: v
            for k, v in options.priors.items()
            if not (options.shares and k in ("rho", "agents"))
        }
        fixed = {name: value for name, value in options.fixed.items() if name != "agents"}
        plain = replace(options, volume=False, shares=None, priors=priors, fixed=fixed)
        note = "rho then rests on a sigma_calm that is given, and not fitted."
        note = "rho needs volume to be in real time." if options.shares else note
        unlike = ("rho",) if options.shares else ()
        if any(each.on == "rho" for each in options.joined):
            plain, note = _without_drivers_on_rho(plain), f"{note} Drivers on rho are left out."
        yield _Choice("no volume", series, plain, note=note, unlike=unlike)
    row = int(np.abs(np.diff(np.log(series.prices))).argmax()) + 1
    note = f"{series.prices[row] / series.prices[row - 1] - 1:+.1%} at {labels[row]}"
    shorter = replace(options, joined=tuple(_driver_without(x, row) for x in options.joined))
    yield _Choice(
        f"the largest {series.step_name} left out", _without(series, row), shorter, note=note
    )


def _without_drivers_on_rho(options: Options) -> Options:
    gone = {each.parameter for each in options.joined if each.on == "rho"}
    return replace(
        options,
        joined=tuple(each for each in options.joined if each.parameter not in gone),
        priors={name: prior for name, prior in options.priors.items() if name not in gone},
        fixed={name: value for name, value in options.fixed.items() if name not in gone},
    )


def _driver_without(driver: JoinedDriver, row: int) -> JoinedDriver:
    """Standardised, without that row. One on psi loses that row's move, as the price does."""
    values = driver.acting
    if driver.on == "psi":
        values[row:] -= values[row] - values[row - 1]
    raw, observed = np.delete(values, row), np.delete(driver.observed, row)
    return replace(driver, raw=raw, observed=observed, log=False, centre=0.0, sd=1.0)


def _without(series: PriceSeries, row: int) -> PriceSeries:
    """Without that row's return, so every later price is lower or higher by it."""
    returns = np.delete(np.diff(np.log(series.prices)), row - 1)
    prices = series.prices[0] * np.exp(np.append(0, returns.cumsum()))

    def rest(column: np.ndarray | None) -> np.ndarray | None:
        return None if column is None else np.delete(column, row)

    dates, volume, splits = map(rest, (series.dates, series.volume, series.splits))
    return PriceSeries(prices, dates, volume, series.source, options=series.options, splits=splits)
