"""The values that a fit keeps of a driver, together with those that came later."""

from dataclasses import replace

import numpy as np

from sentinfer.errors import InputError
from sentinfer.preparation.drivers.reading import Readings
from sentinfer.preparation.drivers.timing import Spacing, has_times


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


def merged_by_row(
    own: Readings, later: Readings, rows: int, total: int, from_first: bool
) -> Readings:
    """Its first `rows` values, and then the later ones, for `total` prices.

    The later values are for all the prices or for the new ones, as their number shows, unless they
    are known to run `from_first`.
    """
    if later.stamps is not None:
        raise InputError("its later values must have no dates, as its earlier ones have none")
    if from_first or len(later.values) >= total:
        later = later.where(slice(rows, None))
    elif len(later.values) != total - rows:
        raise InputError(
            f"it has no dates, so it needs a value for each of the {total - rows:,} new prices, or "
            f"for all {total:,}, but has {len(later.values):,}"
        )
    kept = np.append(own.values, np.full(rows, np.nan))[:rows]
    return Readings(np.append(kept, later.values))
