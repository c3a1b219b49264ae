"""Taking splits, bad ticks and changes of unit out of a series, and saying what was done."""

import math
import re
import shlex
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.bars import BAR
from sentinfer.prices.rows.leaps import Leap, find_leaps, volume_follows
from sentinfer.prices.rows.rulings import Cause, rulings_by_row, takes_all_as_real
from sentinfer.prices.rows.volume_units import VolumeStep, find_steps
from sentinfer.prices.rows.wicks import false_wicks
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats

SIMULATED = "These prices are simulated: the table has a true_psi column."
DRIVEN = "They were simulated under a driver, whose true effect the table has too."
MENDED = "Mended "  # How each note begins.
_MOST_NOTES = 8
# The share of a price's step, in logs, by which volume must step to be changed with it. A file that
# has not adjusted its prices for a split has seldom adjusted its volume, so less than half will do.
_OF_SPLIT, _OF_UNIT = 0.35, 0.7


class DoubtfulJumpError(InputError):
    """The data cannot tell whether a jump is real, so the user must say."""

    def for_one_of_many(self, name: str) -> str:
        """The message, with the series' name in each option that it offers."""
        return re.sub(r"(?<=--jumps )\d[^ ]*", lambda x: shlex.quote(f"{name}:{x[0]}"), str(self))


class MendedSeries(NamedTuple):
    series: PriceSeries
    notes: list[str]


def mend(
    series: PriceSeries,
    first: int = 0,
    *,
    name: str = "",
    defer_volume: bool = False,
    refuse: bool = True,
) -> MendedSeries:
    """Mend a series' faults, with a note on each. With none, the series itself comes back.

    Args:
        first: Earlier rows are only evidence, unless the series' option `jumps` names them.
        name: What `--jumps` must call this series, if it is one of several.
        defer_volume: Record a split in `splits`, and leave its volume as written. It takes later
            rows to tell whether volume is in the new shares, and a forecast must not see those.
        refuse: If False, a doubtful jump is taken for its likeliest cause.

    Raises:
        DoubtfulJumpError: With the date, and the way to settle it.
    """
    rulings = rulings_by_row(series)
    first = len(series) if takes_all_as_real(series) else first
    leaps = list(find_leaps(series, first, rulings))
    if simulated := SIMULATED in series.warnings:
        leaps = [x for x in leaps if x.row in rulings or _is_beyond_the_market(series, x)]
    _refuse_doubts(series, [leap for leap in leaps if refuse and not leap.clear], name)
    series, notes = _without_leaps(series, leaps, defer_volume)
    if series.volume is not None:
        found = find_steps(series.volume, series.prices, first, rulings, series.splits)
        steps = [step for step in found if step.clear or not simulated]
        _refuse_doubts(series, [step for step in steps if refuse and not step.clear], name)
        series, more = _in_one_unit(series, series.volume, steps)
        notes += more
    if rows := [row for row in false_wicks(series) if row >= first and row not in rulings]:
        series = replace(series, **_without_bars(series, rows))
        notes += [
            f"a bad tick in a high or low: {when(series, row)}. That bar was set aside."
            for row in rows
        ]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES:,} more such faults."]
    return MendedSeries(series, [MENDED + note for note in notes])


def _is_beyond_the_market(series: PriceSeries, leap: Leap) -> bool:
    """Whether no simulation could make this leap, such as a halving on which volume doubles."""
    if not leap.clear or 0.5 < leap.ratio < 2:
        return False
    if leap.cause is not Cause.SPLIT or series.volume is None:
        return True
    return volume_follows(series.volume, leap.row, leap.ratio, _OF_UNIT)


def when(series: PriceSeries, row: int) -> str:
    return f"price {row + 1}" if series.dates is None else series.labels[row]


def _span(series: PriceSeries, start: int, stop: int) -> str:
    return when(series, start) + (f" to {when(series, stop - 1)}" if stop > start + 1 else "")


def _as_split(ratio: float, joint: str) -> str:
    for old in (1, 2, 3, 4, 1 / ratio):
        if math.isclose(ratio * old, round(ratio * old)):
            break
    return f"{ratio * old:g}{joint}{old:g}"


