"""Tables for the terminal."""

from collections.abc import Container, Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from sentinfer.runtime.text import printable

_GAP = 2  # Between columns.
_LEAST_WRAPPED = 24  # The last column is wrapped to no less than this width.


def print_table(
    console: Console,
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    numeric: Container[int] = (),
    lead: int | None = None,
    keys: int = 1,
) -> None:
    """Print a table between empty lines. `numeric` columns align right, and only the last wraps.

    Rows after the first `lead` are set apart, and dimmed. A table that is too wide for a terminal
    is printed in parts, each of which repeats the first `keys` columns.
    """
    cells = [
        [[printable(line) for line in cell.split("\n")] for cell in row] for row in (headers, *rows)
    ]
    widths = [
        max(cell_len(line) for cell in column for line in cell)
        for column in zip(*cells, strict=True)
    ]
    widths[-1] = min(widths[-1], _LEAST_WRAPPED)
    whole = [list(range(len(widths)))]
    for part in _parts(widths, keys, console.width) if console.is_terminal else whole:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        # It is better for lines to spill over than for digits to be cut off.
        table.width = width if (width := _width(widths, part)) > console.width else None
        for index in part:
            table.add_column(
                cells[0][index][0],
                justify="right" if index in numeric else "left",
                no_wrap=index < len(headers) - 1,
                overflow="fold",
            )
        for place, row in enumerate(cells[1:]):
            if place == lead:
                table.add_row()
            style = "dim" if lead and place >= lead else None
            table.add_row(*("\n".join(row[index]) for index in part), style=style)
        console.print("", table, crop=False)
    console.print()


def _parts(widths: Sequence[int], keys: int, room: int) -> list[list[int]]:
    """The columns of each part: the keys, and then as many more as fit, or else one."""
    parts = [list(range(keys))]
    for index in range(keys, len(widths)):
        if len(parts[-1]) > keys and _width(widths, [*parts[-1], index]) > room:
            parts.append(list(range(keys)))
        parts[-1].append(index)
    return parts


def _width(widths: Sequence[int], columns: Sequence[int]) -> int:
    return sum(widths[index] + _GAP for index in columns) - _GAP
