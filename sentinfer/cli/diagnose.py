"""`sentinfer diagnose`."""

from pathlib import Path

import click

import sentinfer
from sentinfer.cli import options


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@options.as_json
def diagnose(folder: Path, as_json: bool) -> None:
    """Show a saved fit's diagnostics, and rebuild its report."""
    from sentinfer.report.fit_text import print_diagnostics, print_fit
    from sentinfer.report.terminal import print_warnings
    from sentinfer.runtime.console import plain_console, print_line

    result, console = sentinfer.load(folder), plain_console(stderr=as_json)
    if as_json:
        options.print_json(result.to_dict())
    else:
        print_fit(console, result)
        print_diagnostics(console, result)
    try:
        print_line(console, f"Rebuilt {result.write_report(folder)}")
    except sentinfer.InputError as error:  # A read-only result can still be diagnosed.
        print_warnings(console, [f"The report was not rebuilt: {error}"])
