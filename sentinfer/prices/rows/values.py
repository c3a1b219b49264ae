"""From a column's numbers to prices: as written, adjusted by factors, or built from returns."""

from collections.abc import Iterator

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.columns.behaviour import ENOUGH, finite, like_ratios, like_returns
from sentinfer.prices.columns.prices import RETURNS_ADVICE
from sentinfer.prices.table import Column, Numbers
from sentinfer.prices.table.cells import as_text
from sentinfer.prices.table.vocabulary import Meaning
from sentinfer.runtime.arrays import Floats

_FIRST_PRICE = 100.0
_LEAST_FACTOR = 0.04  # In log price. A smaller step is a dividend, which prices cannot confirm.
_LEAST_SPLIT = np.log(1.3)  # Volume is too noisy to show whether it steps by less.


def as_prices(
    numbers: Numbers, column: Column, others: list[Column], whole: Floats, notes: list[str]
) -> Floats:
    """The column's values, all above 0. `whole` is the column beyond any window too."""
    values = numbers[column]
    if (values < 0).any() and _sign_is_a_mark(finite(whole), column):
        lines = [row.line for row, value in zip(numbers.rows, values, strict=True) if value < 0]
        notes.append(
            f"The minus sign was taken off {len(lines):,} of the prices (the first is line "
            f"{min(lines)}). CRSP uses it to mark an average of bid and ask."
        )
        values = np.abs(values)
    if (values > 0).all():
        return values
    if like_returns(whole):
        raise InputError(
            f"the values in {column.name!r} look like returns, not prices: {RETURNS_ADVICE}"
        )
    row = min(row for row, value in zip(numbers.rows, values, strict=True) if value <= 0)
    sound = [other.name for other in others if other != column and (numbers[other] > 0).all()]
    raise InputError(
        f"{column.cited(row)} is not a price above 0: mend it, or leave it out with --start or "
        "--end" + "".join(f", or use --column {name!r}" for name in sound[:1])
    )


def refuse_gross_returns(column: Column, whole: Floats) -> None:
    """Refuse a column that may hold each price over the one before, as well as a pegged price."""
    if like_ratios(finite(whole)):
        raise InputError(
            f"the values in {column.name!r} scatter about 1, like gross returns: add --returns "
            f"gross if they are, or --column {column.index + 1} if they are prices"
        )


def _sign_is_a_mark(values: Floats, column: Column) -> bool:
    """Whether the size carries on where the sign flips. A value that crosses 0 shrinks first."""
    values = values[values != 0]
    sizes, flips = np.abs(values), np.flatnonzero(np.diff(np.sign(values)))
    if len(values) < ENOUGH or not len(flips):  # The numbers cannot tell, so the header must.
        return column.label.casefold().endswith("prc")
    smooth = np.quantile(np.abs(np.diff(np.log(sizes)))[flips], 0.75) < 0.2
    return bool(smooth and np.median(sizes[flips]) > 4 * np.median(np.abs(np.diff(sizes))))


def compound(
    numbers: Numbers, column: Column, kind: str, whole: Floats, notes: list[str]
) -> Floats:
    """The price after each return. NaN is a first row with none, and `whole` the whole column."""
    texts = [as_text(row.at(column.index)) for row in numbers.rows]
    hundredths = np.array([kind == "percent" or "%" in text for text in texts])
    unchanged = 1 if kind == "gross" else 0
    returns = numbers[column] / np.where(hundredths, 100, 1) - unchanged
    returns, known = np.nan_to_num(returns, posinf=np.inf), finite(whole)
    if kind == "gross":
        if len(returns) >= ENOUGH and abs(np.median(returns)) > 0.2:
            raise InputError(
                f"{column.name!r} does not scatter about 1, so it holds no gross returns: see "
                "--returns and --column"
            )
    elif len(known) >= 2 * ENOUGH and known.min() > 0 and np.median(known) > 0.5:
        raise InputError(
            f"{column.name!r} never falls below 0, so it holds prices or ratios: omit --returns, "
            "give --returns gross, or choose another column with --column"
        )
    if not hundredths.any() and len(returns) >= ENOUGH and np.median(np.abs(returns)) > 0.2:
        raise InputError(
            f"a typical value in {column.name!r} is {np.median(np.abs(returns)):.2g}, too large "
            f"for a {kind} return: try --returns percent"
        )
    with np.errstate(all="ignore"):
        prices = _FIRST_PRICE * np.exp(np.cumsum(returns if kind == "log" else np.log1p(returns)))
    if not (good := (prices > 0) & np.isfinite(prices)).all():
        raise InputError(
            f"{column.cited(numbers.rows[good.argmin()])}, as a {kind} return, leaves no price "
            "above 0: mend it, or see --returns, --start and --end"
        )
    notes.append(
        f"The prices were built from the {kind} returns in {column.name!r}, starting at "
        f"{_FIRST_PRICE:g}."
    )
    return prices


def without_splits(
    prices: Floats, fields: list[Column], numbers: Numbers, notes: list[str]
) -> Floats:
    """The prices on the scale of the last, if a factor's steps match jumps in them.

    Files differ in whether a factor multiplies or divides, and some carry one beside prices that
    are already adjusted. So each reading is tried, and kept only if it takes the jumps away.
    """
    jumps, fitting = np.diff(np.log(prices)), []
    for column in fields:
        for steps in _factor_readings(numbers[column]) if column.meaning is Meaning.FACTOR else ():
            large = np.abs(steps) > _LEAST_FACTOR
            if large.any() and large.sum() <= max(1, 0.1 * len(steps)):
                left = np.abs(jumps + steps)[large].sum()
                if left < 0.5 * np.abs(jumps[large]).sum():
                    fitting.append((left / large.sum(), column, steps, np.flatnonzero(large)))
    if not fitting:
        return prices
    _, column, steps, at = min(fitting, key=lambda found: found[0])
    count = "1 split (" if len(at) == 1 else f"{len(at)} splits (the first is "
    notes.append(
        f"The prices were adjusted by {column.name!r} for {count}at line "
        f"{numbers.rows[at[0] + 1].line})."
    )
    return prices * np.exp(-np.append(np.cumsum(steps[::-1])[::-1], 0))


def splits_between(closes: list[Floats]) -> Floats | None:
    """The new shares for each old one at each row, where one close jumps and another does not."""
    with np.errstate(all="ignore"):
        moves = np.diff(np.log(np.abs(closes)), prepend=np.nan)
    moves[~np.isfinite(moves)] = 0
    moves = np.where(np.isfinite(closes) & np.isfinite(np.roll(closes, 1, 1)), moves, moves[0])
    least, most = np.take_along_axis(moves, np.abs(moves).argsort(axis=0)[[0, -1]], axis=0)
    split = (np.abs(least - most) > _LEAST_SPLIT) & (np.abs(least) < 0.6 * np.abs(most))
    return np.exp(np.where(split, least - most, 0)) if split.any() else None


def _factor_readings(values: Floats) -> Iterator[Floats]:
    """The log of the new shares for each old one, from each row to the next."""
    given = (values > 0) & np.isfinite(values)
    logs = np.log(np.where(given, values, 1))
    latest = np.maximum.accumulate(np.where(given, np.arange(len(values)), given.argmax()))
    running, on_the_day = np.diff(logs[latest]), logs[1:]
    yield from (running, -running, on_the_day, -on_the_day)
    yield np.log1p(np.where((values > -1) & np.isfinite(values), values, 0))[1:]  # Shares added.
