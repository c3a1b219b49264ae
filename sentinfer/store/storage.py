"""A fit's folder: `summary.json`, a posterior file for each engine, and `sentiment.csv`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sentinfer.diagnostics.statistics import STATISTICS
from sentinfer.errors import InputError
from sentinfer.preparation.drivers import JoinedDriver
from sentinfer.runtime.files import write_json
from sentinfer.runtime.folders import current, is_being_replaced, settle
from sentinfer.store import migrations, posterior_files
from sentinfer.store.record import FitRecord, Origin

SUMMARY, SENTIMENT, REPORT = "summary.json", "sentiment.csv", "report.html"
DRIVERS = "drivers.json"
# What a result may hold, and one that replaces it may lack.
OPTIONAL_FILES = (*posterior_files.FILES, SENTIMENT, REPORT, "pair.png", "trace.png", DRIVERS)
_READINGS = 4


def files_within(pattern: str) -> list[str]:
    """Glob patterns for all the files of the fits whose folders match this one."""
    return [f"{pattern}/{name}" for name in (SUMMARY, *OPTIONAL_FILES)]


def write_record(record: FitRecord, folder: Path) -> None:
    for method in record.posteriors:
        posterior_files.write_posterior(record, method, folder)
    if record._has_sentiment:
        _write_sentiment(record, folder / SENTIMENT)
    if drivers := record._spec.drivers:
        (folder / DRIVERS).write_text(json.dumps([each.to_json() for each in drivers]), "utf-8")
    write_json(folder / SUMMARY, record.to_dict())


def _write_sentiment(record: FitRecord, path: Path) -> None:
    sentiment = record.sentiment()
    if "news_probability" in sentiment:  # The surest news days differ only in their last digits.
        sentiment["news_probability"] = sentiment["news_probability"].map("{:.15g}".format)
    sentiment.to_csv(path, index=False, float_format="%.5g")


def read_record(folder: Path) -> FitRecord:
    """The fit in this folder, which is read again if another job replaced it meanwhile."""
    for _ in range(_READINGS - 1):
        before = _summary_bytes(folder)
        try:
            record = _read_once(folder)
        except InputError:
            if _summary_bytes(folder) == before and not is_being_replaced(folder):
                raise
        else:
            if _summary_bytes(folder) == before:
                return record
    return _read_once(folder)


def _summary_bytes(folder: Path) -> bytes | None:
    with suppress(OSError):
        return current(folder, SUMMARY).read_bytes()
    return None


def refuse_to_drop_rows(record: FitRecord, folder: Path) -> None:
    """Refuse to save a fit where it was loaded from, if another job has since added rows there."""
    if not record._loaded or record._loaded.folder != folder.resolve():
        return
    try:
        rows, date, price = now = _last_row(json.loads(_summary_bytes(folder) or ""))
    except (KeyError, TypeError, ValueError):
        return
    series = record.series
    ours = rows <= len(series) and (
        series.labels[rows - 1] == date if date else np.isclose(series.prices[rows - 1], price)
    )
    if now != record._loaded.last_row and not ours:
        raise InputError(
            f"{folder} has changed since this fit was loaded from it, and saving would lose its "
            f"rows up to {date or f'step {rows - 1}'}: load it again, and update that"
        )


def _last_row(summary: dict[str, Any]) -> tuple[int, str | None, float]:
    data = summary["data"]
    return data["rows"], data.get("last_date"), data.get("last_price")


def _read_once(folder: Path) -> FitRecord:
    settle(folder)
    if not current(folder, SUMMARY).is_file():
        raise InputError(f"{folder} is not a sentinfer result: it has no {SUMMARY}")
    from sentinfer.store.schema import Summary  # Only now, since it imports pydantic.

    with _naming_damage(folder, SUMMARY):
        saved = json.loads(current(folder, SUMMARY).read_text(encoding="utf-8"))
        version = int(saved["format"])
    migrations.refuse_newer(folder, version)
    with _naming_damage(folder, SUMMARY):
        summary = Summary.of(migrations.upgraded_summary(saved))
    files: dict[str, posterior_files.Groups] = {}
    parameters = summary.specification.parameters.priors
    for method in summary.methods:
        name = posterior_files.file_name(method, summary.methods, summary.checked)
        with _naming_damage(folder, name):
            groups = posterior_files.read_posterior(current(folder, name), parameters)
            files[method] = groups = migrations.upgraded_arrays(groups, version)
            if not summary.matches(method, groups):
                raise ValueError(f"it does not match {SUMMARY}, and may be from another fit")
            # The archive of an unchecked fit has checksums of its own.
            if summary.checked and groups["about"]["checksum"] != posterior_files.checksum(groups):
                raise ValueError("its contents have changed since it was saved")
    with _naming_damage(folder, DRIVERS):
        drivers = _read_drivers(folder, saved)
    with _naming_damage(folder, SUMMARY):
        record = migrations.upgraded_record(summary.record(files, drivers), version)
        _check_usable(record)
    return replace(record, _loaded=Origin(folder.resolve(), _last_row(saved)))


def _read_drivers(folder: Path, summary: dict[str, Any]) -> tuple[JoinedDriver, ...]:
    if not (described := summary["settings"].get("drivers")):
        return ()
    saved = json.loads(current(folder, DRIVERS).read_text(encoding="utf-8"))
    drivers = tuple(JoinedDriver.from_json(each) for each in saved)
    has_rows = all(len(each.raw) == summary["data"]["rows"] for each in drivers)
    if not has_rows or [each.describe() for each in drivers] != described:
        raise ValueError(f"it does not match {SUMMARY}, and may be from another fit")
    return drivers


@contextmanager
def _naming_damage(folder: Path, file: str) -> Iterator[None]:
    """Blame this file for any error, since a damaged one can make its library raise anything."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"the result in {folder} is damaged: {file}: {cause}") from error


def _check_usable(record: FitRecord) -> None:
    """Work out now what would otherwise fail later, and far from its cause."""
    record.to_dict()
    if record._has_sentiment:
        record.sentiment()
        record.sentiment_by_date()
    for check in record.checks:
        _ = STATISTICS[check.name], record.predictive[record.main_method].statistics[check.name]
    for name in (*record.learning, *record.parameters.priors):
        for method in record.posteriors:
            estimate = record.estimates[method][name]
            if not estimate.low <= estimate.median <= estimate.high:
                raise ValueError(f"the interval of {name} does not hold its median")
