"""The numbers in the paper, measured on our runs: a value for each seed."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.stats import probplot

from simulator import inequality, load_scenario, run_scenario

LAWS = ("identical", "uniform", "normal", "pareto")
MOMENTS = (250, 320, 500, 750, 1000)


def experiment(name: str, law: str, runs: int, snapshot_every: int | None = None) -> xr.Dataset:
    scenario = replace(load_scenario(name), wealth=law, snapshot_every=snapshot_every)
    return run_scenario(scenario, runs=runs)


def qq_line(prices: np.ndarray) -> tuple[float, float, float]:
    """The slope, intercept and correlation that the paper calls sd, mean and R squared."""
    return probplot(np.diff(np.log(prices)))[1]


def participation(data: xr.Dataset) -> dict[str, np.ndarray]:
    slope, _, correlation = np.transpose([qq_line(prices) for prices in data["price"].values])
    wealth = data["wealth"][:, -1]
    return {
        "resting price": data["price"][:, 1000:].mean("step").values,
        "QQ slope": slope,
        "QQ correlation": correlation,
        "Pareto exponent": inequality.pareto_exponent(wealth),
        "Pareto exponent (MLE)": inequality.pareto_exponent_mle(wealth),
    }


def downgrade(data: xr.Dataset) -> dict[str, np.ndarray]:
    slope, mean, correlation = np.transpose([qq_line(prices) for prices in data["price"].values])
    net = np.log(data["price"].values) - np.log1p(0.001) * data["step"].values
    return {
        "price ratio, net of interest": np.exp(
            net[:, 600:].mean(axis=1) - net[:, 100:500].mean(axis=1)
        ),
        "QQ slope": slope,
        "QQ correlation": correlation,
        "mean return": mean,
    }


def four_groups(data: xr.Dataset) -> dict[str, np.ndarray]:
    log_price, final = (
        np.log(data["price"].values / 100),
        np.log(data["group_wealth"].values[:, -1]),
    )
    return {f"log(P/P0) at step {step}": log_price[:, step] for step in MOMENTS} | {
        f"log wealth, group {group + 1} / group 4": final[:, group] - final[:, 3]
        for group in range(3)
    }
