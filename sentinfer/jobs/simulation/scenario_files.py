"""A scenario's runs as tables and files."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from sentinfer.jobs.simulation import price_table
from sentinfer.models.priors import median_of
from sentinfer.models.template import Template
from sentinfer.runtime.folders import new_folder
from sentinfer.runtime.netcdf import write_netcdf
from sentinfer.runtime.text import spreadsheet_text
from simulator import InputError, Scenario, inequality
from simulator.feedback import NO_REACTION

MARKER = "simulation.nc"
_PLOT = "simulation.png"


def filled_scenario(source: str, fixed: Mapping[str, float]) -> tuple[Scenario, dict[str, float]]:
    """The scenario at these values of its unknowns, and the priors' medians taken for the rest."""
    template = Template.read(source, {}).timed(None, None)
    if extra := [name for name in fixed if name not in template.priors]:
        known = ", ".join(template.priors) or "none"
        raise InputError(f"{source} has no unknown {extra[0]!r} to --fix; it has {known}")
    medians = {name: median_of(p) for name, p in template.priors.items() if name not in fixed}
    return template.filled(medians | dict(fixed)), medians


def prices_table(data: xr.Dataset) -> pd.DataFrame:
    """A scenario's prices as a table that `fit` reads, with a `run` column if there are several.

    With several groups, the true psi is the agents' mean, and news is any group's.
    """
    sizes = data["agent_group"].to_pandas().value_counts()[data["group"].to_numpy()].to_numpy()
    tables = {
        int(run): price_table(
            data["price"][index].to_numpy(),
            data["volume"][index].to_numpy(),
            np.nan_to_num(np.average(data["psi"][index], axis=0, weights=sizes)),
            data["news"][index].any("group").to_numpy(),
        )
        for index, run in enumerate(data["run"])
    }
    if len(tables) == 1:
        return next(iter(tables.values()))
    return pd.concat(tables, names=["run", None]).reset_index("run")


def runaway_note(data: xr.Dataset) -> str:
    """Which runs ran away, and how the first of them did. It is empty if none did."""
    told = data["runaway"].to_series().loc[lambda words: words != ""]
    if told.empty:
        return ""
    if data.sizes["run"] == 1:
        return f"The market ran away. {told.iloc[0]}"
    return (
        f"The market ran away in {len(told):,} of {data.sizes['run']:,} runs, first in run "
        f"{told.index[0]}. {told.iloc[0]}"
    )


def inequality_table(data: xr.Dataset) -> pd.DataFrame:
    """Wealth statistics at each snapshot. The tail's are left out where it has too few agents."""
    wealth = data["wealth"].to_numpy()
    columns = {}
    with suppress(InputError):
        columns["gini"] = inequality.gini(wealth)
        columns["top_20_percent_share"] = inequality.top_share(wealth, 0.2)
        columns["pareto_exponent"] = inequality.pareto_exponent(wealth)
        columns["pareto_exponent_mle"] = inequality.pareto_exponent_mle(wealth)
    index = pd.MultiIndex.from_product(
        [data.indexes["run"], data.indexes["snapshot"]], names=["run", "step"]
    )
    return pd.DataFrame({name: v.ravel() for name, v in columns.items()}, index).reset_index()


def save_runs(data: xr.Dataset, folder: Path, plot: bool, overwrite: bool) -> None:
    with new_folder(folder, MARKER, overwrite, [_PLOT]) as stage:
        write_netcdf(stage / MARKER, {"/": data})
        prices_table(data).to_csv(stage / "prices.csv", index=False)
        inequality_table(data).to_csv(stage / "inequality.csv", index=False)
        moving = data[["psi", "rho", "lambda"]].assign(
            news=data["news"].astype(np.int8), sigma=data["sigma"]
        )
        if "reaction" in data:
            moving = moving.assign({name: data[name] for name in ("reaction", *NO_REACTION)})
        _write_long(moving.isel(step=slice(1, None)), stage / "sentiments.csv")
        _write_long(data[["cash", "shares", "wealth"]], stage / "wealth.csv")
        _write_long(data[["group_wealth"]], stage / "group_wealth.csv")
        if plot:
            from sentinfer.report.canvas import png
            from sentinfer.report.simulation_plots import scenario_plot

            (stage / _PLOT).write_bytes(png(scenario_plot(data)))


def _write_long(data: xr.Dataset, path: Path) -> None:
    """Write a CSV with a row for each cell, in slices so that it is never whole in memory."""
    order = [dim for dim in ("run", "step", "snapshot", "group", "agent") if dim in data.dims]
    stride = max(1, 200_000 // data.sizes[order[2]])
    with path.open("w", encoding="utf-8", newline="") as file:
        for run in range(data.sizes["run"]):
            for start in range(0, data.sizes[order[1]], stride):
                part = data.isel({"run": [run], order[1]: slice(start, start + stride)})
                table = part.to_dataframe(order).reset_index()
                table = table.rename(columns={"snapshot": "step", "agent_group": "group"})
                table["group"] = table["group"].map(spreadsheet_text)
                table.to_csv(file, index=False, header=run == start == 0)
