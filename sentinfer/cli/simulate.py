"""`sentinfer simulate`."""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import note, say, write_plots
from sentinfer.options.declaring import declared
from sentinfer.options.fitting import MODEL, FitOptions
from sentinfer.runtime.text import printable


@click.command()
@click.option("--steps", type=int, help="Steps to run.  [default: 1000, or what drivers cover]")
@click.option("--psi", type=float, help="Log odds that an order is a buy.  [default: 0]")
@click.option(
    "--lambda", "lambda_", type=float, help="Mean steps between news, or inf.  [default: 12.5]"
)
@click.option("--rho", type=float, help="Mean steps between an agent's trades.  [default: 10]")
@click.option("--sigma-b", type=float, help="sigma on news steps.  [default: 3 x sigma-calm]")
@click.option("--psi-vol", type=float, help="Make psi a random walk with this step sd.")
@click.option("--trend", type=float, help="The agents' weight on the price's trend.  [default: 0]")
@click.option("--value", type=float, help="Their weight against its level.  [default: 0]")
@options.flag(
    replace(
        declared(FitOptions)["drivers"],
        flag_text="A measured series that moves one sentiment by a fixed effect, as in "
        "messages.csv,on=rho,log,fixed=0.3. May be repeated.",
    )
)
@options.flag(replace(MODEL, name="model", flag="--model", default="none: constant sentiments"))
@options.as_for_fit("fixed", "agents", "sigma_calm", "rate", "seed")
@click.option(
    "--scenario",
    metavar="FILE_OR_NAME",
    help="A TOML file, or participation, downgrade, four-groups or trend-and-value.",
)
@click.option(
    "--from", "fitted", metavar="DIR", type=Path, help="Take the scenario that replays this fit."
)
@click.option("--draw", type=int, help="With --from, this posterior draw.  [default: the medians]")
@click.option("--wealth", type=options.WEALTH_LAWS, help="The scenario's opening wealth.")
@click.option("--runs", type=int, help="Runs of the scenario.  [default: 1]")
@click.option("--show", is_flag=True, help="Print the scenario's TOML, to copy and edit.")
@options.as_for_fit("jobs")
@click.option("--plot", is_flag=True, help="Also draw a PNG at --out.")
@click.option(
    "--out",
    type=Path,
    metavar="PATH",
    help="The CSV file of prices; or, for a scenario, a folder for all its output, or a .toml file "
    "to save it in.  "
    "[default: stdout, or for a scenario a new folder in results/]",
)
@options.together(options.plots, options.overwrite, options.quiet)
def simulate(
    scenario: str | None,
    fitted: Path | None,
    show: bool,
    plot: bool,
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Simulate a market, and write prices that fit reads.

    With --model, whatever is not given takes the median of its prior. With --scenario or --from,
    the other options replace the scenario's own values, and --fix gives those of its unknowns.
    """
    choices = options.given(choices)
    if scenario is not None and fitted is not None:
        raise click.UsageError("--from takes the place of --scenario: give one of them")
    if "draw" in choices and fitted is None:
        raise click.UsageError("--draw needs --from")
    if plots and (show or (out and out.suffix.lower() == ".toml")):
        raise click.UsageError("--plots needs a run, and --show or a .toml file gives none")
    if (source := scenario if fitted is None else fitted) is not None:
        result = _run_scenario(source, show, plot, out, overwrite, choices)
    else:
        result = _run_market(show, plot, out, overwrite, choices)
    write_plots(result, plots, overwrite, on_stderr=True)


def _run_market(
    show: bool, plot: bool, out: Path | None, overwrite: bool, choices: dict[str, Any]
) -> Any:
    """Run the plain market or a model, write its prices, and return them."""
    choices.pop("jobs", None)  # One run is one thread.
    given = {*choices, "show"} if show else choices
    if needing := [name for name in ("wealth", "runs", "show") if name in given]:
        raise click.UsageError(f"--{needing[0]} needs --scenario")
    if out is not None:
        _check_prices(out, plot, overwrite)
        _write_prices(table := _simulated(choices), out, plot, overwrite)
    elif plot:
        raise click.UsageError("--plot needs --out")
    else:
        table = _simulated(choices)
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
    return table


def _simulated(choices: dict[str, Any]) -> Any:
    """Run the market, and say what was assumed of any drivers, and if it ran away."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The market ran away")
        table = sentinfer.simulate(**choices)
    for text in table.attrs.get("notes", ()):
        note(printable(text), on_stderr=True)
    if how := table.attrs.get("runaway"):
        say(f"The market ran away. {how}", on_stderr=True)
    return table


