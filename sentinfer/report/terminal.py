"""Tables for the terminal."""

from collections.abc import Container, Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from sentinfer.runtime.text import printable


def print_table(
    console: Console,
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    numeric: Container[int] = (),
    lead: int | None = None,
) -> None:
    """Print a table between empty lines. `numeric` columns align right, and only the last wraps.

    Rows after the first `lead` are set apart, and dimmed.
    """
    cells = [
        [[printable(line) for line in cell.split("\n")] for cell in row] for row in (headers, *rows)
    ]
    widths = [
        max(cell_len(line) for cell in column for line in cell)
        for column in zip(*cells, strict=True)
    ]
    # In a narrow terminal it is better for lines to spill over than for digits to be cut off.
    narrowest = sum(widths[:-1]) + 2 * len(widths[:-1]) + min(widths[-1], 14)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    table.width = narrowest if narrowest > console.width else None
    for index, (header,) in enumerate(cells[0]):
        wraps = index == len(headers) - 1
        table.add_column(
            header,
            justify="right" if index in numeric else "left",
            no_wrap=not wraps,
            overflow="fold",
        )
    for index, row in enumerate(cells[1:]):
        if index == lead:
            table.add_row()
        table.add_row(*map("\n".join, row), style="dim" if lead and index >= lead else None)
    console.print("", table, "", crop=False)
