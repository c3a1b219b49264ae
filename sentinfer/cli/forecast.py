"""`sentinfer forecast`."""

from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import say, show


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--horizon", type=int, help="Steps ahead.  [default: 20]")
@click.option("--psi-shift", type=float, help="What if psi changes by this much at the next step?")
@click.option("--paths", type=int, help="Futures to simulate.  [default: 4000]")
@options.together(
    options.seed, options.jobs, options.out_folder, options.overwrite, options.as_json
)
def forecast(
    folder: Path, out: Path | None, overwrite: bool, as_json: bool, **choices: Any
) -> None:
    """Run the market onward from the fit saved in DIR."""
    from sentinfer.forecasting import MARKER
    from sentinfer.runtime.files import check_folder, fresh_folder

    out = out or fresh_folder("forecast")
    check_folder(out, MARKER, overwrite)
    result = sentinfer.forecast(folder, **options.given(choices))
    try:
        result.save(out, overwrite=overwrite)
    finally:  # If it cannot be saved, it is still shown.
        show(result, as_json)
    say(f"Saved to {out}", as_json)
