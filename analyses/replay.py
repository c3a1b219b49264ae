"""Whether a replay retraces real stocks, gives known gains, and gives rules no edge on a walk.

python -m analyses.replay [FOLDER]
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import sentinfer
from analyses import panel_data
from analyses.common import REFERENCE, ROOT, batch_once, fit_once, markdown
from sentinfer.jobs.replaying.groups import LEANS, counted, run_groups, with_groups
from sentinfer.jobs.replaying.scenario import Replayer
from sentinfer.jobs.replaying.strategies import rules_for
from sentinfer.preparation.drivers import join_drivers
from sentinfer.runtime.seeds import stream
from simulator import Scenario, run_scenario
from simulator.runs import run_for_prices

MARKETS, STEPS, MINORITY, WALKS = 60, 500, 0.05, 400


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
    _, wealth = run_groups(scenario, sizes, {}, no_cash, stream(seed, "known"))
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


def walk(seed: int, sd: float) -> tuple[np.ndarray, np.ndarray]:
    """Prices whose expected return is 0, and a mood that follows them from the same day on."""
    shocks, noise = stream(seed, "walk").standard_normal((2, STEPS + 1))
    mood = pd.Series(shocks).ewm(span=10).mean().to_numpy() + 0.3 * noise
    return 100 * np.exp((sd * shocks - sd**2 / 2).cumsum()), mood


def excess_on_walk(fitted: Replayer, seed: int, sd: float) -> pd.Series:
    """Each group's final excess in one run, with psi smoothed at the parameters of another walk."""
    prices, mood = walk(seed, sd)
    replayer = replace(fitted, history=fitted.history._replace(prices=prices))
    driver = sentinfer.Driver(mood, "psi", name="mood")
    drivers, _ = join_drivers(sentinfer.PriceSeries(prices), driver)
    scenario = with_groups(*replayer.at(seed), MINORITY)
    rules = rules_for(None, np.log(prices), drivers)
    takers = {"neutral": np.zeros(STEPS)} | {name: rule.psi for name, rule in rules.items()}
    takers["the chance imbalance"] = np.asarray(scenario.groups[1].psi)
    sizes = counted(scenario, 1000)
    sizes |= dict.fromkeys(takers, sizes["neutral"])
    _, wealth = run_groups(scenario, sizes, takers, replayer.stand_in, stream(seed, "run"))
    return wealth["excess"].xs(STEPS, level="step").drop(["neutral", "all"])


def no_edge() -> str:
    """On a fair game, any rule without hindsight has a mean excess of 0.

    At the larger sd, many walks pass a log price of -2, where cash stands in for psi.
    """
    columns = {}
    for sd in (0.02, 0.06):
        first = pd.DataFrame({"Close": walk(WALKS, sd)[0]})
        fitted = Replayer.of(fit_once(f"walk-{sd}", first, model="drift", method="emcee"))
        found = pd.DataFrame([excess_on_walk(fitted, seed, sd) for seed in range(WALKS)])
        columns[f"Daily sd of {sd:.0%}"] = found.apply(lambda x: f"{x.mean():+.1%} ± {x.sem():.1%}")
    return markdown([f"{WALKS} walks", *columns], pd.DataFrame(columns).itertuples())


def tesla() -> str:
    """The rules on the shipped TSLA, and on an earlier window with the polarity of its messages."""
    fits = [fit_once("replay-TSLA", ROOT / "data/TSLA.csv", method="emcee")]
    if (folder := REFERENCE.parent / "sentiment").exists():
        prices = folder / "prices/TSLA.csv"
        polarity = sentinfer.Driver(folder / "stocktwits/TSLA.csv", "psi", "polarity")
        fits.append(fit_once("polarity", prices, start="2016", method="emcee", drivers=[polarity]))
    return "\n".join(str(sentinfer.replay(fit, wealth="identical")) for fit in fits)


if __name__ == "__main__":
    print(real(), simulated(), no_edge(), tesla(), sep="\n")
