"""`sentinfer update`."""

import re
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import note, print_rows, save_and_show, write_plots
from sentinfer.options.reading import ReadOptions
from sentinfer.runtime.text import printable


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@click.argument("files", metavar="[FILE]...", nargs=-1)
@options.together(options.later_benchmark, options.later_drivers)
@options.flags(ReadOptions)
@options.output
def update(
    folder: Path,
    files: tuple[str, ...],
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Carry the fit or the batch saved in DIR on through later prices, with no new inference.

    Each FILE may repeat earlier rows, or be a folder. By default, it is the file that was fitted.
    """
    from sentinfer.jobs.batching.table import is_batch
    from sentinfer.runtime.console import progress_bars
    from sentinfer.runtime.files import fresh_folder
    from sentinfer.runtime.folders import check_folder, writing
    from sentinfer.store.storage import SUMMARY

    out, chosen = out or fresh_folder(f"update-{folder.name}"), options.given(choices)
    if is_batch(folder):
        table = sentinfer.update_batch(
            folder, out, files or None, overwrite=overwrite, progress=not quiet, **chosen
        )
        _show_batch(table, out, as_json)
        write_plots(table, plots, overwrite, as_json)
        return

    def job() -> sentinfer.FitResult:
        old = sentinfer.load(folder)
        new = old.update(files if files[1:] else next(iter(files), old.series.source), **chosen)
        if new is old:
            note(f"There are no new rows after {old.series.labels[-1]}.", as_json)
        return new

    check_folder(out, SUMMARY, overwrite)
    with progress_bars(not quiet) as bars, writing(out, bars):
        result = save_and_show(job, out, SUMMARY, overwrite, as_json)
    note(f"Saved to {out}", as_json)
    write_plots(result, plots, overwrite, as_json)


def _show_batch(table: Any, out: Path, as_json: bool) -> None:
    from sentinfer.jobs.updating.drivers import AFTER_FIT

    def cells(row: dict[str, Any]) -> list[str]:
        advice = f"refit: {row['reasons_to_refit']}" if row["reasons_to_refit"] else ""
        of_drivers = re.findall(rf"{AFTER_FIT}(.*?\.)(?= |$)", row["warnings"] or "")
        remarks = " ".join([*of_drivers, advice]).strip()
        return [
            printable(row["name"])[:30],
            row["last_date"] or "",
            str(row["new_rows"] or 0),
            f"{row['var_95']:.1%}" if row["var_95"] is not None else "",
            " ".join((row["later_news"] or "").split(" ")[-2:]),
            printable(row["update_error"] or row["error"] or remarks),
        ]

    print_rows(table, ("series", "to", "new rows", "VaR 95", "latest news", ""), cells, as_json)
    grown, failed = len(table.attrs["updated"]), table["update_error"].notna().sum()
    if not (grown or failed):
        note("There are no new rows.", as_json)
    note(f"Updated {grown:,} of {len(table):,}. See {out / 'batch.csv'}", as_json)
    if failed and failed == table["new_rows"].notna().sum():
        raise sentinfer.InputError("no series could be updated")
