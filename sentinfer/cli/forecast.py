"""`sentinfer forecast`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import run_job


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--horizon", type=int, help="Steps ahead.  [default: 20]")
@click.option(
    "--psi-shift", type=float, help="What if psi were so much higher from the next step on?"
)
@options.together(options.scale, options.driver_paths)
@click.option(
    "--volatility", type=float, metavar="FACTOR", help="What if returns were so many times as wide?"
)
@click.option(
    "--correlation-shock",
    type=float,
    metavar="SHARE",
    help="For a batch: what if correlations went this far, from 0 to 1, to the worst for the book?",
)
@click.option(
    "--only",
    metavar="TICKER",
    multiple=True,
    callback=lambda _context, _option, names: names or None,
    help="For a batch: the holding on which the other what-ifs act. May be repeated.",
)
@click.option(
    "--past",
    nargs=2,
    metavar="START END",
    help="Replay this window's real returns on the holdings.",
)
@options.together(options.book, options.levels)
@click.option(
    "--paths",
    type=int,
    help="Futures to simulate.  [default: 4000, and 60,000 of one stock's first step]",
)
@click.option(
    "--events", metavar="FILE", help="Dates known in advance, beyond those that the fit keeps."
)
@options.together(options.as_for_fit("calendar", "seed", "jobs"), options.output)
def forecast(
    folder: Path,
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Run the market onward from the fit saved in DIR, or from a portfolio of a batch's fits."""
    job = partial(sentinfer.forecast, folder, **options.given(choices))
    run_job(job, "forecast", out, plots, overwrite, as_json)
