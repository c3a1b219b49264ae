"""A table and its columns."""

from collections.abc import Iterable
from dataclasses import dataclass

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Row
from sentinfer.prices.cells.kinds import Kind
from sentinfer.prices.cells.vocabulary import Meaning, fold, meaning, unknown_words

_LONGEST_NAME = 200  # A name that is offered must be whole, so that it can be given back.


def listing(names: Iterable[str]) -> str:
    shown = [" ".join(name.split())[:_LONGEST_NAME] for name in dict.fromkeys(names)]
    return ", ".join(shown[:15]) + f" and {len(shown) - 15:,} more" * (len(shown) > 15)


@dataclass(frozen=True)
class Column:
    """`label` is its header's main row, and `tags` what the header's other rows say of it.

    `heading` is the header as written, where a ticker has been moved from `label` to `tags`.
    """

    index: int
    kind: Kind
    label: str = ""
    tags: tuple[str, ...] = ()
    heading: str = ""

    @property
    def name(self) -> str:
        return self.heading or self.label or f"column {self.index + 1}"

    @property
    def meaning(self) -> Meaning | None:
        return meaning(self.label)

    @property
    def is_plain(self) -> bool:
        """Whether we know every word of its header."""
        return self.meaning is not None and not unknown_words(self.label)


@dataclass(frozen=True, eq=False)
class Table:
    """`strays` are rows of numbers, with no date, between the header and the data."""

    columns: list[Column]
    rows: list[Row]
    has_header: bool
    titles: list[Row]
    strays: list[Row]
    notes_below: list[Row]
    delimiter: str | None

    def matching(self, name: str) -> list[Column]:
        """The columns with this header, or the one at this position from 1."""
        for same in (str.strip, lambda text: fold(text).strip(" <>")):
            wanted = same(name)
            if found := [c for c in self.columns if wanted in map(same, (c.name, *c.tags))]:
                return found
        return [column for column in self.columns if str(column.index + 1) == name]

    def named(self, name: str, option: str) -> list[Column]:
        if found := self.matching(name):
            return found
        names = listing(column.name for column in self.columns)
        raise InputError(f"{option} {name!r} matches none of its columns: {names}")
