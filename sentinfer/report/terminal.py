"""Tables and progress bars for the terminal."""

from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich import progress as bars
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sentinfer.checks.convergence import NOT_CONVERGED
from sentinfer.text import printable
from sentinfer.workers import Progress


def plain_console(stderr: bool = False) -> Console:
    """A console on which text is only text: no markup, no emoji codes, no guessed colours."""
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 150)
    return console


def print_table(
    console: Console,
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    numeric: Container[int] = (),
) -> None:
    """Print a table between empty lines. `numeric` columns align right, and only the last wraps."""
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
    for row in cells[1:]:
        table.add_row(*map("\n".join, row))
    console.print("", table, "", crop=False)


def print_line(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=not console.is_terminal)


def print_warnings(console: Console, warnings: Iterable[str]) -> None:
    for warning in warnings:
        loud = NOT_CONVERGED in warning
        print_line(console, f"Warning: {warning}", "bold red" if loud else "yellow")


class _Bars(Progress):
    def __init__(self, display: bars.Progress) -> None:
        self._display = display
        self._task: bars.TaskID | None = None

    def start(self, label: str, total: int | None) -> None:
        self.finish()
        self._display.start()  # Not sooner, so that bad input prints its error alone.
        self._task = self._display.add_task(printable(label), total=total)

    def advance(self, units: int = 1) -> None:
        if self._task is not None:
            self._display.advance(self._task, units)

    def note(self, text: str) -> None:
        print_line(self._display.console, text, "yellow")

    def finish(self) -> None:
        if self._task is not None:
            done = self._display.tasks[-1].completed
            self._display.update(self._task, total=done, completed=done)


@contextmanager
def progress_bars(show: bool) -> Iterator[Progress]:
    """Progress on stderr, or silence."""
    if not show:
        yield Progress()
        return
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    console = plain_console(stderr=True)
    display = bars.Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False)
    progress = _Bars(display)
    try:
        yield progress
        progress.finish()
    finally:
        if display.tasks:
            display.stop()
