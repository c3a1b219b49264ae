"""A batch's results as one table, and its files."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.models import Model
from sentinfer.prices import PriceSeries
from sentinfer.report.words import check_verdict
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.folders import current, new_folder
from sentinfer.runtime.text import spreadsheet_text
from sentinfer.store.journal import SETTINGS, entry_in
from sentinfer.store.record import FitRecord
from simulator import Market

TABLE, PLOTS = "batch.csv", ("forest.png", "rolling.png")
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
    "route",
    "automatic_rate",
)
_BETA = "benchmark_beta"  # Only a batch with a benchmark has it.
_OF_UPDATES = (
    "fitted_until",
    "new_rows",
    "later_news",
    "var_95",
    "reasons_to_refit",
    "update_error",
)
_TEXTS = [
    "name",
    "first_date",
    "last_date",
    "checks",
    "error",
    "warnings",
    "folder",
    "model",
    "route",
    "fitted_until",
    "later_news",
    "reasons_to_refit",
    "update_error",
]
_ENDS = {"": "median", "_low": "low", "_high": "high", "_mcse": "mcse"}


def describe_series(name: str, series: PriceSeries | None) -> dict[str, Any]:
    about = series.describe() if series else {}
    return {"name": name} | {key: about.get(key) for key in ("rows", "first_date", "last_date")}


def update_cells(name: str, record: FitRecord) -> dict[str, Any]:
    """What the rows that updates have added change in a fit's row. Nothing, if there are none."""
    if not record.since_fit:
        return {}
    labels = record.series.labels
    return describe_series(name, record.series) | {
        "warnings": " ".join(record.warnings),
        "fitted_until": record.fitted_series.describe()["last_date"],
        "later_news": " ".join(labels[k] for k in record.later_news()),
        "var_95": record.since_fit.var_95,
        "reasons_to_refit": " ".join(record.since_fit.reasons_to_refit),
    }


@dataclass(frozen=True)
class Columns:
    """The table's layout. `stems` gives the column of each parameter's median."""

    model: str
    stems: dict[str, str]

    @classmethod
    def of(cls, model: Model) -> "Columns":
        """A parameter whose columns are taken gets "parameter_" in front of them."""
        # A parameter that stands for a value of the market takes over that value's column.
        taken = {*_BEFORE, *_AFTER, _BETA} - set(model.market_values(Market()))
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
        row |= {"sigma_calm": result.market.sigma_calm, "rate": result.market.rate}
        for name, figures in result.parameter_rows(result.main_method).items():
            row |= {self.stems[name] + end: figures[key] for end, key in _ENDS.items()}
        return row | {
            "fits_volume": result.fits_volume,
            "shares": result._spec.shares,
            "route": result.route,
            **({} if result.beta is None else {_BETA: result.beta}),
        }

    def table(self, rows: list[dict[str, Any]], rate_given: bool) -> pd.DataFrame:
        rows = [row | {"automatic_rate": not rate_given and bool(row.get("rate"))} for row in rows]
        figures = [stem + end for stem in self.stems.values() for end in _ENDS]
        figures.sort(key=lambda name: name.endswith("_mcse"))
        table = table_of(
            rows, [*_BEFORE, *figures, *_AFTER, *[_BETA] * any(_BETA in x for x in rows)]
        )
        return table.astype(dict.fromkeys([*figures, "shares"], float)).assign(model=self.model)


def table_of(rows: list[dict[str, Any]], columns: Iterable[str]) -> pd.DataFrame:
    """With the columns of updates last, where any row has them."""
    names = [name for name in dict.fromkeys(columns) if name not in _OF_UPDATES]
    names += _OF_UPDATES * any("fitted_until" in row or "new_rows" in row for row in rows)
    counts = {name: "Int64" for name in ("rows", "new_rows") if name in names}
    return pd.DataFrame(rows, columns=names).astype(counts)


def in_folder(table: pd.DataFrame, folder: PathLike) -> pd.DataFrame:
    """Marked with its folder, so that it can stand for its batch."""
    table.attrs["batch"] = str(Path(folder).resolve())
    return table


def is_batch(folder: Path) -> bool:
    return all(current(folder, name).is_file() for name in (SETTINGS, TABLE))


def read_rows(folder: Path) -> list[dict[str, Any]]:
    """The rows of a saved table. Names come from the journal, which has them as they were."""
    if not is_batch(folder):
        raise InputError(f"{folder} is not a finished batch: it has no {TABLE}")
    try:
        table = pd.read_csv(current(folder, TABLE), dtype=str, keep_default_na=False)
        rows = [{k: _value(k, text) for k, text in row.items()} for row in table.to_dict("records")]
        for row in (row for row in rows if row["folder"]):
            if not re.fullmatch(r"fits/[\w-]+", row["folder"]):
                raise ValueError(f"{row['folder']!r} is no folder of a fit")
            row["name"] = (entry_in(folder, Path(row["folder"]).name) or row)["name"]
    except (KeyError, OSError, ValueError) as error:
        raise InputError(f"the batch in {folder} is damaged: {TABLE}: {error}") from None
    return rows


def _value(column: str, text: str) -> Any:
    """By its column, since pandas would take a name or a label such as 71 for a number."""
    if not text or column in _TEXTS:
        return text or None
    return text == "True" if column in ("fits_volume", "automatic_rate") else float(text)


def write_table(table: pd.DataFrame, folder: Path) -> None:
    safe = table.astype(object).map(lambda x: spreadsheet_text(x) if isinstance(x, str) else x)
    safe.astype(table.dtypes).to_csv(folder / TABLE, index=False, errors="backslashreplace")


def save_table(
    table: pd.DataFrame, columns: Columns, folder: Path, rolling: bool, plots: bool
) -> None:
    with new_folder(folder, SETTINGS, True, PLOTS, index=TABLE) as stage:
        write_table(table, stage)
        if plots:
            _write_plots(table, columns, stage, rolling)


def _write_plots(table: pd.DataFrame, columns: Columns, folder: Path, rolling: bool) -> None:
    from sentinfer.report.batch_plots import forest_plot, rolling_plot
    from sentinfer.report.canvas import png

    fitted = table[table["error"].isna()]
    names = [stem for stem in columns.stems.values() if fitted[stem].notna().all()][:3]
    if "fitted_until" in fitted:  # A window ends where its parameters do.
        fitted = fitted.assign(last_date=fitted["fitted_until"].combine_first(fitted["last_date"]))
    for name, plot, wanted in zip(PLOTS, (forest_plot, rolling_plot), (True, rolling), strict=True):
        if wanted and len(fitted) and names:
            (folder / name).write_bytes(png(plot(fitted, names)))
