"""The two sides of a date, planned with one model and one market."""

from dataclasses import replace

import numpy as np

from sentinfer.errors import InputError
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
    parts = series.part(0, cut), series.part(cut, len(series))
    sides = [Prepared(part, options, source=series) for part in parts]
    model, reason = choose_model(options, sides)
    plans = [side.plan(model, reason) for side in sides]
    if len({plan.volume is None for plan in plans}) > 1:
        note = "Only one side has usable volume, so both were fitted without."
        options = replace(options, volume=False)
        plans = [
            Prepared(part, options, [note], source=series).plan(model, reason) for part in parts
        ]
    if plans[0].experiment.market == plans[1].experiment.market:
        return plans
    whole = Prepared(series, options)
    return [
        Prepared(part, options, within=whole, source=series).plan(model, reason) for part in parts
    ]
