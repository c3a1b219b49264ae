"""Settling which column is a series' price, with its rows now in order of time."""

from sentinfer.errors import InputError
from sentinfer.prices.cells.vocabulary import PRICES, Meaning, says_price
from sentinfer.prices.table.behaviour import (
    ENOUGH,
    Numbers,
    bars_in_order,
    find_bars,
    finite,
    in_step,
    lags,
    like_volume,
    moves_with,
)
from sentinfer.prices.table.model import Column
from sentinfer.prices.table.series import CandidateSeries


def choose_price(candidate: CandidateSeries, numbers: Numbers, notes: list[str]) -> Column:
    price = (
        _checked(candidate, numbers, notes) if candidate.prices else _unlabelled(candidate, numbers)
    )
    if candidate.guessed or (len(candidate.fields) > 1 and not candidate.prices):
        notes.append(
            f"No header says close: {price.name!r} was taken as it (see --column)."
            if price.label
            else f"There is no header: {price.name} was taken as the close (see --column)."
        )
    return price


def _checked(candidate: CandidateSeries, numbers: Numbers, notes: list[str]) -> Column:
    """The best of the candidates whose numbers bear out their header."""
    price, *lesser = candidate.prices
    for other in lesser:
        if price.meaning is Meaning.ADJUSTED_CLOSE and not moves_with(
            numbers[price], numbers[other]
        ):
            fault = "does not move with"
        elif candidate.dating.day and lags(numbers[price], numbers[other]):
            fault = "runs a row behind"
        else:
            break
        notes.append(f"{price.name!r} {fault} {other.name!r}, so it was not used (see --column).")
        price = other
    if price.is_plain and price.meaning in PRICES[1:]:
        notes += [
            f"{c.name!r} may be an adjusted close, but {price.name!r} was taken (see --column)."
            for c in candidate.fields
            if c.meaning is Meaning.ADJUSTED_CLOSE and not c.is_plain and says_price(c.label)
            if in_step(numbers[c], numbers[price])
        ][:1]
    return price


def _unlabelled(candidate: CandidateSeries, numbers: Numbers) -> Column:
    fields = candidate.fields
    if not fields:
        raise InputError("it holds dates, but no prices")
    if len(fields) == 1:
        return fields[0]
    if len(fields) == 2 and len(numbers.rows) > 2:
        for price, volume in (fields, fields[::-1]):
            if like_volume(numbers[volume], numbers[price]):
                return price
    bars = find_bars(fields, numbers, ENOUGH if fields[0].label else 3)
    if bars and bars.close.meaning in (None, *PRICES):
        # An adjusted close comes straight after the bars. A market value is in step too, but vast.
        for after in fields[max(map(fields.index, bars.columns)) + 1 :][:1]:
            close, values = numbers[bars.close], numbers[after]
            unclaimed = after.meaning in (None, Meaning.ADJUSTED_CLOSE)
            if unclaimed and in_step(values, close) and finite(values / close)[-1] < 2:
                return after
        return bars.close
    if bars := bars_in_order(fields, numbers):
        return bars.close
    lack = "no header that names the close" if fields[0].label else "no header"
    raise InputError(
        f"it has {lack}, and its numbers do not show which is the close: give that column's "
        "number, counting from 1, with --column"
    )