def _run_scenario(
    source: str | Path,
    show: bool,
    plot: bool,
    out: Path | None,
    overwrite: bool,
    choices: dict[str, Any],
) -> Any:
    """Show, save or run a scenario, and return any runs."""
    from sentinfer.jobs.simulation.scenario_files import MARKER, prices_table, save_runs
    from sentinfer.runtime.files import fresh_folder, new_file
    from sentinfer.runtime.folders import check_folder
    from simulator.scenario_file import scenario_text, scenario_toml

    if "drivers" in choices:
        raise click.UsageError("a scenario states all that moves its agents: leave out --driver")
    if show and isinstance(source, str):
        _show(scenario_text(source))
        return None
    if "psi_vol" in choices:
        raise click.UsageError("--psi-vol cannot change a scenario: give it a random_walk for psi")
    if "model" in choices:
        raise click.UsageError("--model cannot be used with --scenario")
    how = {name: choices.pop(name) for name in ("runs", "seed", "jobs") if name in choices}
    scenario = _scenario(source, choices.pop("fixed", {}), choices.pop("draw", None))
    scenario = replace(scenario, **choices)
    out = out or fresh_folder(scenario.name)
    if show:
        _show(scenario_toml(scenario))
        return None
    if out.suffix.lower() == ".toml":
        with new_file(out, overwrite) as stage:
            stage.write_text(scenario_toml(scenario), encoding="utf-8")
        note(f"Wrote the scenario to {out}. Run it with simulate --scenario.", on_stderr=True)
        return None
    if out.suffix.lower() == ".csv":
        _check_prices(out, plot, overwrite)
        _write_prices(prices_table(data := _runs(scenario, **how)), out, plot, overwrite)
        return data
    check_folder(out, MARKER, overwrite)
    save_runs(data := _runs(scenario, **how), out, plot, overwrite)
    note(f"Wrote simulated prices, sentiments and wealth to {out}", on_stderr=True)
    return data


def _runs(scenario: Any, **how: Any) -> Any:
    """Run a scenario, and say so if its market ran away."""
    from sentinfer.jobs.simulation.scenario_files import runaway_note
    from simulator import run_scenario

    data = run_scenario(scenario, **how)
    if words := runaway_note(data):
        say(words, on_stderr=True)
    return data


def _scenario(source: str | Path, fixed: dict[str, float], draw: int | None) -> Any:
    """From a scenario's file or name, or from the `Path` of a saved fit."""
    from sentinfer.jobs.simulation.scenario_files import filled_scenario
    from sentinfer.report.replay_text import INFERRED_AND_ASSUMED

    if isinstance(source, Path):
        if fixed:
            raise click.UsageError("--fix cannot be used with --from")
        fit = sentinfer.load(source)
        scenario = fit.scenario(draw)
        if fit.description.has_sentiments:
            say(INFERRED_AND_ASSUMED, on_stderr=True)
        return scenario
    scenario, medians = filled_scenario(source, fixed)
    for name, value in medians.items():
        say(
            f"{name} is unknown, and takes its prior's median, {value:g}. --fix sets it.",
            on_stderr=True,
        )
    return scenario


def _show(text: str) -> None:
    click.echo("\n".join(map(printable, text.expandtabs().splitlines())))


def _check_prices(out: Path, plot: bool, overwrite: bool) -> None:
    from sentinfer.runtime.files import check_file

    check_file(out, overwrite)
    if plot:
        check_file(out.with_suffix(".png"), overwrite)


def _write_prices(table: Any, out: Path, plot: bool, overwrite: bool) -> None:
    from sentinfer.runtime.files import new_file

    with new_file(out, overwrite) as stage:
        table.to_csv(stage, index=False)
        if plot:
            from sentinfer.report.canvas import png
            from sentinfer.report.simulation_plots import prices_plot

            with new_file(out.with_suffix(".png"), overwrite) as picture:
                picture.write_bytes(png(prices_plot(table)))
    note(f"Wrote {len(table):,} simulated prices to {out}", on_stderr=True)
