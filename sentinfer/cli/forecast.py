"""`sentinfer forecast`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options, reading
from sentinfer.cli.showing import save_and_show, say


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--horizon", type=int, help="Steps ahead.  [default: 20]")
@click.option("--psi-shift", type=float, help="What if psi changes by this much at the next step?")
@click.option("--paths", type=int, help="Futures to simulate.  [default: 4000]")
@options.events("beyond those that the fit keeps")
@reading.calendar
@options.together(
    options.seed, options.jobs, options.out_folder, options.overwrite, options.as_json
)
def forecast(
    folder: Path, out: Path | None, overwrite: bool, as_json: bool, **choices: Any
) -> None:
    """Run the market onward from the fit saved in DIR."""
    from sentinfer.forecasting import MARKER
    from sentinfer.runtime.files import fresh_folder

    out = out or fresh_folder("forecast")
    job = partial(sentinfer.forecast, folder, **options.given(choices))
    save_and_show(job, out, MARKER, overwrite, as_json)
    say(f"Saved to {out}", as_json)
