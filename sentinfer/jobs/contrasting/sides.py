"""The two sides of a date, planned with one model and one market."""

from dataclasses import replace

import numpy as np

from sentinfer.errors import InputError
from sentinfer.preparation.drivers import part_of
from sentinfer.preparation.market import FEWEST_PRICES
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Plan, Prepared, choose_model
from sentinfer.prices.series import DateLike, PriceSeries, moment


def plan_sides(series: PriceSeries, at: DateLike, options: Options) -> list[Plan]:
    """The prices before `at`, and those from it on."""
    if series.dates is None:
        raise InputError(f"--at needs prices with dates, and {series.source} has none")
    cut = int(np.sum(series.dates < moment("--at", at)))
    if min(cut, len(series) - cut) < FEWEST_PRICES:
        raise InputError(
            f"--at {at} leaves {cut:,} prices before it and {len(series) - cut:,} from it on, and "
            f"each side needs {FEWEST_PRICES}: the series runs from {series.labels[0]} to "
            f"{series.labels[-1]}"
        )
    parts = {0: series.part(0, cut), cut: series.part(cut, len(series))}
    # Drivers are joined to the whole, so that both sides' effects are per the same sd.
    options, notes = options.with_drivers_on(series)

    def prepared(options: Options, within: Prepared | None = None) -> list[Prepared]:
        own = [replace(options, joined=part_of(options.joined, x, k)) for k, x in parts.items()]
        return [
            Prepared(part, each, notes, within, source=series)
            for part, each in zip(parts.values(), own, strict=True)
        ]

    sides = prepared(options)
    model, reason = choose_model(options, sides)
    plans = [side.plan(model, reason) for side in sides]
    if len({plan.volume is None for plan in plans}) > 1:
        notes = [*notes, "Only one side has usable volume, so both were fitted without."]
        options = replace(options, volume=False)
        plans = [side.plan(model, reason) for side in prepared(options)]
    one, other = (plan.experiment for plan in plans)
    if one.market == other.market and not options.joined:
        return plans
    # An effect's default prior rests on its driver's values, and both sides must have the same.
    effects = options.additions.drivers.parameters
    priors = options.additions.priors(one.market_use, one.market)
    priors = {name: priors[name] for name in effects if name not in options.fixed}
    options = replace(options, priors=priors | options.priors)
    whole = None if one.market == other.market else Prepared(series, options)
    return [side.plan(model, reason) for side in prepared(options, whole)]
