"""From what a table offers to a clean series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sentinfer.prices.bars import BAR, copied_opens
from sentinfer.prices.columns.behaviour import Bars, like_ratios
from sentinfer.prices.columns.candidates import CandidateSeries
from sentinfer.prices.columns.choosing import (
    choose_bars,
    choose_price,
    choose_volume,
    closes_like,
    named_volume,
)
from sentinfer.prices.provenance import Adjustment, Medium, Provenance, scale_digest
from sentinfer.prices.rows.leaps import find_leaps
from sentinfer.prices.rows.mending import DRIVEN, MENDED, SIMULATED, when
from sentinfer.prices.rows.rulings import Cause, rulings_by_row, takes_all_as_real
from sentinfer.prices.rows.timeline import (
    in_time_order,
    lines_note,
    with_values,
    without_closed_days,
    without_holidays,
)
from sentinfer.prices.rows.values import (
    as_prices,
    compound,
    refuse_gross_returns,
    splits_between,
    without_splits,
)
from sentinfer.prices.rows.wicks import closes_within_bars
from sentinfer.prices.series import DateLike, PriceSeries, window
from sentinfer.prices.table import Numbers, Table
from sentinfer.prices.table.cells import Row, is_missing
from sentinfer.prices.table.vocabulary import Meaning
from sentinfer.prices.timing.sessions import breaks
from sentinfer.runtime.arrays import DAY, Flags, Floats


def extract(
    table: Table,
    candidate: CandidateSeries,
    options: Mapping[str, str],
    ends: tuple[DateLike | None, DateLike | None],
    continuing: bool = False,
) -> PriceSeries:
    notes = [
        *lines_note("with no date, under the header", table.strays),
        *lines_note("of notes below the table", table.notes_below),
        *lines_note("with no ticker", candidate.unnamed),
    ]
    timeline = in_time_order(candidate.rows, candidate.dating, options.get("date_format"), notes)
    decimal = options.get("decimal") or _decimal(table, candidate)

    # The columns are chosen from every row, so that each window of a file gets the same ones.
    whole = Numbers(_filled(timeline.rows, candidate), decimal)
    price = choose_price(candidate, whole, notes)
    if table.encoding_doubt and not all(c.label.isascii() for c in candidate.fields):
        notes.append(f"{table.encoding_doubt}.")
    if "volume_column" in options:
        volume = named_volume(table, candidate, options["volume_column"])
    else:
        volume = choose_volume(candidate, price, whole, notes)

    if any(end is not None for end in ends):
        timeline = timeline.where(window(timeline.dates, *ends))
    timeline = with_values(timeline, price, whole, "returns" in options, notes)
    timeline = without_closed_days(timeline, price, whole, notes)
    numbers, more = whole.of_rows(timeline.rows), dict[str, Any]()
    if not continuing:
        level = np.nancumsum(numbers[price]) if "returns" in options else numbers[price]
        bars = [numbers[c] for c in candidate.fields if c.meaning is Meaning.BAR]
        signs = _signs_of_no_trading(numbers[volume] if volume else None, bars)
        idle = signs[0] if signs else np.zeros(len(level), bool)
        timeline = without_holidays(timeline, level, idle, options.get("calendar"), notes)
        numbers = numbers.of_rows(timeline.rows)
    if "returns" in options:
        prices = compound(numbers, price, options["returns"], whole[price], notes)
        adjustment, unit = Adjustment.RETURNS, prices
    else:
        prices = as_prices(numbers, price, candidate.prices, whole[price], notes)
        quoted = prices
        adjusted = [c for c in candidate.fields if c.meaning is Meaning.ADJUSTED_CLOSE]
        # Whoever passes over an adjusted close wants the prices as they were quoted.
        if price not in adjusted and not (adjusted and "column" in options):
            prices = without_splits(prices, candidate.fields, numbers, notes)
        adjustment = Adjustment.QUOTED if adjusted else Adjustment.UNKNOWN
        if price in adjusted or prices is not quoted:
            adjustment = Adjustment.ADJUSTED
        unit = whole[price] if prices is quoted else prices  # Factors count from the window's end.
        # With each close as it was quoted, the adjusted one shows every split.
        closes = [numbers[c] for c in closes_like(candidate.fields, price, whole)]
        more["splits"] = splits_between([prices, quoted, *closes])
        if columns := choose_bars(candidate.fields, price, whole):
            more |= _scaled_bars(columns, numbers, prices)
            plain = PriceSeries(prices, timeline.dates, options=dict(options))
            prices = _without_strays(plain, more, notes)
        elif not (continuing or "column" in options):
            refuse_gross_returns(price, whole[price])
        if len(timeline.rows) < len(whole.rows) and _may_change_scale(unit):
            unit = prices
    if any(column.label == "true_psi" for column in table.columns):
        notes.append(SIMULATED)
        if any(c.label.startswith("true_") and "_on_" in c.label for c in table.columns):
            notes.append(DRIVEN)
    ticker = candidate.name if candidate.is_ticker or "ticker" in options else None
    series = PriceSeries(
        prices,
        timeline.dates,
        numbers[volume] if volume else None,
        price_column=price.name,
        warnings=tuple(notes),
        volume_column=volume.name if volume else None,
        utc=timeline.utc,
        _provenance=Provenance(Medium.OBJECT, ticker, price.name, adjustment, scale_digest(unit)),
        **more,
    )
    if not continuing:
        series = _without_copied_opens(series)
    bars = [numbers[c] for c in candidate.fields if c.meaning is Meaning.BAR and c != price]
    return replace(
        series, warnings=(*notes, *_oddities(series, bars), *series.warnings[len(notes) :])
    )


def _without_strays(series: PriceSeries, columns: dict[str, Any], notes: list[str]) -> Floats:
    """The prices, with each that has left its bar put back. Any split that it showed is removed."""
    if not {"high", "low"} <= columns.keys() or takes_all_as_real(series):
        return series.prices
    real = [row for row, ruling in rulings_by_row(series).items() if ruling.cause is Cause.REAL]
    prices = closes_within_bars(series.prices, columns["high"], columns["low"]).copy()
    prices[real] = series.prices[real]
    if len(rows := np.flatnonzero(prices != series.prices)):
        row, count = int(rows[0]), len(rows) - 1
        notes.append(
            f"{MENDED}a bad tick: {when(series, row)}. Its close of {series.prices[row]:.6g} lies "
            f"far outside its own high and low, and was replaced by {prices[row]:.6g}."
            + (f" So were {count:,} more, up to {when(series, rows[-1])}." if count else "")
        )
        if columns["splits"] is not None:
            columns["splits"][np.append(rows, rows + 1).clip(max=len(prices) - 1)] = 1
    return prices


def _may_change_scale(column: Floats) -> bool:
    """Whether two windows of this column may differ in their shares or their unit."""
    prices = column[np.isfinite(column) & (column > 0)]
    if len(prices) < 2 or np.abs(np.diff(np.log(prices))).max() < 0.3:
        return False
    return any(leap.cause is not Cause.TICK for leap in find_leaps(PriceSeries(prices), 0, {}))


def _signs_of_no_trading(volume: Floats | None, bars: list[Floats]) -> list[Flags]:
    """The rows with no trading of their own: by the volume, and then by the open, high and low."""
    signs = []
    if volume is not None:
        signs.append(~(volume > 0) | (np.diff(volume, prepend=np.nan) == 0))
    if len(bars) > 1:
        signs.append((np.ptp(bars, axis=0) == 0) | (np.diff(bars, prepend=np.nan) == 0).all(axis=0))
    return signs


def _without_copied_opens(series: PriceSeries) -> PriceSeries:
    if series.open is None:
        return series
    table = series._timetable
    # Where nothing shows when the market was shut, it may have been before any row.
    reopens = np.ones(len(series), bool)
    if table and table.step <= 1.6 * DAY:
        reopens = breaks(table.dates, table.step)
    if not (copied := copied_opens(series.prices, series.open, reopens)).any():
        return series
    warning = (
        f"Of {len(series):,} bars, {copied.sum():,} have an open that only repeats the last close. "
        "Those opens were set aside, and every high, low and close was kept."
    )
    opens = np.where(copied, np.nan, series.open)
    return replace(series, open=opens, warnings=(*series.warnings, warning))


def _scaled_bars(columns: Bars, numbers: Numbers, prices: Floats) -> dict[str, Floats]:
    """The open, high and low, by the factor that takes their own close to the price."""
    close = np.abs(numbers[columns.close])
    with np.errstate(all="ignore"):
        factor = prices / np.where(close > 0, close, np.nan)
        return {part: numbers[c] * factor for part, c in zip(BAR, columns[:3], strict=True) if c}


def _filled(rows: list[Row], candidate: CandidateSeries) -> list[Row]:
    """The rows that have a price. In a wide table, many are there for other series."""
    empty = rows
    for column in candidate.prices or candidate.fields:
        empty = [row for row in empty if is_missing(row.at(column.index))]
    dropped = set(map(id, empty))
    return [row for row in rows if id(row) not in dropped]


def _decimal(table: Table, candidate: CandidateSeries) -> str:
    columns = candidate.prices or candidate.fields
    if not columns:
        return "."
    return table.series_decimal(columns[0], candidate.rows, candidate.dating.columns)


def _several(items: list[str]) -> str:
    return ", ".join(items[:5]) + (f", and {len(items) - 5} more" if len(items) > 5 else "")


def _oddities(series: PriceSeries, bars: list[Floats]) -> list[str]:
    """Warnings that it may not be what its owner thinks. `bars` are any opens, highs and lows."""
    if len(series) < 3:
        return []
    undated = series.dates is None
    labels = [f"price {index + 1}" for index in range(len(series))] if undated else series.labels
    returns = np.diff(np.log(series.prices))
    warnings = []
    if gaps := _gaps(series, labels):
        warnings.append(f"Long gaps, each taken as a single step: {_several(gaps)}.")
    if filler := [labels[k] for k in _filler(series, returns, bars)]:
        rows = "1 row repeats" if len(filler) == 1 else f"{len(filler):,} rows repeat"
        warnings.append(
            f"{rows} the price before with no sign of trading, like filler on a holiday: "
            f"{_several(filler)}. Each counts as a step, since no calendar says that the market "
            "was shut then (see --calendar)."
        )
    if like_ratios(series.prices):
        warnings.append(
            "The prices scatter about 1, like gross returns. If they are, add --returns gross."
        )
    return warnings


def _gaps(series: PriceSeries, labels: list[str]) -> list[str]:
    if series.dates is None:
        return []
    gaps = np.diff(series.dates).astype(float)
    # Twelve days outlasts any regular holiday.
    long = np.flatnonzero(gaps > max(12 * DAY, 3.5 * np.median(gaps)))
    return [f"{gaps[k] / DAY:.0f} days after {labels[k]}" for k in long]


def _filler(series: PriceSeries, returns: Floats, bars: list[Floats]) -> list[int]:
    """Days with the last price and no trading, in a series that nearly always has some."""
    if series.step_name != "day":
        return []
    idle = (days[1:] for days in _signs_of_no_trading(series.volume, bars))
    rare = next((days for days in idle if days.mean() <= 0.1), None)
    return [] if rare is None else (np.flatnonzero(rare & (returns == 0)) + 1).tolist()