def _refuse_doubts(series: PriceSeries, doubts: list[Leap] | list[VolumeStep], name: str) -> None:
    if not doubts:
        return
    doubt, at = doubts[0], when(series, doubts[0].row)
    flag = f"--jumps {name + ':' if name else ''}{at.removeprefix('price ').replace(' ', 'T')}"
    if isinstance(doubt, VolumeStep):
        what = f"volume {'falls' if doubt.ratio > 1 else 'rises'} far and stays there"
        choices = f"{flag}=volume:{doubt.ratio:g} if its unit changed so, "
    else:
        what, choices = f"the price moves by {doubt.size - 1:+.0%}", ""
        if doubt.cause is Cause.SPLIT:
            ratio = _as_split(doubt.ratio, ":").removesuffix(":1")
            choices = f"{flag}={ratio} if it was a split of {_as_split(doubt.ratio, ' for ')}, "
        if doubt.cause is Cause.TICK or doubt.row == len(series) - 1:
            choices += f"{flag}=tick if it was a bad tick, "
    others = ", ".join(when(series, each.row) for each in doubts[1:6])
    raise DoubtfulJumpError(
        f"{what} at {at}, and the data cannot tell whether that is real: add {choices}or "
        f"{flag}=real if it was real" + (f". The same goes for {others}" if others else "")
    )


def _without_bars(series: PriceSeries, rows: list[int]) -> dict[str, Any]:
    gone = np.isin(np.arange(len(series)), rows)
    columns = {name: getattr(series, name) for name in BAR}
    return {name: np.where(gone, np.nan, x) for name, x in columns.items() if x is not None}


def _without_leaps(series: PriceSeries, leaps: list[Leap], defer_volume: bool) -> MendedSeries:
    """Take the leaps out, leaving prices in the last row's shares and the unit that most have."""
    if not leaps:
        return MendedSeries(series, [])
    count, notes, guessed = len(series), [], list[int]()
    splits = np.ones(count) if series.splits is None else series.splits.copy()
    volume = None if series.volume is None else series.volume.copy()
    units = _in_commonest_unit(count, ((x.row, x.ratio) for x in leaps if x.cause is Cause.UNIT))
    factors = units.copy()
    for leap in leaps:
        row, ratio, stop = leap.row, leap.ratio, min(leap.row + leap.rows, count)
        if leap.cause is Cause.TICK:
            factors[row:stop] *= ratio
            splits[row : stop + 1] = 1  # Another close that lacks the tick shows no split.
            how = f"was multiplied by {ratio:g}"
            if math.isclose(ratio * leap.size, 1):
                guessed += range(row, stop)
                how = "was put back at the one " + ("before" if row else "after")
            notes.append(
                f"a bad tick: {_span(series, row, stop)} ({leap.size - 1:+.0%}). The price {how}."
            )
        elif leap.cause is Cause.SPLIT:
            factors[:row] /= ratio
            splits[row], also = ratio if defer_volume else 1, ""
            if math.isclose(splits[row - 1] * ratio, 1):  # The two were one bad tick.
                splits[row - 1 : row + 1] = 1
            if (
                volume is not None
                and not defer_volume
                and volume_follows(volume, row, ratio, _OF_SPLIT)
            ):
                volume[:row] *= ratio
                also = ", and so was their volume"
            notes.append(
                f"an unadjusted split: {when(series, row)} ({'falls' if ratio > 1 else 'rises'} "
                f"{max(ratio, 1 / ratio):.3g}-fold). The earlier prices were put in the new "
                f"shares, at {_as_split(ratio, ' for ')}{also}."
            )
        else:
            splits[row] = 1
            if volume is not None and volume_follows(volume, row, ratio, _OF_UNIT):
                volume[:row] *= ratio
    columns = {"prices": series.prices} | _without_bars(series, guessed)
    scaled: dict[str, Any] = {name: values * factors for name, values in columns.items()}
    mended = replace(
        series,
        **scaled,
        volume=volume,
        splits=splits if (splits != 1).any() else None,
        _provenance=replace(series._provenance, scale=None),
    )
    return MendedSeries(mended, notes + _notes_on_units(series, units, "price"))


def _in_commonest_unit(count: int, steps: Iterable[tuple[int, float]]) -> Floats:
    """A factor for each row, from the ratio by which the rows from each step on are multiplied."""
    logs = np.zeros(count)
    for row, ratio in steps:
        logs[row:] += math.log10(ratio)
    values, counts = np.unique(logs.round(12), return_counts=True)
    return 10 ** (logs.round(12) - values[counts.argmax()])


def _in_one_unit(series: PriceSeries, volume: Floats, steps: list[VolumeStep]) -> MendedSeries:
    if not steps:
        return MendedSeries(series, [])
    units = _in_commonest_unit(len(series), ((step.row, step.ratio) for step in steps))
    return MendedSeries(
        replace(series, volume=volume * units), _notes_on_units(series, units, "volume")
    )


def _notes_on_units(series: PriceSeries, units: Floats, column: str) -> list[str]:
    starts = np.flatnonzero(np.diff(units, prepend=0)).tolist()
    return [
        f"a change of unit: the {column} of {_span(series, start, stop)} was "
        + (f"multiplied by {unit:,.10g}." if unit > 1 else f"divided by {1 / unit:,.10g}.")
        for start, stop in zip(starts, [*starts[1:], len(units)], strict=True)
        if (unit := units[start]) != 1
    ]
