"""The option `jumps`, by which the user says what a jump in the data was.

Its text is a list of `[NAME:]WHEN=WHAT`, such as "2020-08-31=4,KO:2021-01-27=real". A series keeps
its own entries in that form, so that updates and refits repeat them.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.series import DateLike, PriceSeries, moment
from sentinfer.prices.tickers import ticker_key
from sentinfer.runtime.arrays import Floats

Jumps: TypeAlias = str | Mapping[DateLike | int, str | float] | Iterable[str]

BENCHMARK, ALL = "benchmark", "all"
_KEY = re.compile(r"(?:(.+?):)??\s*(all|\d{4}-\d\d-\d\d(?:[ T][\d:]+)?(?:[+-][\d:]+)?|\d+)")


class Cause(Enum):
    REAL = auto()
    TICK = auto()  # A wrong price, after which the series comes back.
    SPLIT = auto()
    UNIT = auto()  # Of the price.
    VOLUME = auto()  # A change in the unit of volume.


class Ruling(NamedTuple):
    """What the user says a jump was.

    `ratio` is the new shares for each old one, or the old units of volume in each new one.
    """

    cause: Cause
    ratio: float = 1.0


def _entries(given: Jumps | None) -> Iterator[tuple[str, str, str]]:
    """Each name, which may be empty, with its date and what happened then."""
    pairs: list[Any]
    if given is not None and hasattr(given, "items"):
        pairs = list(given.items())
    else:
        texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        parts = (part for text in texts if text is not None for part in str(text).split(","))
        pairs = [part.rpartition("=")[::2] for part in parts if part.strip()]
    for key, value in pairs:
        what = str(value).strip().lower()
        if not (found := _KEY.fullmatch(str(key).strip())):
            raise InputError(
                "--jumps takes a date and what happened then, as in 2020-08-31=2, 2020-08-31=real "
                f"or KO:2020-08-31=tick, and not {f'{key}={value}'.lstrip('=')!r:.60}"
            )
        name, when = found.groups("")
        if _ruling(what).cause is not Cause.REAL and when == ALL:
            raise InputError(f"--jumps takes all=real, but a date for {what!r}")
        if "-" in when:
            clock = re.sub(r"(?<=:\d\d)[+-][\d:]+$", "", when)  # Dates are on their own clock.
            when = str(moment("a date in --jumps", clock)).removesuffix("T00:00:00")
        yield name.strip(), when, what


def _ruling(what: str) -> Ruling:
    if what in ("real", "tick"):
        return Ruling(Cause[what.upper()])
    with suppress(ValueError, ZeroDivisionError):
        new, *old = map(float, re.split("[:/]|-for-", what.removeprefix("volume:"), maxsplit=1))
        if new > 0 and 1e-9 < (ratio := new / math.prod(old)) < 1e9 and ratio != 1:
            return Ruling(Cause.VOLUME if what.startswith("volume:") else Cause.SPLIT, ratio)
    raise InputError(
        "in --jumps, a jump is real, a tick, a split such as 2, 3:2 or 1:10, or a change of unit "
        f"such as volume:1000, and not {what!r:.40}"
    )


def _text(entries: Iterable[tuple[str, str, str]]) -> str | None:
    latest = {(f"{name}:" if name else "") + when: what for name, when, what in entries}
    return ",".join(f"{key}={what}" for key, what in latest.items()) or None


def merged(*given: Jumps | None) -> str | None:
    """Several values of `jumps` as one checked text. Of two for one date, the later holds."""
    return _text(entry for each in given for entry in _entries(each))


def names_in(given: Jumps | None) -> set[str]:
    """The series that it names, apart from the benchmark."""
    return {name for name, _, _ in _entries(given) if name.lower() not in ("", BENCHMARK)}


def for_series(given: Jumps | None, names: Iterable[str]) -> str | None:
    """The entries for the series with these names and its benchmark, without the series' name."""
    own = {"", *map(ticker_key, names)}
    return _text(
        (BENCHMARK if name.lower() == BENCHMARK else "", when, what)
        for name, when, what in _entries(given)
        if name.lower() == BENCHMARK or ticker_key(name) in own
    )


def for_benchmark(given: Jumps | None) -> str | None:
    """The benchmark's entries, as its own."""
    return _text(("", at, what) for name, at, what in _entries(given) if name.lower() == BENCHMARK)


def with_jumps(options: Mapping[str, str], jumps: str | None) -> dict[str, str]:
    """Reading options, with these entries in place of their own."""
    others = {key: value for key, value in options.items() if key != "jumps"}
    return others | {"jumps": jumps} if jumps else others


def takes_all_as_real(series: PriceSeries) -> bool:
    return ("", ALL, "real") in _entries(series.options.get("jumps"))


def rulings_by_row(series: PriceSeries) -> dict[int, Ruling]:
    """The rulings within the series, by row. A day of several bars stands for its largest move."""
    found: dict[int, Ruling] = {}
    for name, when, what in _entries(series.options.get("jumps")):
        if not name and when != ALL and len(rows := _rows_at(series, when)):
            ruling = _ruling(what)
            values = series.volume if ruling.cause is Cause.VOLUME else series.prices
            if ruling.cause is Cause.REAL:
                found |= dict.fromkeys(rows.tolist(), ruling)
            elif values is not None:
                found[int(rows[_sizes(values)[rows].argmax()])] = ruling
    return found


def _sizes(values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.abs(np.diff(np.log(values), prepend=np.nan)), posinf=0)


def _rows_at(series: PriceSeries, when: str) -> np.ndarray:
    """The rows at a date or a price's number. A date with no row stands for the next row."""
    if when.isdigit() != (series.dates is None):
        wanted = "a date such as 2020-01-31" if when.isdigit() else "the number of a price"
        raise InputError(f"for this series --jumps takes {wanted}, and not {when}")
    if series.dates is None:
        return np.flatnonzero(np.arange(1, len(series) + 1) == int(when))
    at = np.datetime64(when)
    dates = series.dates.astype(at.dtype)
    rows = np.flatnonzero(dates == at)
    return rows if len(rows) or at < dates[0] else np.flatnonzero(dates > at)[:1]
