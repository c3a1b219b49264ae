"""Lists of dates that are known in advance, such as those of earnings.

An event is kept as one moment. Midnight means that only its day is known, a day's first second
means "before the open", and its last second "after the close".
"""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.lists import is_blank, name_of, ticker_column, tickers_of
from sentinfer.prices.table import Column, Contents, Table, find_dating, read_dates, read_table
from sentinfer.prices.table.cells import Kind, Row, as_text, is_missing, kind_of, to_rows
from sentinfer.prices.table.dating import Dating, holds_dates
from sentinfer.prices.table.model import listing
from sentinfer.prices.table.reading import is_table
from sentinfer.prices.table.vocabulary import Meaning, fold
from sentinfer.prices.tickers import for_ticker, ticker_key
from sentinfer.prices.timing.sessions import to_clock
from sentinfer.runtime.arrays import DAY, Dates
from simulator.errors import named

BEFORE_OPEN, AFTER_CLOSE = np.timedelta64(1, "s"), np.timedelta64(DAY - 1, "s")
Zone = Callable[[], str | None]  # Asked only for times that state an offset.

_PHASES = {
    BEFORE_OPEN: re.compile(r"\b(bmo|(before|pre)\W*(the )?(market|open\w*)( open\w*)?)\b"),
    AFTER_CLOSE: re.compile(r"\b(amc|(after|post)\W*(the )?(market|close|hours)( close)?)\b"),
}
_OF_A_PERIOD = re.compile(r"fiscal|period|quarter|ending|datadate|pends|fpedats")
_OF_A_REPORT = re.compile(r"report|announc|anndats|rdq|release|earnings|event")
_NO_DATES = np.array([], "datetime64[s]")


def read_events(
    given: Any, date_format: str | None = None, zone: Zone = lambda: None
) -> dict[str, Dates]:
    """Moments by ticker, from a file, a table or a mapping. A plain list's ticker is ""."""
    if isinstance(given, Mapping):
        return {
            str(name): events_of(read_events(each, date_format, zone), [str(name)], sure=True)[0]
            for name, each in given.items()
        }
    if isinstance(given, date | np.datetime64) or (
        isinstance(given, str) and kind_of(given) is Kind.DATE
    ):
        given = [given]
    if not (is_table(given) or isinstance(given, Iterable)):
        raise InputError(f"events must be a file or a list of dates, not {given!r:.40}")
    with named(name_of(given, "events")):
        if is_table(given):
            table = read_table(
                given, Contents(frozenset({Kind.DATE, Kind.NUMBER}), is_list=_is_list)
            )
        else:
            rows = to_rows(enumerate(([each] for each in given), 1))
            table = Table([Column(0, Kind.DATE)], rows, has_header=False)
        if not table.rows:
            return {"": _NO_DATES}
        dating = _dating(table)
        rows = [row for row in table.rows if not is_missing(row.at(dating.day[0].index))]
        moments = _moments(rows, dating, date_format, zone) if rows else _NO_DATES
        written = ["" if is_blank(x) else x for x in tickers_of(rows, _tickers(table))]
        first_spelling = {ticker_key(name): name for name in reversed(written) if name}
        names = np.array([name and first_spelling[ticker_key(name)] for name in written])
        if len(stocks := set(names.tolist()) - {""}) == 1:
            names[:] = stocks.pop()
        elif stocks and "" in names:
            raise InputError(
                f"line {rows[(names == '').argmax()].line} has a date and no ticker: give each "
                "row its own"
            )
        return {name: np.unique(moments[names == name]) for name in dict.fromkeys(names.tolist())}


def events_of(
    by_ticker: Mapping[str, Dates], names: list[str], sure: bool
) -> tuple[Dates, list[str]]:
    """Those of the series that goes by these names, which are `sure` to be tickers or may not be.

    Also gives a warning, where nothing shows that the one ticker in the list is the series'.
    """
    if (found := for_ticker(by_ticker, *names)) is not None:
        return found, []
    if len(by_ticker) > 1:
        raise InputError(
            f"the events are of {listing(by_ticker)}, and none is named for {names[0]}: keep one "
            "ticker's dates"
        )
    ticker, found = next(iter(by_ticker.items()), ("", _NO_DATES))
    words = {ticker_key(word) for name in names for word in re.split(r"[\W_]+", name)}
    if not ticker or ticker_key(re.split(r"[\W_]+", ticker)[0]) in words:  # KO_2015.csv, "KO US"
        return found, []
    if sure:
        raise InputError(
            f"the events are of {ticker}, and the prices of {names[0]}: give that stock's own. If "
            "the two are one, take the ticker out of the list"
        )
    return found, [f"The events are of {ticker}, and nothing shows that the prices are too."]


