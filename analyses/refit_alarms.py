"""How often a nightly `update` advises a refit, with a right model and with a wrong one.

    python -m analyses.refit_alarms [simulated] [panel]

An alarm stays once it is raised, so one update through a whole year shows what any night would
have.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sentinfer
from analyses import panel_data
from analyses.common import batch_once, markdown, prior_series
from sentinfer.diagnostics.since_fit import SinceFit

FITTED, YEAR, SERIES, DOUBLED = 756, 252, 80, 20
REASONS = ("extreme", "wilder", "calmer")


def _since(fit: sentinfer.FitResult, whole: sentinfer.PriceSeries) -> SinceFit:
    since = fit.update(whole.part(len(fit.series), len(whole))).since_fit
    assert since
    return since


def _alarms(years: list[SinceFit]) -> list[str]:
    found = pd.DataFrame([[r in year.reasons_to_refit for r in REASONS] for year in years])
    found["any"] = found.any(axis=1)
    return [f"{100 * found[name].mean():.1f} ± {100 * found[name].sem():.1f}" for name in found]


def _delay(since: SinceFit) -> float:
    """Steps until the first alarm that the forecasts are too narrow."""
    steps = [since.first_alarm("wilder"), *since.extreme_steps[:1]]
    return min((step + 1 for step in steps if step is not None), default=np.inf)


def _doubled(whole: sentinfer.PriceSeries) -> sentinfer.PriceSeries:
    """Its returns after the fit are twice as wide, and its volume is as it was."""
    last = whole.prices[FITTED - 1]
    return replace(
        whole, prices=np.append(whole.prices[:FITTED], whole.prices[FITTED:] ** 2 / last)
    )


def simulated() -> str:
    wholes = {str(k): prior_series(FITTED + YEAR - 1, k)[1] for k in range(SERIES)}
    fits = batch_once(
        "alarms", {name: whole.part(0, FITTED) for name, whole in wholes.items()}, model="attention"
    )
    years = Parallel(-1)(delayed(_since)(fit, wholes[name]) for name, fit in fits.items())
    wilder = Parallel(-1)(
        delayed(_since)(fits[name], _doubled(wholes[name])) for name in list(fits)[:DOUBLED]
    )
    delays = np.array([_delay(since) for since in wilder])
    caught = ", ".join(f"{np.mean(delays <= days):.0%} within {days}" for days in (20, 60, YEAR))
    table = markdown(
        ["Alarms in a year, %", *REASONS, "any"], [[f"{len(years)} simulated", *_alarms(years)]]
    )
    return f"{table}\nVolatility doubled: a median delay of {np.median(delays):g} days, {caught}."


def panel() -> str:
    fits = panel_data.fits()
    years = Parallel(-1)(
        delayed(_since)(fit, panel_data.whole(name).part(0, len(fit.series) + YEAR))
        for name, fit in fits.items()
    )
    return markdown(
        ["Alarms in a year, %", *REASONS, "any"], [[f"{len(years)} real", *_alarms(years)]]
    )


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (simulated, panel)}
    for chosen in [word for word in sys.argv[1:] if word in PARTS] or PARTS:
        print(PARTS[chosen](), flush=True)
