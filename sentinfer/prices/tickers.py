"""The one rule by which a ticker in one place is matched to a ticker in another."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

from sentinfer.prices.table.vocabulary import fold

T = TypeVar("T")
_SHARE_CLASS = re.compile(r"^([a-z]{1,5})[-/ _]([a-z])$")  # BRK-B, BRK/B and BRK B are BRK.B.


@lru_cache(maxsize=65_536)
def ticker_key(name: str) -> str:
    """Equal for two spellings of one ticker. A spreadsheet drops the zeros before a number."""
    name = name.strip().removesuffix(".")  # London writes BP as "BP.".
    return name.lstrip("0") if name.isdecimal() else _SHARE_CLASS.sub(r"\1.\2", fold(name))


def matching(wanted: str, things: Iterable[T], names: Callable[[T], Sequence[str]]) -> list[T]:
    """Those of that very name; or else of it in another spelling; or else with it as an alias.

    `names` gives each one's own name, and then its aliases.
    """
    named, key = [(thing, names(thing)) for thing in things], ticker_key(wanted)
    return (
        [thing for thing, own in named if own[0] == wanted]
        or [thing for thing, own in named if ticker_key(own[0]) == key]
        or [thing for thing, own in named if key in map(ticker_key, own[1:])]
    )


def for_ticker(values: Mapping[str, T], *names: str | None) -> T | None:
    """The value under the first of these names that has one."""
    for name in filter(None, names):
        if name in values:
            return values[name]
        if found := matching(name, values, lambda key: [key]):
            return values[found[0]]
    return None
