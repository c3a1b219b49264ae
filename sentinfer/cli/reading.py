"""The options that say how to read a file. Each is an argument of `read_prices`."""

import click

from sentinfer.cli.options import together

calendar = click.option(
    "--calendar",
    metavar="NAME",
    help="The exchange, such as XNYS.  [default: recognised from the dates]",
)
options = together(
    click.option("--ticker", help="Which series to take from a file of several."),
    click.option("--column", help="The price column: its header, or its number from 1."),
    click.option("--date-column", help="The date column, likewise."),
    click.option("--volume-column", help="The volume column, likewise, or none."),
    click.option(
        "--returns",
        type=click.Choice(["simple", "log", "percent"]),
        help="Build the prices from a column of returns of this kind.",
    ),
    click.option("--date-format", help="How dates are written, such as %d/%m/%Y."),
    click.option("--decimal", metavar="MARK", help="The decimal mark: . or ,"),
    click.option("--encoding", help="The text encoding, such as cp1251."),
    click.option("--sheet", help="Which sheet of a workbook, or table of a JSON file, to read."),
    calendar,
    click.option(
        "--stamped",
        type=click.Choice(["start", "end"]),
        help="Which end of its week, month or minutes a bar is dated by.",
    ),
    click.option(
        "--jumps",
        multiple=True,
        metavar="DATE=WHAT",
        callback=lambda _context, _option, texts: ",".join(texts) or None,
        help="What a jump was: a split such as 2, 3:2 or 1:10, real, or tick. For one series of "
        "several, put TICKER: or benchmark: before the date.",
    ),
    click.option("--start", metavar="DATE", help="First date to use, such as 2020-01-31."),
    click.option("--end", metavar="DATE", help="Last date to use."),
)
