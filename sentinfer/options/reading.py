"""The options that say how to read a file of prices."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypedDict, cast

from sentinfer.options.declaring import Option

if TYPE_CHECKING:
    from sentinfer.prices.rows.rulings import Jumps
    from sentinfer.prices.series import DateLike

RETURN_KINDS = ("simple", "log", "percent", "gross")


class ReadOptions(TypedDict, total=False):
    """The options of `read_prices`, and of every job that reads prices."""

    ticker: Annotated[str | None, Option("Which series to take from a table of several.")]
    column: Annotated[
        str | int | None, Option("The price column's header, or its position counting from 1.")
    ]
    date_column: Annotated[str | int | None, Option("The date column's header or position.")]
    volume_column: Annotated[
        str | int | None,
        Option('The volume column\'s header or position, or "none" to read no volume.'),
    ]
    returns: Annotated[
        str | None,
        Option(
            'Build the prices from a column of returns, which are "simple", "log", "percent" or '
            '"gross".',
            choices=RETURN_KINDS,
        ),
    ]
    date_format: Annotated[
        str | None,
        Option(
            'How the dates are written, as for `strptime`: "%d/%m/%Y". Or one of "days-from-1900", '
            '"days-from-1960", "days-from-1970", "seconds-from-1970", "milliseconds-from-1970", '
            '"years-from-1911" and "swap-day-month".',
            flag_text="How dates are written, such as %d/%m/%Y.",
        ),
    ]
    decimal: Annotated[str | None, Option('The decimal mark, "." or ",".', metavar="MARK")]
    encoding: Annotated[str | None, Option("The text encoding.", example="cp1251")]
    sheet: Annotated[
        str | None, Option("Which sheet of a workbook, or table of a JSON file, to read.")
    ]
    calendar: Annotated[
        str | None,
        Option(
            "The exchange whose holidays it keeps, by its name in `exchange_calendars`. By "
            "default, that is recognised from the dates where one clearly fits.",
            example="XNYS",
            metavar="NAME",
        ),
    ]
    stamped: Annotated[
        str | None,
        Option(
            'Whether a bar of a week, a month or part of a day is dated by its "start" or "end".',
            choices=("start", "end"),
        ),
    ]
    jumps: Annotated[
        "Jumps | None",
        Option(
            'What happened on a date where the data jump, as in `{"2020-08-31": 4}`: the ratio of '
            'a split, "real", "tick", or "volume:1000" for a change in the unit of volume. A date '
            'may follow a ticker or "benchmark", as in "KO:2020-08-31". `{"all": "real"}` mends '
            "nothing.",
            flag_text="What a jump was: a split such as 2, 3:2 or 1:10, real, or tick. For one "
            "series of several, put TICKER: or benchmark: before the date.",
            metavar="DATE=WHAT",
            form="texts",
        ),
    ]
    start: Annotated[
        "DateLike | None", Option("The first date to use.", example="2020-01-31", metavar="DATE")
    ]
    end: Annotated["DateLike | None", Option("The last date to use.", metavar="DATE")]


def reading_in(given: Mapping[str, Any]) -> ReadOptions:
    """Those of a job's options that say how to read its prices."""
    return cast(ReadOptions, {k: x for k, x in given.items() if k in ReadOptions.__annotations__})
