"""Where a market of agents who read the price is stable, beside the linear law.

python -m analyses.stability

A step closes a share k = 0.63 sigma of the gap between the log price and psi. Taken as linear, the
market is then unstable where

    k (trend - 1 - value) > 1 / trend_tau

The measured threshold is the trend at which a small push neither dies out nor grows. The push is a
brief psi, and the response is half the mean gap in log price between runs pushed up and pushed
down. A swing A exp(g t) sin(w t + phase) is fitted to two periods of it, and the threshold is where
a line through g, at five trends, crosses 0. The law only places those trends and starts that fit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy import stats
from scipy.optimize import least_squares

from analyses.common import markdown, output_folder
from sentinfer.market.reduced_form import PULL
from sentinfer.report.canvas import BLUE, GREY, ORANGE, house_style, log_axis, panels, png
from sentinfer.report.simulation_plots import scenario_plot
from sentinfer.runtime.arrays import Floats
from simulator import Market, Sentiments, load_scenario, run_scenario

CALM = Sentiments(lambda_=np.inf, rho=-1 / np.log(0.9))  # A tenth of the agents trade in a step.
STEPS, RUNS, LAG = 1000, 400, 20
PUSH, PUSH_STEPS = 0.3, 5
PAIRS, REPEATS = 100, 8

# By trend and value: the variance ratio in a separate prototype of the market, over 40 runs, and
# the unit to which it was rounded.
PROTOTYPE_RUNS = 40
PROTOTYPE = {
    (0, 0): (0.76, 0.01),
    (1, 0): (1.14, 0.01),
    (2, 0): (2.3, 0.1),
    (2.5, 0): (5.9, 0.1),
    (3, 0): (14, 1),
    (4, 0): (12, 1),
    (0, 1): (0.59, 0.01),
    (0, 3): (0.38, 0.01),
}


class Setting(NamedTuple):
    """What the threshold of the trend depends on."""

    value: float = 0.0
    trend_tau: float = 20.0
    sigma: float = 0.05

    @property
    def law(self) -> float:
        """The trend at which the linear market turns unstable."""
        return 1 + self.value + 1 / (PULL * self.sigma * self.trend_tau)

    @property
    def frequency(self) -> float:
        """That of the linear market's swings at its threshold, in radians a step."""
        return float(np.sqrt(PULL * self.sigma * (1 + self.value) / self.trend_tau))


MAPPED = [Setting(value) for value in (0, 1, 2, 3)]
OTHERS = [Setting(trend_tau=10), Setting(trend_tau=40), Setting(sigma=0.025), Setting(sigma=0.1)]


def log_prices(trend: float, value: float, runs: int, rng: np.random.Generator) -> Floats:
    prices, _ = Market().run_many([replace(CALM, trend=trend, value=value)] * runs, STEPS, rng)
    return np.log(prices / prices[:, :1])


def variance_ratio(x: Floats) -> Floats:
    """Each run's variance of overlapping 20-step returns, over 20 times that of single steps."""
    return (x[:, LAG:] - x[:, :-LAG]).var(axis=1) / (LAG * np.diff(x).var(axis=1))


def growth_rate(setting: Setting, trend: float, steps: int, rng: np.random.Generator) -> float:
    """The log growth in a step of the swing that follows a push."""
    push = np.where(np.arange(PUSH_STEPS + steps) < PUSH_STEPS, PUSH, 0)
    reacting = replace(CALM, trend=trend, trend_tau=setting.trend_tau, value=setting.value)
    market, seed = Market(sigma_calm=setting.sigma), int(rng.integers(2**63))
    up, down = (
        np.log(market.run_many([replace(reacting, psi=psi)] * PAIRS, len(push), seed)[0])
        for psi in (push, -push)
    )
    response, time = (up - down).mean(axis=0)[PUSH_STEPS:] / 2, np.arange(steps + 1)

    def misfit(guess: Floats) -> Floats:
        growth, frequency = guess
        waves = np.exp(growth * time) * [np.sin(frequency * time), np.cos(frequency * time)]
        return response - np.linalg.lstsq(waves.T, response, rcond=None)[0] @ waves

    return float(least_squares(misfit, [0, setting.frequency], x_scale=1 / steps).x[0])


def threshold(setting: Setting, rng: np.random.Generator) -> float:
    """One measurement of the trend at which a push neither dies out nor grows."""
    steps = round(4 * np.pi / setting.frequency)
    # By the law, the swing shrinks or grows by a factor of e at the two ends.
    trends = setting.law + np.linspace(-2, 2, 5) / (PULL * setting.sigma * steps)
    line = stats.linregress(trends, [growth_rate(setting, trend, steps, rng) for trend in trends])
    return float(-line.intercept / line.slope)


