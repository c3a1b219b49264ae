"""`sentinfer prior-predictive`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import run_job
from sentinfer.options.fitting import PriorPredictiveOptions


@click.command()
@click.argument("file", required=False)
@click.option(
    "--steps",
    type=int,
    help="Length of each run, without FILE.  [default: that of drivers or a scenario, or 252]",
)
@click.option("--runs", type=int, help="Draws from the priors.  [default: 400]")
@options.flags(PriorPredictiveOptions)
@options.output
def prior_predictive(
    file: str | None,
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Simulate what fit's priors imply, beside any prices in FILE."""
    job = partial(sentinfer.prior_predictive, file, progress=not quiet, **options.given(choices))
    run_job(job, "prior_predictive", out, plots, overwrite, as_json)
