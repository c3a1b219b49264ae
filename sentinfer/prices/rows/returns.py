"""Prices built from a column of returns."""

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import as_text
from sentinfer.prices.table.behaviour import ENOUGH, Numbers, finite
from sentinfer.prices.table.model import Column
from sentinfer.runtime.arrays import Floats

KINDS = ("simple", "log", "percent")
_START = 100.0


def compound(
    numbers: Numbers, column: Column, kind: str, whole: Floats, notes: list[str]
) -> Floats:
    """The price after each return. NaN is a first row with none, and `whole` the whole column."""
    texts = [as_text(row.at(column.index)) for row in numbers.rows]
    hundredths = np.array([kind == "percent" or "%" in text for text in texts])
    returns = np.nan_to_num(numbers[column], posinf=np.inf) / np.where(hundredths, 100, 1)
    if len(known := finite(whole)) >= 2 * ENOUGH and known.min() > 0 and np.median(known) > 0.5:
        raise InputError(
            f"{column.name!r} never falls below 0, so it holds prices or ratios and not returns: "
            "omit --returns, or choose another column with --column"
        )
    if not hundredths.any() and len(returns) >= ENOUGH and np.median(np.abs(returns)) > 0.2:
        raise InputError(
            f"a typical value in {column.name!r} is {np.median(np.abs(returns)):.2g}, too large "
            f"for a {kind} return: try --returns percent"
        )
    with np.errstate(all="ignore"):
        prices = _START * np.exp(np.cumsum(returns if kind == "log" else np.log1p(returns)))
    if not (good := (prices > 0) & np.isfinite(prices)).all():
        bad = int(good.argmin())
        raise InputError(
            f"line {numbers.rows[bad].line}: {texts[bad]!r:.60} in {column.name!r}, as a {kind} "
            "return, leaves no price above 0: mend it, or see --returns, --start and --end"
        )
    notes.append(
        f"The prices were built from the {kind} returns in {column.name!r}, starting at {_START:g}."
    )
    return prices
