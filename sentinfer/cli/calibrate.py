"""`sentinfer calibrate`."""

from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import note, show, write_plots
from sentinfer.options.fitting import CalibrateOptions
from sentinfer.options.reading import ReadOptions, reading_in


@click.command()
@click.option(
    "--steps",
    type=int,
    help="Length of each simulated series.  [default: a scenario's, the drivers', or 252]",
)
@click.option("--like", metavar="FILE", help="Take the length and the dates from these prices.")
@click.option("--runs", type=int, help="Series to simulate and fit.  [default: 100]")
@options.flags(CalibrateOptions)
@options.flags(ReadOptions)
@click.option(
    "--out",
    type=Path,
    metavar="DIR",
    help="Where to save, or resume.  [default: a folder in results/]",
)
@options.together(options.plots_alone, options.printing)
def calibrate(
    plots: Path | None, overwrite_plots: bool, as_json: bool, quiet: bool, **choices: Any
) -> None:
    """Test whether fit's intervals hold, on simulated series.

    The same command resumes after an interruption.
    """
    choices = options.given(choices)
    how = {name: choices.pop(name) for name in reading_in(choices)}
    if "like" in choices:
        choices["like"] = sentinfer.read_prices(choices["like"], **how)
    elif how:
        raise click.UsageError(f"--{next(iter(how)).replace('_', '-')} needs --like")
    result = sentinfer.calibrate(progress=not quiet, **choices)
    show(result, as_json)
    note(f"Saved to {result.folder}", as_json)
    write_plots(result, plots, overwrite_plots, as_json)
