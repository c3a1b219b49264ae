"""`sentinfer diagnose`."""

from pathlib import Path

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import note, say, show, write_plots


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@options.together(options.plots_alone, options.printing)
def diagnose(
    folder: Path, plots: Path | None, overwrite_plots: bool, as_json: bool, quiet: bool
) -> None:
    """Show a saved fit's diagnostics, and rebuild its report."""
    from sentinfer.report.fit_text import print_diagnostics
    from sentinfer.runtime.console import plain_console
    from sentinfer.runtime.folders import writing

    result = sentinfer.load(folder)
    show(result, as_json)
    if not as_json:
        print_diagnostics(plain_console(), result)
    try:
        with writing(folder):  # It is loaded again, since an update may have come between.
            note(f"Rebuilt {sentinfer.load(folder).write_report(folder)}", as_json)
    except sentinfer.InputError as error:  # A read-only result can still be diagnosed.
        say(f"Warning: The report was not rebuilt: {error}", as_json)
    write_plots(result, plots, overwrite_plots, as_json)
