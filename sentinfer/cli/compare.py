"""`sentinfer compare`."""

from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options, reading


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
    from sentinfer.runtime.console import plain_console, print_line
    from sentinfer.runtime.files import check_folder, fresh_folder

    out = out or fresh_folder(f"compare-{Path(file).stem}")
    check_folder(out, MARKER, overwrite)
    result = sentinfer.compare(file, progress=not quiet, **options.given(choices))
    try:
        result.save(out, overwrite=overwrite)
    finally:  # If it cannot be saved, it is still shown.
        _show(result, as_json)
    print_line(plain_console(stderr=as_json), f"Saved to {out}")


def _show(result: Any, as_json: bool) -> None:
    from sentinfer.report.terminal import print_table, print_warnings
    from sentinfer.report.words import series_line
    from sentinfer.runtime.console import plain_console, print_line

    console = plain_console(stderr=as_json)
    if as_json:
        options.print_json(result.to_dict())
    else:
        rows = [
            [name, _chance(chance, error), f"{result.confusion[name][name]:.0%}", checks]
            for name, chance, checks, error in result.summary().itertuples()
        ]
        print_line(console, series_line(result.series))
        headers = ("model", "probability", "found when true", "checks on prices")
        print_table(console, headers, rows, numeric=(1, 2))
        print_line(console, result.verdict, "bold")
    print_warnings(console, result.warnings)


def _chance(probability: float, error: float) -> str:
    """A few thousand simulations cannot tell smaller chances apart."""
    if min(probability, 1 - probability) + error < 0.001:
        return "< 0.001" if probability < 0.5 else "> 0.999"
    return f"{probability:.3f} ± {max(error, 0.001):.3f}"
