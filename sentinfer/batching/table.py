"""A batch's results as one table, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sentinfer.models import Model
from sentinfer.prices import PriceSeries
from sentinfer.report.words import check_verdict
from sentinfer.runtime.files import new_file
from sentinfer.runtime.text import spreadsheet_text
from sentinfer.store.record import FitRecord
from simulator import Market

TABLE = "batch.csv"
_BEFORE = ("name", "rows", "first_date", "last_date")
_AFTER = (
    "checks",
    "error",
    "warnings",
    "sigma_calm",
    "rate",
    "folder",
    "model",
    "fits_volume",
    "shares",
)
_ENDS = {"": "median", "_low": "low", "_high": "high", "_mcse": "mcse"}


def describe_series(name: str, series: PriceSeries | None) -> dict[str, Any]:
    about = series.describe() if series else {}
    return {"name": name} | {key: about.get(key) for key in ("rows", "first_date", "last_date")}


@dataclass(frozen=True)
class Columns:
    """The table's layout. `stems` gives the column of each parameter's median."""

    model: str
    stems: dict[str, str]

    @classmethod
    def of(cls, model: Model) -> "Columns":
        """A parameter whose columns are taken gets "parameter_" in front of them."""
        # A parameter that stands for a value of the market takes over that value's column.
        taken = {*_BEFORE, *_AFTER} - set(model.market_values(Market()))
        stems = {}
        for name in model.default_priors(Market()):
            stem = name
            while taken & {stem + end for end in _ENDS}:
                stem = f"parameter_{stem}"
            taken |= {stem + end for end in _ENDS}
            stems[name] = stem
        return cls(model.name, stems)

    def row(self, result: FitRecord) -> dict[str, Any]:
        row: dict[str, Any] = {
            "checks": check_verdict(result),
            "warnings": " ".join(result.warnings),
        }
        row |= {key: result.settings[key] for key in ("sigma_calm", "rate")}
        for name, figures in result.parameter_rows(result.main_method).items():
            row |= {self.stems[name] + end: figures[key] for end, key in _ENDS.items()}
        return row | {"fits_volume": result.fits_volume, "shares": result.settings.get("shares")}

    def table(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        figures = [stem + end for stem in self.stems.values() for end in _ENDS]
        figures.sort(key=lambda name: name.endswith("_mcse"))
        table = pd.DataFrame(rows, columns=list(dict.fromkeys([*_BEFORE, *figures, *_AFTER])))
        return table.astype({"rows": "Int64"} | dict.fromkeys([*figures, "shares"], float)).assign(
            model=self.model
        )


def write_table(table: pd.DataFrame, folder: Path) -> None:
    with new_file(folder / TABLE, overwrite=True) as stage:
        safe = table.astype(object).map(lambda x: spreadsheet_text(x) if isinstance(x, str) else x)
        safe.astype(table.dtypes).to_csv(stage, index=False, errors="backslashreplace")


def save_table(
    table: pd.DataFrame, columns: Columns, folder: Path, rolling: bool, plots: bool
) -> None:
    write_table(table, folder)
    for name in ("forest.png", "rolling.png"):
        (folder / name).unlink(missing_ok=True)
    if plots:
        _save_plots(table, columns, folder, rolling)


def _save_plots(table: pd.DataFrame, columns: Columns, folder: Path, rolling: bool) -> None:
    from sentinfer.report.batch_plots import forest_plot, rolling_plot
    from sentinfer.report.canvas import house_style

    fitted = table[table["error"].isna()]
    names = [stem for stem in columns.stems.values() if fitted[stem].notna().all()][:3]
    for name, plot, wanted in (
        ("forest.png", forest_plot, True),
        ("rolling.png", rolling_plot, rolling),
    ):
        if wanted and len(fitted) and names:
            with house_style(), new_file(folder / name, overwrite=True) as stage:
                plot(fitted, names).savefig(stage)
