"""The one reader of tables, under prices, weights, shares and events.

`read_table` takes a file, a stream or a frame, and finds its header and its rows. Each row keeps
its line number, for errors. Dates and numbers are then read a column at a time:

    table = read_table("survey.xlsx")
    dates, _ = read_dates(table.rows, find_dating(table))
    column = table.named("Bullish", "--column")[0]
    values = Numbers(table.rows, table.series_decimal(column)).checked(column)

A single cell is read by `cells`, and the words of a header by `vocabulary`. The other modules are
this package's own. A source first becomes a grid of cells, through `files`, `delimited`, `records`
or `typed`. Then `layout` and `headers` find the table in the grid, and `dating` its dates.
"""

from sentinfer.prices.table.dating import find_dating, read_dates
from sentinfer.prices.table.layout import Contents
from sentinfer.prices.table.model import Column, Numbers, Table
from sentinfer.prices.table.reading import read_table

__all__ = ["Column", "Contents", "Numbers", "Table", "find_dating", "read_dates", "read_table"]
