"""Which column of a list holds the weights or the counts of shares, judged by its header."""

import re
from typing import NamedTuple

from sentinfer.errors import InputError
from sentinfer.prices.cells.kinds import Kind
from sentinfer.prices.cells.vocabulary import fold
from sentinfer.prices.table.model import Column, Table, listing


class _Words(NamedTuple):
    """Patterns for the headers that name a value.

    Of those, some `never` hold it, some hold `others`' values, and some are the `best`.
    """

    names: str
    never: str
    others: str
    best: str


_WORDS = {
    "weight": _Words(
        names=r"weight|\bwgt\b|\balloc|gewicht|\bpoids\b|\bpeso\b"
        r"|(%|percent|pct) (of )?(the )?(acc|portfolio|net assets|assets|nav|fund)",
        never=r"weighted|active|relative|(over|under) ?weight|change|\bdiff|limit"
        r"|\bm(in|ax)(imum)?\b",
        others=r"bench|\bbmk?\b|index|\bprev|\bprior|\bold\b|\brisk|sector",
        best=r"^weights?$",
    ),
    "shares": _Words(
        names=r"share|\bshrout\b",
        never=r"price|per share|class|holder|\bheld\b|owned|short|traded|volume|change|%|percent",
        others=r"float|\bprev|\bprior|treasury|authori[sz]ed",
        best=r"^shares$|outstanding",
    ),
}


def named_columns(table: Table, header: str) -> list[Column]:
    """Those whose header could name this value, which is "weight" or "shares"."""
    words = _WORDS[header]
    return [
        c for c in table.columns if _says(words.names, c.label) and not _says(words.never, c.label)
    ]


def value_column(table: Table, header: str) -> Column:
    """Another's value, such as a benchmark's weight, is taken only if it is the only number."""
    words, found = _WORDS[header], named_columns(table, header)
    own = [c for c in found if not _says(words.others, " ".join([*c.tags, c.label]))]
    numbers = [c for c in table.columns if c.kind is Kind.NUMBER and c not in found]
    if found and not own and numbers:
        raise InputError(
            f"{found[0].name!r} may not be the {header} that you mean, beside "
            f"{listing(c.name for c in numbers)}: head the right column {header}"
        )
    found = [c for c in own if _says(words.best, c.label)] or own or found
    if len(found) > 1:
        raise InputError(
            f"several columns could be the {header} ({listing(c.name for c in found)}): head "
            f"just one of them {header}"
        )
    return found[0]


def _says(pattern: str, label: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", label)
    return re.search(pattern, fold(spaced).strip()) is not None
