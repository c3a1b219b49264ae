"""`sentinfer inspect`."""

from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import print_json
from sentinfer.options.reading import ReadOptions
from sentinfer.runtime.text import printable


@click.command()
@click.argument("file")
@options.together(options.flags(ReadOptions), options.as_json)
def inspect(file: str, as_json: bool, **choices: Any) -> None:
    """Show how FILE is read, without fitting."""
    about = sentinfer.read_prices(file, **choices).describe()
    if as_json:
        print_json(about)
        return
    warnings = about.pop("warnings")
    for key, value in about.items():
        if value is not None:
            shown = ("yes" if value else "no") if isinstance(value, bool) else value
            shown = f"{value:.10g}" if isinstance(value, float) else shown
            click.echo(printable(f"{key.replace('_', ' '):<13} {shown}"))
    for warning in warnings:
        click.echo(printable(f"Warning: {warning}"))
