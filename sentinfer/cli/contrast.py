"""`sentinfer contrast`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options, reading
from sentinfer.cli.showing import save_and_show, say


@click.command()
@click.argument("a")
@click.argument("b", required=False)
@click.option("--at", metavar="DATE", help="Fit the prices in A before this date, and from it on.")
@options.together(
    options.method("emcee"), options.auto_model, options.parameters, options.market, options.volume
)
@options.shares("N", "Shares outstanding, such as 3B")
@options.together(options.ohlc, options.events("such as earnings, on both sides"), options.balance)
@options.together(reading.options, options.effort, options.screening, options.seed, options.where)
@options.together(options.out_folder, options.overwrite, options.as_json, options.quiet)
def contrast(
    a: str,
    b: str | None,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Say how the fit saved in B differs from the one in A.

    With --at, A is a file of prices, and the options of fit apply.
    """
    from sentinfer.contrasting import MARKER
    from sentinfer.runtime.files import fresh_folder

    out = out or fresh_folder("contrast")
    job = partial(sentinfer.contrast, a, b, progress=not quiet, **options.given(choices))
    save_and_show(job, out, MARKER, overwrite, as_json)
    if not (quiet and as_json):
        say(f"Saved to {out}", as_json)
