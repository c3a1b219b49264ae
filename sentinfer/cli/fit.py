"""`sentinfer fit`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options, reading
from sentinfer.cli.showing import save_and_show, say


@click.command()
@click.argument("file")
@options.method("both")
@options.together(
    options.auto_model,
    options.scenario,
    options.parameters,
    options.market,
    options.volume,
    options.shares("N", "Shares outstanding, such as 3B"),
    options.ohlc,
    options.events("such as earnings, past and future"),
    options.balance,
    options.net_of_benchmark,
    reading.options,
)
@options.together(options.effort, options.screening)
@click.option(
    "--sensitivity",
    is_flag=True,
    default=None,
    help="Also fit other windows, priors and data, to see what holds.",
)
@options.together(options.seed, options.where)
@options.together(options.output, options.quiet)
def fit(
    file: str, out: Path | None, overwrite: bool, as_json: bool, quiet: bool, **choices: Any
) -> None:
    """Infer psi, lambda and rho from the prices in FILE.

    FILE may also be example:TSLA, example:FB, or "-" for standard input.
    """
    from sentinfer.runtime.files import fresh_folder
    from sentinfer.store.storage import SUMMARY

    out = out or fresh_folder(Path(file).stem)
    job = partial(sentinfer.fit, file, progress=not quiet, **options.given(choices))
    save_and_show(job, out, SUMMARY, overwrite, as_json)
    if not (quiet and as_json):
        report = f" Open {out / 'report.html'} for the full report."
        say(f"Saved to {out}.{report * (choices['checks'] is None)}", as_json)
