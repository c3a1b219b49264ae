"""What a result shows, laid out once for the terminal and for a notebook."""

from abc import ABC, abstractmethod
from base64 import b64encode
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from rich.console import Console

from sentinfer.report.terminal import print_table
from sentinfer.runtime.console import plain_console, print_line
from sentinfer.runtime.text import printable
from sentinfer.store.verdict import Grade, Verdict

_STYLES = {
    Grade.GOOD: "bold green",
    Grade.UNCHECKED: "bold",
    Grade.DOUBTFUL: "bold yellow",
    Grade.BAD: "bold red",
    Grade.UNUSABLE: "bold red",
}
_MOST_FAULTS, _MOST_WARNINGS = 10, 20  # Shown for a result that rests on several fits.


@dataclass(frozen=True)
class View:
    """A verdict, lines, a table, a headline, more lines, and warnings. All of it is plain text.

    Attributes:
        above, below: Lines before and after the table.
        numeric: The columns that align right.
        lead: Rows after this many are supporting detail.
        good: Whether the headline is good news or bad; None if neither.
        fatal: The warnings that make the result bad or unusable.
        second_table: Headers and rows, which follow the lines below.
        verdict, details: The verdict on the fits behind the result, and lines that explain it.
        keys: How many columns it takes to name a row, in either table.
    """

    above: Sequence[str]
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Container[int]
    lead: int | None = None
    headline: str = ""
    good: bool | None = None
    below: Sequence[str] = ()
    warnings: Sequence[str] = ()
    fatal: Container[str] = ()
    second_table: tuple[Sequence[str], Sequence[Sequence[str]]] | None = None
    verdict: Verdict | None = None
    details: Sequence[str] = ()
    keys: int = 1

    @property
    def under_verdict(self) -> list[str]:
        faults = self.verdict.faults if self.verdict and self.verdict.fits else []
        return [*_abridged(faults, _MOST_FAULTS), *self.details]

    @property
    def further_warnings(self) -> list[str]:
        """The warnings that the verdict has not already given."""
        said = set(self.verdict.faults if self.verdict else ())
        rest = [warning for warning in self.warnings if warning not in said]
        return _abridged(rest, _MOST_WARNINGS) if self.verdict and self.verdict.fits else rest

    def print(self, console: Console) -> None:
        if self.verdict:
            print_line(console, self.verdict.headline, _STYLES[self.verdict.grade])
            for line in self.under_verdict:
                print_line(console, line)
            console.print()
        for line in self.above:
            print_line(console, line)
        print_table(console, self.headers, self.rows, self.numeric, self.lead, self.keys)
        if self.headline:
            style = {True: "bold green", False: "bold red", None: "bold"}[self.good]
            print_line(console, self.headline, style)
        for line in self.below:
            print_line(console, line)
        if self.second_table:
            print_table(console, *self.second_table, keys=self.keys)
        self.print_warnings(console)

    def print_warnings(self, console: Console) -> None:
        for warning in self.further_warnings:
            print_line(
                console, f"Warning: {warning}", "bold red" if warning in self.fatal else "yellow"
            )


def _abridged(lines: list[str], most: int) -> list[str]:
    if len(lines) <= most + 1:
        return lines
    return [*lines[:most], f"There are {len(lines) - most:,} more, which the JSON has in full."]


class Shown(ABC):
    """A result that prints as the command line's table, and shows as HTML in a notebook."""

    @abstractmethod
    def _view(self) -> View: ...

    def __repr__(self) -> str:
        console = plain_console()
        with console.capture() as capture:
            self._view().print(console)
        return capture.get().rstrip()

    def _repr_html_(self) -> str:
        return render("view.html", view=self._view())


class Plotted(Shown):
    """A result that also has plots."""

    @abstractmethod
    def _plots(self) -> dict[str, Callable[[], Any]]:
        """What draws each of its Matplotlib figures, by the name that its file takes."""


def view_of(result: Shown) -> View:
    return result._view()


def render(template: str, **values: Any) -> str:
    """Fill one of this folder's templates, with every value escaped."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: b64encode(content).decode()
    environment.filters["printable"] = printable
    text = files("sentinfer.report").joinpath(template).read_text(encoding="utf-8")
    return environment.from_string(text).render(**values)
