"""Joining later prices to a series, and checking the rows that are new.

The fitted rows stay as they were fitted. For the rows after them the latest data win, and all of
those rows are mended afresh, since a new row may show that the one before was a bad tick.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sentinfer.errors import InputError
from sentinfer.jobs.updating.clocks import instants_for, on_the_same_clock
from sentinfer.jobs.updating.overlap import SAME, Overlap, Units, leap_size, log_ratios
from sentinfer.jobs.updating.revisions import (
    changed_rows,
    first_change,
    lesser_revisions,
    material_revision,
    revision_error,
)
from sentinfer.jobs.updating.splicing import spliced
from sentinfer.prices.rows.mending import mend, when
from sentinfer.prices.rows.rulings import merged, with_jumps
from sentinfer.prices.series import PriceSeries
from sentinfer.prices.timing.timetable import YEAR, Timetable
from sentinfer.runtime.wording import listed
from simulator.errors import named

GAP = "There is a gap of about "  # How the note on missing rows begins.
_MOST_MISSING = 2  # Steps. Holidays explain that many, where the calendar is not known.
_JUMP, _LEAST_JUMP = 6, 0.25  # In sds of the series' returns, and in log price.
_OTHER_UNIT = 20  # A lasting change in volume by this factor.
_JUDGED_AGAIN = 5  # The last fitted rows, which had few after them as evidence.


def join(
    past: PriceSeries,
    pieces: Sequence[PriceSeries],
    table: Timetable | None = None,
    fitted: int | None = None,
    older: bool = False,
) -> tuple[PriceSeries, list[str]]:
    """`past`, with the rows of each piece in order of date, and what the user should know.

    The past is put on the scale of the later prices and volume. With nothing new, it is `past`.
    `fitted` counts the rows that were fitted, if not all of `past` was, and `table` is theirs.
    Pieces that are `older` than the fit only add rows.

    Raises:
        InputError: A piece is of another series, has a doubtful jump, or revises the fitted rows.
    """
    table = table or past._timetable
    fitted = fitted or (len(table.dates) if table else len(past))
    if table:
        pieces = [on_the_same_clock(past, piece, table) for piece in pieces]
    dated = [(piece.dates[-1], k) for k, piece in enumerate(pieces) if piece.dates is not None]
    if past.dates is not None and len(dated) == len(pieces) > 1:
        pieces = [pieces[k] for end, k in sorted(dated) if end >= past.dates[fitted - 1]]
    whole, notes = with_pieces(past, pieces, table, fitted, older)
    if whole is not past:
        notes += _gaps(whole, fitted, table)
        if not any(len(Overlap(past, piece, fitted).shared[0]) for piece in pieces):
            notes += _leap_at_join(past, pieces[0])
        notes += _fall_in_volume(whole, len(past))
    return whole, notes


def with_pieces(
    past: PriceSeries,
    pieces: Sequence[PriceSeries],
    table: Timetable | None,
    fitted: int,
    older: bool,
    benchmark: bool = False,
) -> tuple[PriceSeries, list[str]]:
    """Splice in pieces that are in order and on the past's clock, and mend the new rows."""
    if not pieces:
        return past, []
    jumps = merged(*(each.options.get("jumps") for each in (past, *pieces)))
    written, notes = replace(past, options=with_jumps(past.options, jumps)), list[str]()
    for piece in pieces:
        written, more = _with_piece(written, piece, table, fitted, older)
        notes += more
    source, name = pieces[-1].source, "benchmark" if benchmark else ""
    with named(source):
        first = max(fitted - _JUDGED_AGAIN, 0)
        whole, mends = mend(written, first, name=name, defer_volume=not benchmark)
    _refuse_other_fitted_rows(past, whole, fitted, source)
    if first_change(past, whole) == len(past) == len(whole) and whole.options == past.options:
        return past, []
    changes = [*_rescaling(past, written, whole), *_replaced(past, written, whole)]
    return whole, list(dict.fromkeys([*changes, *notes, *mends]))


