"""Which of a batch's stocks a portfolio holds, how much of each, and how much cash."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.jobs.batching.members import Members, is_many
from sentinfer.prices import PriceSeries
from sentinfer.prices.holding_lists import Line, Measure, read_holdings
from sentinfer.prices.holding_rows import Asset
from sentinfer.prices.lists import name_of
from sentinfer.prices.provenance import Adjustment
from sentinfer.prices.table.model import listing
from sentinfer.prices.table.reading import is_table
from sentinfer.prices.tickers import matching, ticker_key
from sentinfer.prices.timing.exchanges import IN_EUROS
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.wording import listed
from simulator.errors import named

Amounts: TypeAlias = Mapping[str, float] | pd.Series | pd.DataFrame | PathLike

EQUAL, CASH = "equal", "CASH"
_ROUNDING = 0.002  # By which weights may miss a sum of 1, as three of 0.333 do.
_SLIGHT = 0.01  # Of the book: the most notional value of derivatives that may be left out.


class Book(NamedTuple):
    """A portfolio's stocks by the batch's names, its cash, and what the user should know of them.

    `measure` says whether `amounts` are weights, values in money or quantities of shares.
    """

    amounts: pd.Series
    cash: float = 0.0
    measure: Measure = "weight"
    notes: tuple[str, ...] = ()

    @property
    def in_money(self) -> bool:
        return self.measure != "weight"

    def value_of(self, name: str, series: PriceSeries) -> float:
        """A holding's weight, or its value at the last of these prices."""
        if self.measure != "quantity":
            return float(self.amounts[name])
        if series._provenance.adjustment is Adjustment.RETURNS:
            raise InputError(
                "its prices were compounded from returns, so they cannot value a number of "
                "shares: give a file of market values"
            )
        return float(self.amounts[name] * series.prices[-1])

    def notes_on(self, calendars: set[str]) -> list[str]:
        """Its notes, given its stocks' calendars. Shares in two currencies are refused."""
        areas = {"the euro area" if name in IN_EUROS else name for name in calendars}
        if self.measure != "quantity" or len(areas) == 1:
            return list(self.notes)
        if len(known := sorted(x for x in areas if not x.endswith("days a week"))) > 1:
            raise InputError(
                f"the shares trade in {listed(known)}, so their prices are in different "
                "currencies and cannot be summed: give a file of market values in one"
            )
        return [
            *self.notes,
            "The shares trade on different calendars, and their prices are summed as if in one "
            "currency. If they are not, give a file of market values in one.",
        ]


def is_portfolio(given: Any, weights: Any, positions: Any) -> bool:
    if weights is not None and positions is not None:
        raise InputError("give --weights or --positions, and not both")
    if not (many := is_many(given)) and (weights is not None or positions is not None):
        option = "--positions" if weights is None else "--weights"
        raise InputError(f"{option} needs a batch, and this is not one")
    return many


def read_book(members: Members, weights: Any = None, positions: Any = None) -> Book:
    """The book that one of these options gives, without any holding of 0."""
    if positions is not None:
        if not (is_table(positions) or hasattr(positions, "items")):
            raise InputError(
                f"positions must be a mapping, a Series or a file, not {positions!r:.40}"
            )
        with named(name_of(positions, "positions")):
            return _positions(positions, members)
    if weights is None or (isinstance(weights, str) and weights == EQUAL):
        return _equal(members)
    if not (is_table(weights) or hasattr(weights, "items")):
        raise InputError(
            f'weights must be a mapping, a Series, a file or "equal", not {weights!r:.40}'
        )
    with named(name_of(weights, "weights")):
        return _as_weights(_read(weights, ("weight", "value"), members), is_table(weights))


def _equal(members: Members) -> Book:
    if not members.fits:
        raise InputError("no series of this batch has a fit")
    if members.errors:
        name, why = next(iter(members.errors.items()))
        raise InputError(
            f"equal weights need a fit of every series, and there is none of "
            f"{listing(members.errors)} ({name}: {why}). Mend that, or give weights of your own"
        )
    return Book(pd.Series(1 / len(members.fits), [*members.fits]))


def _positions(given: Any, members: Members) -> Book:
    """Fractions of shares that sum to 1 may have been meant as weights, so a note says which."""
    book = _read(given, ("value", "quantity", "weight"), members)
    if not book.in_money:
        note = "The list has only weights, so the figures are shares of its value, and not money."
        return _as_weights(book._replace(notes=(*book.notes, note)), True)
    fractions = book.measure == "quantity" and (book.amounts % 1).all()
    if fractions and abs(book.amounts.sum() + book.cash - 1) <= _ROUNDING:
        note = "The positions sum to 1, but are taken as shares. For weights, use --weights."
        return book._replace(notes=(*book.notes, note))
    return book


