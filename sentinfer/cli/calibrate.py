"""`sentinfer calibrate`."""

from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options, reading
from sentinfer.cli.showing import say, show


@click.command()
@options.together(options.model("drift"), options.scenario, options.method("emcee"), options.volume)
@click.option(
    "--steps",
    type=int,
    help="Length of each simulated series.  [default: a scenario's own, or 252]",
)
@click.option("--like", metavar="FILE", help="Take the length and the dates from these prices.")
@click.option("--runs", type=int, help="Series to simulate and fit.  [default: 100]")
@options.together(
    options.parameters,
    options.market,
    options.effort,
    options.bank,
    options.from_scratch,
    options.seed,
    options.where,
)
@click.option(
    "--out", type=Path, metavar="DIR", help="Where to save.  [default: a folder in results/]"
)
@options.together(reading.options, options.as_json, options.quiet)
def calibrate(as_json: bool, quiet: bool, **choices: Any) -> None:
    """Test whether fit's intervals hold, on simulated series.

    The same command resumes after an interruption.
    """
    from sentinfer.prices.read import ReadOptions

    choices = options.given(choices)
    how = {name: choices.pop(name) for name in ReadOptions.__annotations__ if name in choices}
    if "like" in choices:
        choices["like"] = sentinfer.read_prices(choices["like"], **how)
    elif how:
        raise click.UsageError(f"--{next(iter(how)).replace('_', '-')} needs --like")
    result = sentinfer.calibrate(progress=not quiet, **choices)
    show(result, as_json)
    if not as_json:
        say(f"Saved to {result.folder}", as_json)