def _with_piece(
    past: PriceSeries, later: PriceSeries, table: Timetable | None, fitted: int, older: bool
) -> tuple[PriceSeries, list[str]]:
    overlap = Overlap(past, later, fitted)
    (ours, theirs), shared = overlap.keys, overlap.shared[0]
    if not len(shared) and theirs[0] <= ours[fitted - 1]:
        raise InputError(
            f"later prices must follow the fit's last date, {past.labels[fitted - 1]}, or share "
            f"dates with it, but {later.source} runs from {later.labels[0]} to {later.labels[-1]}"
        )
    # The last fitted bar may have been unfinished, so it too can be replaced.
    settled = fitted - 1 if fitted - 1 in shared and not older else fitted
    kept = max(settled, int((ours < theirs[0]).sum()))
    units, notes = overlap.units_before(kept)
    if not older:
        notes += _on_fitted_rows(overlap, settled)
    if theirs[-1] <= ours[kept - 1]:
        return past, []
    notes += [note for note in later.warnings if note not in past.warnings]
    if "returns" in later.options:  # Its prices start from an arbitrary 100.
        scale = 1 / units.prices if len(shared) else past.prices[kept - 1] / 100
        later, units = replace(later, prices=later.prices * scale), units._replace(prices=1.0)
    if table and past.dates is not None and later.dates is None:
        later = _dated(later, past, theirs, table)
        notes.append("The later prices have no dates, so they were given the next ones in turn.")
    elif (filler := _filler(overlap, later, kept, table)).any():
        days = listed([label for label, shut in zip(later.labels, filler, strict=True) if shut][:5])
        notes.append(
            f"Dropped rows that only repeat the last price while the market was shut: {days}."
        )
        if filler.all():
            return past, []
        later = later._rows(~filler)
    if past.volume is not None and later.volume is None and theirs[-1] > ours[-1]:
        notes.append(f"The prices after {past.labels[-1]} came without volume.")
    return spliced(Overlap(past, later, fitted), kept, units), notes


def _on_fitted_rows(overlap: Overlap, settled: int) -> list[str]:
    """Notes on small revisions of the fitted rows. A fault that the fit mended is no revision.

    Raises:
        InputError: They are large enough to matter.
    """
    past, later, rows = overlap.past.part(0, overlap.fitted), overlap.later, overlap.before(settled)
    if later.dates is None and past.dates is not None:
        past = replace(past, dates=None, utc=None)
    if material_revision(past, later, rows):
        context, start = Overlap(past, later, 1), int(rows[0][0])
        alone = spliced(context, start, context.units_before(start)[0] if start else Units())
        later = mend(alone, start, refuse=False).series
        rows = rows[0], rows[1] + (start - rows[1][0] if start else 0)
        if what := material_revision(past, later, rows):
            raise revision_error(overlap.later.source, what)
    return lesser_revisions(past, later, rows)


def _refuse_other_fitted_rows(
    past: PriceSeries, whole: PriceSeries, fitted: int, source: str
) -> None:
    """Refuse the update if later rows, or `--jumps`, show that a fitted move was a fault."""
    rows = np.arange(fitted - 1)
    what = material_revision(past.part(0, fitted), whole, (rows, rows))
    old, new = (
        math.log(each.prices[fitted - 1] / each.prices[fitted - 2]) for each in (past, whole)
    )
    if abs(old) - abs(new) > leap_size(past):
        what = f"takes away the fitted move of {math.expm1(old):+.0%} at {when(past, fitted - 1)}"
    if what:
        raise revision_error(source, what)


def _dated(
    later: PriceSeries, past: PriceSeries, rows: np.ndarray, table: Timetable
) -> PriceSeries:
    """Give undated later prices the dates of these rows of the past, which may run beyond it."""
    known = np.asarray(past.dates)
    if (beyond := int(rows[-1]) + 1 - len(past)) > 0:
        known = np.append(known, table.after(known[-1], beyond))
    dates = known[rows[rows >= 0]]
    return replace(later._rows(rows >= 0), dates=dates, utc=instants_for(past, dates))


def _filler(overlap: Overlap, later: PriceSeries, kept: int, table: Timetable | None) -> np.ndarray:
    """The rows after the kept ones that repeat the last price on a day when the market was shut."""
    still = np.diff(later.prices, prepend=overlap.past.prices[kept - 1]) == 0
    still &= overlap.keys[1] > overlap.keys[0][kept - 1]
    if not (table and table.is_daily and still.any()) or later.dates is None:
        return np.zeros(len(later), bool)
    return still & table.is_shut(later.dates.astype("datetime64[D]"))