def ratios_table(rng: np.random.Generator) -> str:
    rows = []
    for (trend, value), (theirs, unit) in PROTOTYPE.items():
        x = log_prices(trend, value, RUNS, rng)
        ratios = variance_ratio(x)
        error = np.sqrt(ratios.var(ddof=1) * (1 / RUNS + 1 / PROTOTYPE_RUNS) + unit**2 / 12)
        ours = f"{ratios.mean():.3f} ± {stats.sem(ratios):.3f}", f"{ratios.std(ddof=1):.2f}"
        gap = f"{(ratios.mean() - theirs) / error:+.1f}"
        rows.append([trend, value, f"{x.std(axis=1).mean():.3f}", *ours, theirs, gap])
    headers = ["sd of the log price", "Variance ratio", "Its sd over runs", "Prototype"]
    return markdown(["trend", "value", *headers, "Gap, in standard errors"], rows)


def thresholds_table(measured: dict[Setting, Floats]) -> str:
    rows = [
        [
            *(f"{number:g}" for number in setting),
            f"{setting.law:.2f}",
            f"{found.mean():.3f} ± {stats.sem(found):.3f}",
            f"{100 * (found.mean() / setting.law - 1):+.1f} %",
        ]
        for setting, found in measured.items()
    ]
    return markdown([*Setting._fields, "Law", "Measured", "Gap"], rows)


def scenario_table(runs: int = 100) -> str:
    """The shipped scenario's swings and gains, as the median and central 90 % of its runs."""
    data = run_scenario(replace(load_scenario("trend-and-value"), snapshot_every=None), runs=runs)
    price, held = data["price"].to_numpy(), data["group_wealth"]
    share = held / held.sum("group")
    gain = 100 * (share.isel(snapshot=-1) / share.isel(snapshot=0) - 1)
    fall = 100 * (1 - price / np.maximum.accumulate(price, axis=1)).max(axis=1)
    figures = {"Highest price": price.max(axis=1), "Lowest price": price.min(axis=1)}
    figures["Deepest fall from a peak, %"] = fall
    for name in gain["group"].to_numpy():
        figures[f"Gain in share of wealth, {name}, %"] = gain.sel(group=name).to_numpy()
    rows = [
        [name, "{:.0f} ({:.0f} to {:.0f})".format(*np.quantile(values, [0.5, 0.05, 0.95]))]
        for name, values in figures.items()
    ]
    return markdown(["trend-and-value", "Median (90 % of runs)"], rows)


@house_style()
def stability_plot(measured: dict[Setting, Floats], rng: np.random.Generator) -> Figure:
    """The size of the swings over trend and value, with the law and the measured thresholds."""
    figure, grid = panels(1, 2, 4.4, 3.2, gap=1.0)
    chart, paths = grid.flat
    trends, values = np.linspace(0, 7, 29), np.linspace(-0.5, 3.5, 17)
    sizes = [[log_prices(t, v, 6, rng).std(axis=1).mean() for t in trends] for v in values]
    cells = chart.pcolormesh(trends, values, sizes, norm=LogNorm(), cmap="YlOrRd")
    figure.colorbar(cells, ax=chart, ticks=[0.03, 0.1, 0.3, 1], format="%g")
    chart.plot([Setting(v).law for v in values], values, color="black", label="linear law")
    found = [measured[setting].mean() for setting in MAPPED]
    chart.plot(found, [x.value for x in MAPPED], "o", color=BLUE, label="measured threshold")
    chart.set(title="sd of the log price", xlabel="trend", ylabel="value")
    chart.legend(loc="upper left")
    for trend, colour in ((3, ORANGE), (2.5, BLUE), (0, GREY)):
        price = 100 * np.exp(log_prices(trend, 0, 1, rng)[0])
        paths.plot(price, color=colour, linewidth=0.9, label=f"trend {trend}")
    paths.set(title="The price, with a value of 0", xlabel="step")
    log_axis(paths, "y")
    paths.legend(loc="upper left")
    return figure


if __name__ == "__main__":
    out, (first, second, third) = output_folder("stability"), np.random.default_rng(1).spawn(3)
    thresholds = {
        setting: np.array([threshold(setting, second) for _ in range(REPEATS)])
        for setting in MAPPED + OTHERS
    }
    print(ratios_table(first), thresholds_table(thresholds), scenario_table(), sep="\n")
    (out / "stability.png").write_bytes(png(stability_plot(thresholds, third)))
    shipped = run_scenario(load_scenario("trend-and-value"))
    (out / "trend-and-value.png").write_bytes(png(scenario_plot(shipped)))
    print(f"The plots are in {out}")
