"""The open, high and low beside each close, without those that cannot be right."""

import numpy as np
import pandas as pd

from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.wording import listed

BAR = ("open", "high", "low")
_ROUNDING = 1e-4  # The share by which a close may pass its high or low, and still be the same.
_MOST_WRONG = 0.3  # Past this share, the columns are not this price's, and the rest fit by chance.
# A real open is sometimes the last close. Where this share of those nearby are, it is a copy.
_MOST_REPEATS, _NEARBY = 0.25, 121


def out_of_order(close: Floats, opening: Floats, high: Floats, low: Floats) -> Flags:
    """The bars whose high and low do not enclose the rest. A missing value encloses anything."""
    top, bottom = np.fmax(np.fmax(close, opening), low), np.fmin(close, opening)
    wrong = (high < top * (1 - _ROUNDING)) | (low > bottom * (1 + _ROUNDING))
    return wrong | (low <= 0) | np.isinf(high)


def checked_bars(
    close: Floats, *given: Floats | None
) -> tuple[dict[str, Floats | None], list[str]]:
    """The open, high and low by name, with NaN where set aside, and a warning that counts those.

    A bar needs its high and its low. All three are None if no bar is left.
    """
    opening, high, low = (np.full(len(close), np.nan) if x is None else x for x in given)
    known = ~np.isnan(high + low)
    opening = np.where(opening > 0, opening, np.nan)  # Some files write 0 where they have none.
    wrong = known & out_of_order(close, opening, high, low)
    if mislabelled := wrong.sum() > max(_MOST_WRONG * known.sum(), 2):
        wrong = known
    flat = known & ~wrong & (high <= low)
    kept = known & ~wrong & ~flat
    why = "seem mislabelled, or on another scale than the close" if mislabelled else None
    faults = {
        why or "have a high or low that does not enclose the open and close": wrong,
        "have a high equal to the low": flat,
    }
    counts = [f"{flags.sum():,} {fault}" for fault, flags in faults.items() if flags.any()]
    warning = (
        f"The open, high and low were set aside in {(wrong | flat).sum():,} of "
        f"{len(close):,} bars: {listed(counts)}. Every close was kept."
    )
    bars: dict[str, Floats | None] = dict.fromkeys(BAR)
    if kept.any():
        columns = (opening, high, low)
        bars = {name: np.where(kept, x, np.nan) for name, x in zip(BAR, columns, strict=True)}
    return bars, [warning] if counts else []


def repeats_close(close: Floats, opening: Floats) -> Flags:
    return np.isclose(opening, np.append(np.nan, close[:-1]), rtol=1e-7, atol=0)


def copied_opens(close: Floats, opening: Floats, reopens: Flags) -> Flags:
    """Opens that the vendor filled in from the last close.

    While a market stays open, each bar does open at the last close. So only the rows on which it
    `reopens` after being shut are evidence.
    """
    repeats = repeats_close(close, opening)
    nearby, same, seen = (
        pd.Series(flags).rolling(_NEARBY, 1, center=True).sum().to_numpy()
        for flags in (repeats, repeats & reopens, reopens)
    )
    many = nearby > _MOST_REPEATS * min(_NEARBY, max(len(close), 20))
    return repeats & many & (same > _MOST_REPEATS * seen)
