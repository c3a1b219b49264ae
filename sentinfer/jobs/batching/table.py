"""A batch's results as one table, and its files."""

import io
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from sentinfer.diagnostics.placebo import Order
from sentinfer.errors import InputError
from sentinfer.jobs.batching.effects import OF_EFFECT, OF_WEIGHT, added_cells, over_stocks
from sentinfer.models import Model
from sentinfer.models.additions import NO_ADDITIONS, Additions
from sentinfer.prices import PriceSeries
from sentinfer.report.words import check_verdict
from sentinfer.runtime.files import PathLike, json_values
from sentinfer.runtime.folders import current, new_folder
from sentinfer.runtime.text import spreadsheet_text
from sentinfer.store.journal import SETTINGS, Journal, entry_in, read_object, settings_in
from sentinfer.store.record import FitRecord
from simulator import Market

TABLE, PLOTS = "batch.csv", ("forest.png", "rolling.png")
EFFECTS = "effects.csv"
_RECORD = "rows.json"  # The rows as they were written, by which the table is checked and rebuilt.
_LEADING = ("name", "verdict")
_BEFORE = (*_LEADING, "rows", "first_date", "last_date")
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
    "verdict_headline",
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
    "verdict",
    "verdict_headline",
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
_REBUILD = "To rebuild it, run batch again with this --out and any of its files"

Row = dict[str, Any]


def describe_series(name: str, series: PriceSeries | None) -> dict[str, Any]:
    about = series.describe() if series else {}
    return {"name": name} | {key: about.get(key) for key in ("rows", "first_date", "last_date")}


def update_cells(name: str, record: FitRecord) -> Row:
    """The cells of a fit's row that an update may change."""
    verdict = {"verdict": str(record.verdict.grade), "verdict_headline": record.verdict.headline}
    if not record.since_fit:
        return verdict
    labels = record.series.labels
    return describe_series(name, record.series) | {
        **verdict,
        "warnings": " ".join(record.warnings),
        "fitted_until": record.fitted_series.describe()["last_date"],
        "later_news": " ".join(labels[k] for k in record.later_news()),
        "var_95": record.since_fit.var_95,
        "reasons_to_refit": " ".join(record.since_fit.reasons_to_refit),
    }


@dataclass(frozen=True)
class Columns:
    """The table's layout. `stems` gives the column of each parameter's median.

    `added` has the endings of the further columns of each effect and weight, by its stem.
    """

    model: str
    stems: dict[str, str]
    added: Mapping[str, tuple[str, ...]]

    @classmethod
    def of(cls, model: Model, additions: Additions = NO_ADDITIONS) -> "Columns":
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
        added = {
            stems[name]: OF_EFFECT if name in additions.drivers.parameters else OF_WEIGHT
            for name in additions.parameters
        }
        return cls(model.name, stems, added)

    def row(self, result: FitRecord) -> dict[str, Any]:
        row: dict[str, Any] = {
            "checks": check_verdict(result),
            "warnings": " ".join(result.warnings),
        }
        row |= {"sigma_calm": result.market.sigma_calm, "rate": result.market.rate}
        for name, figures in result.parameter_rows(result.main_method).items():
            row |= {self.stems[name] + end: figures[key] for end, key in _ENDS.items()}
        return row | {
            **added_cells(result, self.stems),
            "fits_volume": result.fits_volume,
            "shares": result._spec.shares,
            "route": result.route,
            **({} if result.beta is None else {_BETA: result.beta}),
        }

    def table(self, rows: list[dict[str, Any]], rate_given: bool) -> pd.DataFrame:
        rows = [row | {"automatic_rate": not rate_given and bool(row.get("rate"))} for row in rows]
        figures = [stem + end for stem in self.stems.values() for end in _ENDS]
        figures.sort(key=lambda name: name.endswith("_mcse"))
        added = [stem + end for stem, ends in self.added.items() for end in ends]
        names = [*_BEFORE, *figures, *added, *_AFTER]
        # Some rows have further columns, such as a benchmark's beta.
        table = table_of(rows, [*names, *(key for row in rows for key in row if key != "extras")])
        return table.astype(dict.fromkeys([*figures, "shares"], float)).assign(model=self.model)


def table_of(rows: list[dict[str, Any]], columns: Iterable[str]) -> pd.DataFrame:
    """With the columns of updates last, where any row has them."""
    wanted = dict.fromkeys([*_LEADING, *columns, "verdict_headline"])
    names = [name for name in wanted if name not in _OF_UPDATES]
    if any("fitted_until" in row or "new_rows" in row for row in rows):
        names += _OF_UPDATES
    counts = {name: "Int64" for name in ("rows", "new_rows") if name in names}
    return pd.DataFrame(rows, columns=names).astype(counts)


