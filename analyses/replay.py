"""Whether a replay retraces real stocks, and gives a simulated market's known gains by group.

python -m analyses.replay [FOLDER]
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import sentinfer
from analyses import panel_data
from analyses.common import batch_once, markdown
from sentinfer.jobs.replaying.groups import LEANS, counted, run_groups, with_groups
from sentinfer.runtime.seeds import stream
from simulator import Scenario, run_scenario
from simulator.runs import run_for_prices

MARKETS, STEPS, MINORITY = 60, 500, 0.05


def real() -> str:
    """The simple rival feeds in the columns of `sentiment()` as they stand."""
    rows = []
    for fit in list(panel_data.fits().values())[::5]:
        days, returns = fit.sentiment()[1:], np.diff(np.log(fit.series.prices))
        psi, rho, sigma = (days[name].to_numpy() for name in ("psi", "rho", "sigma"))
        scenarios = {
            "`scenario()`": fit.scenario(),
            "`scenario(draw=0)`": fit.scenario(0),
            "From Pareto wealth": replace(fit.scenario(), wealth="pareto"),
            "The daily values by hand": Scenario(
                steps=len(days), psi=psi, rho=rho, sigma_calm=sigma
            ),
        }
        for name, scenario in scenarios.items():
            own = np.diff(np.log(run_scenario(scenario)["price"][0].to_numpy()))
            rows.append((name, own.std() / returns.std(), np.corrcoef(own, returns)[0, 1]))
    lines = [
        [name, *(f"{x[k].min():.2f} to {x[k].max():.2f}" for k in (1, 2))]
        for name, x in pd.DataFrame(rows).groupby(0, sort=False)
    ]
    return markdown(["12 stocks", "sd over the real one", "Correlation"], lines)


def known_market(seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Prices from groups that take a known psi their own ways, and each group's final gain."""
    truth = sentinfer.simulate(STEPS, model="attention", seed=seed, psi=0.4 * (-1) ** seed)[1:]
    psi, rho, sigma = (truth[f"true_{name}"].to_numpy() for name in ("psi", "rho", "sigma"))
    plain = Scenario(steps=STEPS, psi=psi, rho=rho, sigma_calm=sigma)
    scenario = with_groups(plain, psi, MINORITY)
    close, volume = run_for_prices(scenario, stream(seed, "known"))
    sizes, no_cash = counted(scenario, scenario.population), np.zeros(STEPS)
    _, wealth = run_groups(scenario, sizes, no_cash, stream(seed, "known"))
    return pd.DataFrame({"Close": close, "Volume": volume}), wealth["gain"].xs(STEPS, level="step")


def simulated() -> str:
    markets = {str(seed): known_market(seed) for seed in range(MARKETS)}
    fits = batch_once("replay", {k: x[0] for k, x in markets.items()}, model="attention")
    ends = {
        name: sentinfer.replay(fit, wealth="identical", minority=MINORITY)
        .summary()
        .loc["identical"]
        .assign(truth=markets[name][1])
        for name, fit in fits.items()
    }
    rows = []
    for group in LEANS:
        x = pd.concat(ends).xs(group, level=1)
        errors, held = x["gain"] - x["truth"], x["truth"].between(x["gain_low"], x["gain_high"])
        sizes = (f"{values.abs().mean():.2%}" for values in (x["truth"], errors))
        rows.append([group, *sizes, f"{errors.mean():+.2%}", held.sum()])
    headers = [
        f"{len(fits)} markets",
        "Mean size of the gain",
        "Of its error",
        "Bias",
        "In the band",
    ]
    return markdown(headers, rows)


if __name__ == "__main__":
    print(real(), simulated(), sep="\n")
