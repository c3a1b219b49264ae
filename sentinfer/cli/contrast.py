"""`sentinfer contrast`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import run_job
from sentinfer.options.fitting import ContrastOptions


@click.command()
@click.argument("a")
@click.argument("b", required=False)
@click.option("--at", metavar="DATE", help="Fit the prices in A before this date, and from it on.")
@options.flags(ContrastOptions)
@options.output
def contrast(
    a: str,
    b: str | None,
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Say how the fit or the batch saved in B differs from the one in A.

    With --at, A is a file of prices, and the options of fit apply.
    """
    job = partial(sentinfer.contrast, a, b, progress=not quiet, **options.given(choices))
    run_job(job, "contrast", out, plots, overwrite, as_json)