def in_folder(table: pd.DataFrame, folder: PathLike) -> pd.DataFrame:
    """Marked with its folder, so that it can stand for its batch."""
    table.attrs["batch"] = str(Path(folder).resolve())
    return table


def is_batch(folder: Path) -> bool:
    return all(current(folder, name).is_file() for name in (SETTINGS, TABLE))


def read_rows(folder: Path) -> list[Row]:
    """The rows of a saved table, which must be whole."""
    if not is_batch(folder):
        raise InputError(f"{folder} is not a finished batch: it has no {TABLE}")
    settings_in(folder)  # Refuses a newer format.
    rows, recorded = parsed_rows(folder), recorded_rows(folder)
    lost = len(unlisted_fits(folder, rows)) if recorded is None else len(recorded) - len(rows)
    if lost > 0:
        raise InputError(
            f"the batch in {folder} is damaged: {TABLE} is cut short, and lacks {lost:,} of its "
            f"{len(rows) + lost:,} rows. {_REBUILD}"
        )
    return rows


def recorded_rows(folder: Path) -> list[Row] | None:
    """The rows that were last written to the table. None for a batch that has no such record."""
    rows = (read_object(current(folder, _RECORD)) or {}).get("rows")
    return rows if isinstance(rows, list) else None


def unlisted_fits(folder: Path, rows: list[Row]) -> list[Row]:
    """From the journal, the rows of the series that have a fit there and are not among these."""
    journal, names = Journal(folder), {row["name"] for row in rows}
    listed = {Path(row["folder"]).name for row in rows if row["folder"]}
    entries = (journal.get(key) or {} for key in sorted(journal.keys() - listed))
    found = [
        row
        for row in entries
        if row.get("folder") and not names & {row["name"], spreadsheet_text(row["name"])}
    ]
    return sorted(found, key=lambda row: (row["name"], row["last_date"] or "", row["rows"]))


def parsed_rows(folder: Path) -> list[Row]:
    """The rows that `batch.csv` has now. Names come from the journal, which has them as given."""
    try:
        if not (content := current(folder, TABLE).read_bytes()).endswith((b"\n", b"\r")):
            raise ValueError("it is cut short within a line")
        table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
        rows = [{k: _value(k, text) for k, text in row.items()} for row in table.to_dict("records")]
        for row in (row for row in rows if row["folder"]):
            if not re.fullmatch(r"fits/[\w-]+", row["folder"]):
                raise ValueError(f"{row['folder']!r} is no folder of a fit")
            row["name"] = (entry_in(folder, Path(row["folder"]).name) or row)["name"]
    except (KeyError, OSError, ValueError) as error:
        raise InputError(
            f"the batch in {folder} is damaged: {TABLE}: {error}. {_REBUILD}"
        ) from None
    return rows


def _value(column: str, text: str) -> Any:
    """By its column, since pandas would take a name or a label such as 71 for a number."""
    if not text or column in _TEXTS or text in get_args(Order):
        return text or None
    is_flag = column in ("fits_volume", "automatic_rate") or text in ("True", "False")
    return text == "True" if is_flag else float(text)


def write_table(table: pd.DataFrame, folder: Path) -> None:
    safe = table.astype(object).map(lambda x: spreadsheet_text(x) if isinstance(x, str) else x)
    safe.astype(table.dtypes).to_csv(folder / TABLE, index=False, errors="backslashreplace")
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    given = [{key: x for key, x in row.items() if x is not None} for row in rows]
    (folder / _RECORD).write_text(json.dumps(json_values({"rows": given})), encoding="utf-8")
    if len(effects := over_stocks(table)):
        effects.to_csv(folder / EFFECTS)


def save_table(table: pd.DataFrame, folder: Path, rolling: bool, plots: bool) -> None:
    with new_folder(folder, SETTINGS, True, (*PLOTS, EFFECTS), index=TABLE) as stage:
        write_table(table, stage)
        if plots:
            _write_plots(table, stage, rolling)


def _write_plots(table: pd.DataFrame, folder: Path, rolling: bool) -> None:
    from sentinfer.report.batch_plots import plots_of
    from sentinfer.report.canvas import write_pngs

    write_pngs(plots_of(table, rolling), folder)
