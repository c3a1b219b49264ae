"""Splitting a long table, which has a row for each ticker and date, by its tickers."""

from collections import Counter
from dataclasses import dataclass, field

from sentinfer.prices.cells.grid import Cell, Row, as_text
from sentinfer.prices.cells.kinds import Kind
from sentinfer.prices.cells.vocabulary import Meaning
from sentinfer.prices.table.dating import Dating
from sentinfer.prices.table.model import Column, Table


@dataclass(frozen=True)
class Groups:
    """The rows of each ticker, and its other names. `blank` are a few rows with no ticker."""

    rows: dict[str, list[Row]] = field(default_factory=dict)
    key: Column | None = None
    aliases: dict[str, tuple[str, ...]] = field(default_factory=dict)
    blank: list[Row] = field(default_factory=list)


def by_ticker(table: Table, dating: Dating) -> Groups:
    columns = [column for column in table.columns if column not in dating.columns]
    labelled = [c for rank in (Meaning.TICKER, Meaning.NAME) for c in columns if c.meaning is rank]
    stamps = [tuple(row.at(column.index) for column in dating.columns) for row in table.rows]
    repeats = bool(dating.day) and len(set(stamps)) < 0.75 * len(stamps)
    keys = _keys(table, labelled, columns, stamps) if repeats else labelled
    for column in keys:
        groups: dict[str, list[Row]] = {}
        for row in table.rows:
            groups.setdefault(_name(row, column), []).append(row)
        # A company's name may change over the years, and a lone currency is no ticker.
        certain = column.meaning is Meaning.TICKER and (
            repeats or len(groups) <= len(table.rows) / 2
        )
        if not (certain or (len(groups) > 1 if repeats else len(groups) == 1)):
            continue
        blank = groups.pop("", [])
        if len(groups) == 1:
            groups, blank = dict.fromkeys(groups, table.rows), []
        elif groups and len(blank) > 2:
            groups, blank = groups | {"(blank)": blank}, []
        if groups:
            others = [c for c in keys if c is not column]
            aliases = {
                name: tuple(dict.fromkeys(_name(row, c) for c in others for row in rows))
                for name, rows in groups.items()
            }
            return Groups(groups, column, aliases, blank)
    return Groups()


def _name(row: Row, column: Column) -> str:
    return as_text(row.at(column.index)).lstrip("'")


def _keys(
    table: Table, labelled: list[Column], columns: list[Column], stamps: list[tuple[Cell, ...]]
) -> list[Column]:
    """The columns that could tell apart the rows of one date, led by those that do."""
    busiest = max(Counter(stamps).values())

    def is_code(column: Column) -> bool:
        if not all(_name(row, column).isdecimal() for row in table.rows[:50]):
            return False
        count = len({row.at(column.index) for row in table.rows})
        return count <= min(5 * busiest, len(table.rows) / 2) and separated(column) > 0.98

    def separated(column: Column) -> float:
        cells = (row.at(column.index) for row in table.rows)
        return len(set(zip(cells, stamps, strict=True))) / len(stamps)

    unknown = [column for column in columns if column.meaning is None]
    keys = labelled + [column for column in unknown if column.kind is Kind.TEXT]
    keys += [column for column in unknown if column.kind is Kind.NUMBER and is_code(column)]
    return sorted(keys, key=lambda column: separated(column) < 0.98) if keys[1:] else keys