def _rescaling(past: PriceSeries, written: PriceSeries, whole: PriceSeries) -> list[str]:
    """A note if the pieces rescaled the past, and mending them did not undo that."""
    rows = np.arange(min(len(past), len(whole)) // 2)
    for series in (written, whole):
        prices, volume = (
            math.exp(np.median(logs)) if len(logs) else 1.0
            for logs in (log_ratios(past, series, (rows, rows), x) for x in ("prices", "volume"))
        )
        if np.allclose([prices, volume], 1, rtol=SAME / 2):
            return []
    return [
        f"The later data have rescaled the past, as a split or a dividend does. The prices up "
        f"to {past.labels[-1]} were multiplied by {prices:.6g} to match, and their "
        f"volume by {volume:.4g}."
    ]


def _replaced(past: PriceSeries, written: PriceSeries, whole: PriceSeries) -> list[str]:
    """A note on the stored rows that the pieces changed, other than by faults that were mended."""
    rows = np.intersect1d(changed_rows(past, written), changed_rows(past, whole))
    if not len(rows):
        return []
    if rows[0] < len(past) - 1:
        return [f"The later data correct the rows from {when(past, rows[0])} on, and replace them."]
    old, new = past.prices[-1] * whole.prices[0] / past.prices[0], whole.prices[rows[0]]
    change = f"closes at {new:.6g}, and not {old:.6g}"
    return [
        f"The bar of {past.labels[-1]} was unfinished, or has been revised, and was replaced by "
        f"the later one. That {'has the same close' if abs(new / old - 1) < SAME else change}."
    ]


def _gaps(whole: PriceSeries, start: int, table: Timetable | None) -> list[str]:
    """A note on any rows that are missing before those from `start` on."""
    if table is None or whole.dates is None:
        return []
    found, dates, slack = [], whole.dates, np.timedelta64(int(table.step / 2), "s")
    for row in np.flatnonzero(np.diff(dates[start - 1 :]).astype(float) > 1.5 * table.step) + start:
        # A thin market may have no bar for some minutes, but not for a whole day.
        holidays = 0 if table.knows_holidays(dates[row]) else _MOST_MISSING
        allowed = table.rows_per_day if table.is_intraday else holidays
        if dates[row] > table.after(dates[row - 1], int(allowed) + 1)[-1] + slack:
            steps = (dates[row] - dates[row - 1]).astype(float) / YEAR * table.rows_per_year
            found.append(
                f"{GAP}{max(steps, 2):,.0f} {whole.step_name}s from "
                f"{whole.labels[row - 1]} to {whole.labels[row]}, which counts as one step. Give "
                "the rows between them too."
            )
    return [f"{found[0]} There are {len(found):,} gaps in all."] if found[1:] else found


def _leap_at_join(past: PriceSeries, later: PriceSeries) -> list[str]:
    """A warning where no shared row vouches for later prices that begin far from the last."""
    move = math.log(later.prices[0] / past.prices[-1])
    limit = max(_JUMP * np.diff(np.log(past.prices)).std(), _LEAST_JUMP)
    if abs(move) <= limit or "returns" in later.options:
        return []
    return [
        f"The later prices begin {math.expm1(move):+.0%} from that of {when(past, len(past) - 1)}. "
        "To show that this is the same stock, give a week of the earlier rows too."
    ]


def _fall_in_volume(whole: PriceSeries, start: int) -> list[str]:
    """A warning if volume falls steeply at `start`, on too few rows to have been mended."""
    if whole.volume is None or (whole.splits is not None and (whole.splits[start:] != 1).any()):
        return []
    before, after = (x[x > 0] for x in (whole.volume[:start][-60:], whole.volume[start:][-5:]))
    if len(before) and len(after) and np.median(before) > _OTHER_UNIT * np.median(after):
        return [f"Volume falls over 20-fold after {when(whole, start - 1)}: is it in another unit?"]
    return []
