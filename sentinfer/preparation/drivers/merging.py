"""The values that a fit keeps of a driver, together with those that came later."""

from dataclasses import replace

import numpy as np

from sentinfer.errors import InputError
from sentinfer.preparation.drivers.reading import Readings
from sentinfer.preparation.drivers.timing import Spacing, has_times
from sentinfer.runtime.arrays import Flags


def merged_by_date(own: Readings, later: Readings, spacing: Spacing, settled: int) -> Readings:
    """Both, with the later value of any shared date, but for the first `settled` of its own."""
    if own.stamps is None or later.stamps is None:
        raise InputError("its later values must have dates, as its earlier ones do")
    if (own.utc is None) != (later.utc is None):
        if has_times(own.stamps) or has_times(later.stamps):
            raise InputError("its earlier and later values must both have a time zone, or neither")
        own, later = replace(own, utc=None), replace(later, utc=None)
    later = later.where(later.instants >= own.instants[0])
    fresh = np.unique(later.instants[later.instants > own.instants[-1]])
    step = Spacing.of(fresh).step if len(fresh) >= 5 else 0
    if step and spacing.step and not 0.4 < step / spacing.step < 2.5:
        raise InputError("its later values are not spaced in time as the earlier ones are")
    own = own.where((np.arange(len(own.values)) < settled) | ~np.isin(own.instants, later.instants))
    later = later.where(~np.isin(later.instants, own.instants))
    stamps = np.append(np.asarray(own.stamps), np.asarray(later.stamps))
    utc = None if own.utc is None else np.append(own.instants, later.instants)
    return Readings(np.append(own.values, later.values), stamps, utc).in_order()


def moved_to(own: Readings, places: np.ndarray, rows: int) -> Readings:
    """Undated values of so many `rows`, on rows that had these `places` among them, or -1 if new.

    Any values beyond those rows go to the new rows at the end, in turn.
    """
    kept = np.append(own.values, np.full(rows + 1, np.nan))
    last = int(np.flatnonzero(places >= 0)[-1])
    moved = kept[places[: last + 1]]
    return Readings(np.append(moved, own.values[rows:]))


def merged_by_row(
    own: Readings, later: Readings, fitted: int, new: Flags, from_first: bool
) -> Readings:
    """Its first `fitted` values, and then the later ones, or its own where those have a gap.

    The later values are for all the prices, for the `new` ones, or for those after the fitted ones,
    as their number shows, unless they are known to run `from_first`.
    """
    if later.stamps is not None:
        raise InputError("its later values must have no dates, as its earlier ones have none")
    count, total = len(later.values), len(new)
    if from_first or count >= total:
        rows = np.arange(count)
    elif count in (new.sum(), total - fitted):
        rows = np.flatnonzero(new) if count == new.sum() else np.arange(fitted, total)
    else:
        raise InputError(
            f"it has no dates, so it needs a value for each of the {new.sum():,} new prices, or "
            f"for all {total:,}, but has {count:,}"
        )
    taken = (rows >= fitted) & ~np.isnan(later.values)
    size = max(len(own.values), rows[taken].max(initial=0) + 1)
    values = np.append(own.values, np.full(size - len(own.values), np.nan))
    values[rows[taken]] = later.values[taken]
    return Readings(values)
