"""`sentinfer fit`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import note, save_and_show, write_plots
from sentinfer.options.fitting import FitOptions


@click.command()
@click.argument("file")
@options.flags(FitOptions)
@options.output
def fit(
    file: str,
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Infer psi, lambda and rho from the prices in FILE.

    FILE may also be example:TSLA, example:FB, or "-" for standard input.
    """
    from sentinfer.runtime.files import fresh_folder
    from sentinfer.store.storage import SUMMARY

    out = out or fresh_folder(Path(file).stem)
    job = partial(sentinfer.fit, file, progress=not quiet, **options.given(choices))
    result = save_and_show(job, out, SUMMARY, overwrite, as_json)
    if choices["checks"] is None:
        note(f"Saved to {out}. Open {out / 'report.html'} for the full report.", as_json)
    else:
        note(f"Saved to {out}.", as_json)
    write_plots(result, plots, overwrite, as_json)
