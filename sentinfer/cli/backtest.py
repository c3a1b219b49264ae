"""`sentinfer backtest`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import run_job
from sentinfer.options.reading import ReadOptions


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option("--horizon", type=int, help="Steps in each span that is scored.  [default: 1]")
@options.together(options.book, options.levels, options.later_benchmark, options.later_drivers)
@click.option("--paths", type=int, help="Futures to simulate for each span.  [default: 2000]")
@options.together(options.flags(ReadOptions), options.as_for_fit("seed", "jobs"), options.output)
def backtest(
    folder: Path,
    files: tuple[str, ...],
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Score the forecasts of the fit or the batch saved in DIR on later prices.

    Each FILE may repeat earlier rows, or be a folder. By default, it is the file that was fitted.
    """
    later = files if files[1:] else next(iter(files), None)
    job = partial(sentinfer.backtest, folder, later, progress=not quiet, **options.given(choices))
    run_job(job, "backtest", out, plots, overwrite, as_json)
