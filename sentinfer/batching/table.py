"""A batch's results as one table, and its files."""

from pathlib import Path
from typing import Any

import pandas as pd

from sentinfer.prices import PriceSeries
from sentinfer.report.words import check_verdict
from sentinfer.runtime.files import new_file
from sentinfer.runtime.text import spreadsheet_text
from sentinfer.store.record import FitRecord


def describe_series(name: str, series: PriceSeries | None) -> dict[str, Any]:
    about = series.describe() if series else {}
    return {"name": name} | {key: about.get(key) for key in ("rows", "first_date", "last_date")}


def describe_fit(result: FitRecord) -> dict[str, Any]:
    row: dict[str, Any] = {"checks": check_verdict(result), "warnings": " ".join(result.warnings)}
    row |= {key: result.settings[key] for key in ("sigma_calm", "rate")}
    for name, figures in result.parameter_rows(result.main_method).items():
        row |= {
            name: figures["median"],
            f"{name}_low": figures["low"],
            f"{name}_high": figures["high"],
        }
    return row


def make_table(rows: list[dict[str, Any]], parameters: list[str]) -> pd.DataFrame:
    figures = [name + end for name in parameters for end in ("", "_low", "_high")]
    columns = ["name", "rows", "first_date", "last_date", *figures, "checks", "error", "warnings"]
    table = pd.DataFrame(rows, columns=[*columns, "sigma_calm", "rate", "folder"])
    return table.astype({"rows": "Int64"} | dict.fromkeys(figures, float))


def save_table(table: pd.DataFrame, folder: Path, rolling: bool) -> None:
    from sentinfer.report.batch_plots import forest_plot, rolling_plot
    from sentinfer.report.canvas import house_style

    with new_file(folder / "batch.csv", overwrite=True) as stage:
        safe = table.map(lambda cell: spreadsheet_text(cell) if isinstance(cell, str) else cell)
        safe.to_csv(stage, index=False, errors="backslashreplace")
    fitted = table[table["error"].isna()]
    for name, plot, wanted in (
        ("forest.png", forest_plot, True),
        ("rolling.png", rolling_plot, rolling),
    ):
        if wanted and len(fitted):
            with house_style(), new_file(folder / name, overwrite=True) as stage:
                plot(fitted).savefig(stage)
        else:
            (folder / name).unlink(missing_ok=True)
