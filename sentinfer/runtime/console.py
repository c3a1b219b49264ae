"""The terminal, by rich: lines of plain text, and progress bars."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from sentinfer.runtime.notebook import NotebookProgress, in_notebook
from sentinfer.runtime.text import printable
from sentinfer.runtime.workers import Progress


def plain_console(stderr: bool = False) -> Console:
    """A console on which text is only text: no markup, no emoji codes, no guessed colours."""
    console = Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, force_jupyter=False
    )
    if not console.is_terminal:
        console.width = max(console.width, 150)
    return console


def print_line(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=not console.is_terminal)


class _Bars(Progress):
    """Shows each stage of a job as one of rich's bars."""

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
def progress_bars(show: bool | None) -> Iterator[Progress]:
    """Progress on stderr or in a notebook, or silence. None shows it in a notebook alone."""
    if (show or show is None) and in_notebook():
        with closing(NotebookProgress()) as shown:
            yield shown
        return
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
