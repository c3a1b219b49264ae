"""`sentinfer replay`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import run_job


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@click.option(
    "--group",
    "groups",
    multiple=True,
    metavar="NAME[=WEIGHT]",
    callback=lambda _context, _option, groups: groups or None,
    help="A group that trades on what was known at the time: trend, value or a driver of the fit, "
    "as in value=2 or trend=3,tau=60. Repeat it for more.  [default: trend, value and each driver "
    "on psi]",
)
@click.option(
    "--wealth",
    multiple=True,
    type=options.WEALTH_LAWS,
    callback=lambda _context, _option, laws: laws or None,
    help="A law of opening wealth.  [default: identical and pareto]",
)
@click.option(
    "--minority", type=float, help="The share who are neutral, and who go against.  [default: 0.05]"
)
@click.option("--draws", type=int, help="Posterior draws.  [default: 40]")
@options.together(options.as_for_fit("seed", "jobs"), options.output)
def replay(
    folder: Path,
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Say who gains and who loses under the sentiment of the fit saved in DIR."""
    job = partial(sentinfer.replay, folder, progress=not quiet, **options.given(choices))
    run_job(job, "replay", out, plots, overwrite, as_json)
