"""Saving a result, and printing it as a table or as JSON."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import sentinfer


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2))


def show(result: Any, as_json: bool) -> None:
    """Print a result. With `as_json`, stdout gets the JSON alone, and stderr any warnings."""
    from sentinfer.report.view import view_of
    from sentinfer.runtime.console import plain_console

    view = view_of(result)
    if not as_json:
        view.print(plain_console())
        return
    print_json(result.to_dict())
    faults = view.verdict.faults if view.verdict else []
    warnings = list(dict.fromkeys([*faults, *view.warnings]))
    replace(view, verdict=None, warnings=warnings).print_warnings(plain_console(stderr=True))


def save_and_show(
    job: Callable[[], Any], out: Path, marker: str, overwrite: bool, as_json: bool
) -> Any:
    """Check the folder, run the job and save its result, which is shown even if saving fails."""
    from sentinfer.runtime.folders import check_folder

    check_folder(out, marker, overwrite)
    result = job()
    try:
        result.save(out, overwrite=overwrite)
    finally:
        show(result, as_json)
    return result


def run_job(
    job: Callable[[], Any],
    name: str,
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """As `save_and_show`, for a result whose JSON file and default folder have this name."""
    from sentinfer.runtime.files import fresh_folder

    out = out or fresh_folder(name)
    result = save_and_show(job, out, f"{name}.json", overwrite, as_json)
    note(f"Saved to {out}", as_json)
    write_plots(result, plots, overwrite, as_json)


def write_plots(result: Any, path: Path | None, overwrite: bool, on_stderr: bool) -> None:
    """Save the files that any --plots asks for, and name them."""
    if path is not None:
        from sentinfer.runtime.wording import listed

        files = sentinfer.save_plots(result, path, overwrite=overwrite)
        note(f"Wrote {listed([str(file) for file in files])}", on_stderr)


def print_rows(
    table: Any,
    headers: Sequence[str],
    cells: Callable[[dict[str, Any]], list[str]],
    as_json: bool,
    **more: Any,
) -> None:
    """Print a batch's table: whole as JSON, with any `more` keys, or these cells of each row."""
    from sentinfer.report.terminal import print_table
    from sentinfer.runtime.console import plain_console
    from sentinfer.runtime.files import json_values

    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    if as_json:
        print_json(json_values({"fits": rows} | more))
    else:
        print_table(plain_console(), headers, map(cells, rows), keys=2)


def say(text: str, on_stderr: bool) -> None:
    from sentinfer.runtime.console import plain_console, print_line

    print_line(plain_console(stderr=on_stderr), text)


def note(text: str, on_stderr: bool) -> None:
    """Say what a command has done. On stderr, the command's --quiet leaves it out."""
    if not (on_stderr and click.get_current_context().params["quiet"]):
        say(text, on_stderr)
