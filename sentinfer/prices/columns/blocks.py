"""Blocks side by side, each with its own column of dates and its own length."""

from dataclasses import replace
from itertools import pairwise, product

from sentinfer.prices.columns.behaviour import like_prices, like_returns
from sentinfer.prices.table import Column, Numbers, Table
from sentinfer.prices.table.cells import Kind, Row, as_text, is_missing, kind_of
from sentinfer.prices.table.dating import holds_dates
from sentinfer.prices.table.vocabulary import PRICES, Meaning, meaning, unknown_words


def find_blocks(table: Table, decimal: str) -> list[Table]:
    """Each column goes with the dates to its left. With one series, the table stays whole."""
    starts = [column.index for column in table.columns if _starts_block(table, column)]
    if len(starts) < 2:
        return [table]
    blocks = [_block(table, a, b) for a, b in pairwise([*starts, len(table.columns)])]
    priced = [block for block in blocks if _has_price(block, decimal)]
    # Beside a plain price, a date under another header only starts more of its fields.
    if plain := [b for b in priced if any(c.is_plain and c.meaning in PRICES for c in b.columns)]:
        priced = [b for b in priced if b in plain or _date_label(b) == _date_label(plain[0])]
    if len(priced) > 1:
        return priced
    if priced:  # Fields of one series, fetched apart, have a copy of its date header each.
        label = _date_label(priced[0])
        fields = [b for b in blocks if b is not priced[0] and _date_label(b) == label != ""]
        return [_joined(priced[0], fields) if fields else table]
    return [table]


def block_names(blocks: list[Table]) -> list[str]:
    """The nearest text above each block that tells it from the others, or else its position."""
    for is_name, title in product((_is_name, _is_no_field), reversed(blocks[0].titles)):
        names = [next(filter(is_name, _headings(title, block)), "") for block in blocks]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"column {block.columns[1].index + 1}" for block in blocks]


def _date_label(block: Table) -> str:
    """Without the number that tells copies apart, as in "Date.1"."""
    return block.columns[0].label.rstrip("0123456789._ ")


def _headings(title: Row, block: Table) -> list[str]:
    date, *others = block.columns
    return [as_text(title.at(c.index)) for c in (*others, date) if c.kind is not Kind.MISSING]


def _is_no_field(text: str) -> bool:
    """A name may be made of words that elsewhere say nothing, as in "USD/MXN"."""
    return kind_of(text) is Kind.TEXT and meaning(text) is None


def _is_name(text: str) -> bool:
    ticker = text.isupper() and meaning(text) is Meaning.BAR
    return kind_of(text) in (Kind.TEXT, Kind.NUMBER) and (ticker or bool(unknown_words(text)))


def _starts_block(table: Table, column: Column) -> bool:
    """A date that repeats, such as an expiry, is a field and no time line."""
    if column.kind is not Kind.DATE and column.meaning is not Meaning.DATE:
        return False
    cells = [c for row in table.rows if not is_missing(c := row.at(column.index))]
    return len(set(cells)) > max(1, 0.75 * len(cells)) and holds_dates(table, column)


def _block(table: Table, start: int, stop: int) -> Table:
    rows = [row for row in table.rows if not all(map(is_missing, row.cells[start:stop]))]
    return replace(table, columns=table.columns[start:stop], rows=rows)


def _has_price(block: Table, decimal: str) -> bool:
    numbers = Numbers(block.rows[:300], decimal)
    return any(
        column.meaning in PRICES
        or (not column.is_plain and (like_prices(numbers[column]) or like_returns(numbers[column])))
        for column in block.columns[1:]
        if column.kind is Kind.NUMBER
    )


def _joined(main: Table, others: list[Table]) -> Table:
    """The main block with the others' cells moved to the rows of their own dates."""
    width = max(block.columns[-1].index for block in (main, *others)) + 1
    rows = [Row(row.line, [row.at(k) for k in range(width)]) for row in main.rows]
    for block in others:
        dated = {row.at(block.columns[0].index): row for row in block.rows}
        for row in rows:
            match = dated.get(row.at(main.columns[0].index), Row(0, []))
            for column in block.columns[1:]:
                row.cells[column.index] = match.at(column.index)
    fields = [column for block in others for column in block.columns[1:]]
    return replace(main, columns=[*main.columns, *fields], rows=rows)
