"""`sentinfer batch`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import note, print_rows, say, write_plots
from sentinfer.options.fitting import BatchOptions
from sentinfer.runtime.text import printable

_SHOWN = ("psi", "lambda", "rho")


@click.command()
@click.argument("sources", metavar="FILES_OR_FOLDER", nargs=-1, required=True)
@click.option("--out", type=Path, metavar="DIR", required=True, help="Where to save, or resume.")
@click.option("--window", type=int, help="Fit rolling windows of this many prices.")
@click.option("--every", type=int, help="Prices between windows.  [default: a quarter of one]")
@options.flags(BatchOptions)
@options.together(options.plots_alone, options.printing)
def batch(
    sources: tuple[str, ...],
    out: Path,
    plots: Path | None,
    overwrite_plots: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Fit many files, or every ticker in one.

    The same command resumes after an interruption.
    """
    table = sentinfer.batch(sources, out, progress=not quiet, **options.given(choices))
    effects = table.attrs.get("effects", {})
    # Beside effects, a terminal has no room for psi and lambda.
    shown = ("rho", *effects) if effects else _SHOWN
    more = {"effects": effects} if effects else {}
    print_rows(table, ("series", "to", *shown, "verdict"), partial(_cells, shown), as_json, **more)
    if effects:
        _say_effects(effects, as_json)
    if table["automatic_rate"].any():
        say(
            "* Its trend was given to cash growth (--rate), so its psi is on another scale.",
            as_json,
        )
    fitted, model = table["error"].isna().sum(), table["model"].iloc[0]
    note(f"Fitted {fitted:,} of {len(table):,} with {model}. See {out / 'batch.csv'}", as_json)
    if table["error"][table["name"].isin(table.attrs["given"])].notna().all():
        raise sentinfer.InputError("no series could be fitted")
    write_plots(table, plots, overwrite_plots, as_json)


def _say_effects(effects: dict[str, dict[str, float]], on_stderr: bool) -> None:
    from sentinfer.report.batch_text import effect_lines

    for line in effect_lines(effects):
        note(line, on_stderr)


def _cells(shown: tuple[str, ...], row: dict[str, Any]) -> list[str]:
    from sentinfer.report.words import interval

    ends = ("", "_low", "_high", "_mcse")
    return [
        printable(row["name"])[:30] + (" *" if row["automatic_rate"] else ""),
        row["last_date"] or "",
        *(interval(*(row[name + end] for end in ends)) + _call(row, name) for name in shown),
        printable(row["error"] or _standing(row)),
    ]


def _call(row: dict[str, Any], name: str) -> str:
    return ", clear" if row.get(f"{name}_clear") or row.get(f"{name}_called") else ""


def _standing(row: dict[str, Any]) -> str:
    notes = [row["verdict"] or row["checks"]]
    if row["checks"].startswith("fails"):
        notes.append(row["checks"])
    if row["fits_volume"] is False:
        notes.append("fails on volume")
    if row["warnings"]:
        notes.append("has warnings")
    return "; ".join(notes)
