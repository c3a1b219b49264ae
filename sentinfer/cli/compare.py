"""`sentinfer compare`."""

from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options, reading
from sentinfer.cli.showing import say, show


@click.command()
@click.argument("file")
@click.option(
    "--models",
    metavar="A,B,...",
    callback=lambda _context, _option, text: text and [name.strip() for name in text.split(",")],
    help="The models to compare.  [default: all that are built in]",
)
@options.together(
    options.market,
    options.volume,
    reading.options,
    options.simulations,
    options.seed,
    options.where,
)
@options.together(options.out_folder, options.overwrite, options.as_json, options.quiet)
def compare(
    file: str, out: Path | None, overwrite: bool, as_json: bool, quiet: bool, **choices: Any
) -> None:
    """Find which sentiment process best explains the prices in FILE."""
    from sentinfer.comparison import MARKER
    from sentinfer.runtime.files import check_folder, fresh_folder

    out = out or fresh_folder(f"compare-{Path(file).stem}")
    check_folder(out, MARKER, overwrite)
    result = sentinfer.compare(file, progress=not quiet, **options.given(choices))
    try:
        result.save(out, overwrite=overwrite)
    finally:  # If it cannot be saved, it is still shown.
        show(result, as_json)
    say(f"Saved to {out}", as_json)
