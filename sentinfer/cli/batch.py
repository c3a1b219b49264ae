"""`sentinfer batch`."""

from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options, reading
from sentinfer.runtime.text import printable


@click.command()
@click.argument("sources", metavar="FILES_OR_FOLDER", nargs=-1, required=True)
@click.option("--out", type=Path, metavar="DIR", required=True, help="Where to save, or resume.")
@click.option("--window", type=int, help="Fit rolling windows of this many prices.")
@click.option("--every", type=int, help="Prices between windows.  [default: a quarter of one]")
@options.together(
    options.method("emcee"), options.auto_model, options.parameters, options.market, options.volume
)
@options.shares("FILE", "A table with the columns ticker and shares")
@options.together(options.ohlc, options.events("in the columns ticker and date"))
@options.together(reading.options, options.effort, options.seed, options.where)
@options.together(options.as_json, options.quiet)
def batch(sources: tuple[str, ...], out: Path, as_json: bool, quiet: bool, **choices: Any) -> None:
    """Fit many files, or every ticker in one.

    The same command resumes after an interruption.
    """
    from sentinfer.report.terminal import print_table
    from sentinfer.report.words import interval
    from sentinfer.runtime.console import plain_console, print_line
    from sentinfer.runtime.files import json_values

    result = sentinfer.batch(sources, out, progress=not quiet, **options.given(choices))
    console, fitted = plain_console(stderr=as_json), result["error"].isna()
    rows = result.astype(object).where(result.notna(), None).to_dict("records")
    model = rows[0]["model"]
    if as_json:
        options.print_json(json_values({"fits": rows}))
    else:
        names = ("psi", "lambda", "rho")
        lines = [
            [
                printable(row["name"])[:30],
                row["last_date"] or "",
                *(
                    interval(*(row[name + end] for end in ("", "_low", "_high", "_mcse")))
                    for name in names
                ),
                printable(row["error"] or _standing(row)),
            ]
            for row in rows
        ]
        print_table(console, ("series", "to", *names, "checks on prices"), lines)
    print_line(
        console,
        f"Fitted {fitted.sum():,} of {len(rows):,} with {model}. See {out / 'batch.csv'}",
    )
    if not fitted.any():
        raise sentinfer.InputError("no series could be fitted")


def _standing(row: dict[str, Any]) -> str:
    remarks = ["not on volume"] * (row["fits_volume"] is False and row["checks"] == "passes")
    return "; ".join([row["checks"], *remarks, *["has warnings"] * bool(row["warnings"])])