def _is_list(table: Table) -> bool:
    """Whether a sheet has a column of dates, and not just a date or two in its notes."""
    return any(
        (c.kind is Kind.DATE and (c.meaning is Meaning.DATE or len(table.rows) > 2))
        or (c.label and table.rows and _has_dates(table, c))
        for c in table.columns
    )


def _dating(table: Table) -> Dating:
    """The day of the event itself, and not the end of the quarter that it reports on."""
    dated = [c for c in table.columns if c.kind is Kind.DATE or (c.label and _has_dates(table, c))]
    periods = [c for c in dated if _OF_A_PERIOD.search(fold(c.label)) and _ends_months(table, c)]
    if periods and len(periods) == len(dated):
        raise InputError(
            f"{periods[0].name!r} holds the ends of quarters: give the days of the reports"
        )
    found = [column for column in dated if not _OF_A_PERIOD.search(fold(column.label))] or dated
    found = [column for column in found if _OF_A_REPORT.search(fold(column.label))] or found
    if len(found) > 1:
        raise InputError(
            f"it has several columns of dates ({listing(column.name for column in found)}): keep "
            "that of the events alone, with any tickers in a column headed ticker"
        )
    dating = find_dating(table, str(found[0].index + 1) if found else None)
    return dating if dating.day else Dating((table.columns[0],))


def _has_dates(table: Table, column: Column) -> bool:
    """Numbers such as 20200131, under a header that says date or report."""
    texts = [as_text(row.at(column.index)) for row in table.rows[:20]]
    said = column.meaning is Meaning.DATE or _OF_A_REPORT.search(fold(column.label))
    said = said or _OF_A_PERIOD.search(fold(column.label))
    return bool(said) and holds_dates(table, column) and max(map(len, texts)) > 4


def _ends_months(table: Table, column: Column) -> bool:
    rows = [row for row in table.rows[:50] if not is_missing(row.at(column.index))]
    days = read_dates(rows, Dating((column,)))[0].astype("datetime64[D]")
    later = days + np.timedelta64(7, "D")  # A fiscal quarter may end on a month's last Saturday.
    return bool(np.mean(later.astype("datetime64[M]") != days.astype("datetime64[M]")) > 0.9)


def _tickers(table: Table) -> Column | None:
    if table.has_header:
        return ticker_column(table)
    for column in (column for column in table.columns if column.kind is Kind.TEXT):
        texts = [as_text(row.at(column.index)) for row in table.rows]
        names = [text for text in texts if re.fullmatch(r"[A-Za-z][\w.-]{0,11}", text)]
        if len(names) == len(texts) and not any(map(_phase_in, names)):
            if len(set(map(ticker_key, names))) == 1:
                return column
            raise InputError(
                f"it has no header, and {column.name} may hold tickers ({listing(names)}): add "
                "the header ticker,date, or remove that column"
            )
    return None


def _phase_in(text: str) -> np.timedelta64 | None:
    return next((time for time, words in _PHASES.items() if words.search(fold(text))), None)


def _moments(rows: list[Row], dating: Dating, date_format: str | None, zone: Zone) -> Dates:
    """The prices' own format is tried only where the list does not settle its reading."""
    phases = [_phase_in(" , ".join(map(as_text, row.cells))) for row in rows]
    rows = [Row(row.line, [_without_phase(cell) for cell in row.cells]) for row in rows]
    try:
        moments, offsets = read_dates(rows, dating)
    except InputError:
        if date_format is None:
            raise
        moments, offsets = read_dates(rows, dating, date_format)
    days = moments.astype("datetime64[D]")
    if (stated := ~np.isnan(offsets) & (moments != days)).any() and (name := zone()):
        moments[stated] = to_clock(moments[stated] - offsets[stated].astype("m8[s]"), name)
    for k, phase in enumerate(phases):
        if phase is not None and moments[k] == days[k]:
            moments[k] += phase
    return moments


def _without_phase(cell: str | float) -> str | float:
    for words in _PHASES.values():
        if isinstance(cell, str) and words.search(cell.lower()):
            return words.sub("", cell.lower()).strip(" ,()-")
    return cell