def _as_weights(book: Book, from_table: bool) -> Book:
    """Scaled to a sum of 1. A table's bare numbers are percentages if they sum to 100."""
    total = book.amounts.sum() + book.cash
    if book.in_money and total <= _ROUNDING * book.amounts.abs().sum():
        raise InputError(f"its net value is {total:,.2f}, so it has no weights: use --positions")
    whole = 100 if from_table and total > 50 else 1
    if not book.in_money and abs(total / whole - 1) > _ROUNDING:
        hint = f". Give any rest as {CASH}"
        if book.amounts.min() < 0:
            hint = f", with each short holding as negative{hint}, or use --positions"
        elif abs(total - 100) < 1 and whole == 1:
            hint = ". Write percentages with a % sign"
        elif from_table and whole == 1 and total > 1:
            hint = f". Percentages must sum to 100{hint}"
        raise InputError(f"they must sum to {whole}, and sum to {total:.6g}{hint}")
    return Book(book.amounts / total, float(book.cash / total), "weight", book.notes)


def _read(given: Any, measures: tuple[Measure, ...], members: Members) -> Book:
    """Lots of one stock are added up, but it may have only one weight."""
    member = _matcher([*members.fits, *members.errors])
    measure, lines = read_holdings(given, measures, lambda name: member(name) is not None)
    _refuse_unmodelled(lines, measure, member, members)
    amounts: dict[str, float] = defaultdict(float)
    for line in lines:
        if line.asset is Asset.SECURITY and (name := member(line.name)):
            if measure == "weight" and name in amounts:
                raise InputError(f"{line.name}: it has two weights: keep one")
            amounts[name] += line.amount
    if not (held := {name: amount for name, amount in amounts.items() if amount}):
        raise InputError("it holds no stock, so it has no risk to forecast")
    cash = math.fsum(line.amount for line in lines if line.asset is Asset.CASH)
    return Book(pd.Series(held), cash, measure, _notes(lines, member))


def _matcher(names: list[str]) -> Callable[[str], str | None]:
    """What gives the batch's name for a ticker. Funds write BRK.B as BRKB, which is tried last."""

    def spellings(name: str) -> list[str]:
        return [name, re.sub(r"\.(?=[ab]$)", "", ticker_key(name))]

    @cache
    def member(ticker: str) -> str | None:
        found = [ticker] if ticker in names else matching(ticker, names, spellings)
        return found[0] if len(found) == 1 else None

    return member


def _refuse_unmodelled(
    lines: list[Line], measure: Measure, member: Callable[[str], str | None], members: Members
) -> None:
    """Name at once every holding that has risk and no forecast, with its size."""
    gross = sum(abs(line.amount) for line in lines)
    derivatives = [line for line in lines if line.asset is Asset.DERIVATIVE]
    slight = sum(line.notional or 0 for line in derivatives) <= _SLIGHT
    unknown = f"the batch has no such series; it has {listing([*members.fits, *members.errors])}"
    faults: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for line in lines:
        if line.asset is Asset.DERIVATIVE and (line.amount or (line.notional and not slight)):
            fault = (
                "derivatives are not modelled. Put the exposure of each under the ticker of a "
                "fitted series, or remove its row"
            )
            faults[fault][line.name] += line.amount or (line.notional or 0) * gross
        elif line.asset is Asset.SECURITY and line.amount:
            if (name := member(line.name)) is None:
                faults[unknown][line.name] += line.amount
            elif name in members.errors:
                faults[f"it has no fit, since {members.errors[name]}"][line.name] += line.amount

    def sized(amounts: dict[str, float]) -> Iterator[str]:
        for name, amount in sorted(amounts.items(), key=lambda x: -abs(x[1])):
            if measure == "quantity":  # With no price, its share of the book is unknown.
                yield f"{name:.60} ({amount:,.10g} shares)"
            else:
                yield f"{name:.60} ({abs(amount) / (gross or 1):.1%} of the book)"

    if faults:
        raise InputError(". ".join(f"{', '.join(sized(x))}: {why}" for why, x in faults.items()))


def _notes(lines: list[Line], member: Callable[[str], str | None]) -> tuple[str, ...]:
    """What became of each line that is not plainly a fitted stock, or cash."""
    found: dict[str, list[str]] = defaultdict(list)
    for line in lines:
        name, shown = member(line.name), f"{line.name:.60}"
        if line.asset is Asset.CASH:
            if "cash" not in line.name.lower():
                found["Counted as cash, which has no risk"].append(shown)
        elif line.asset is Asset.DERIVATIVE:
            size = "not given" if line.notional is None else f"{line.notional:.2%} of the book"
            words = "Derivatives with no market value are left out, and so is their risk"
            found[words].append(f"{shown} (notional value {size})")
        elif name is None:
            found["Left out, since the list gives them as 0"].append(shown)
        elif ticker_key(name) != ticker_key(line.name) or name.upper() == CASH:
            found["Taken for a series of the batch"].append(f"{shown} for {name}")
    return tuple(f"{words}: {listing(names)}." for words, names in found.items())
