"""Drivers: outside series, such as counts of messages, put on the rows of a price series.

`driver` has what the user gives, and `flag` its spelling on the command line. `reading` finds its
values in a table, and `timing` says when each became known. `joining` puts them on the rows and
refuses what `screening` finds useless. The result, in `joined`, is what a fit keeps, and
`merging` adds later values to it.
"""

from sentinfer.preparation.drivers.driver import SENTIMENTS, Driver, split_by_ticker
from sentinfer.preparation.drivers.flag import driver_text, parse_driver
from sentinfer.preparation.drivers.joined import JoinedDriver
from sentinfer.preparation.drivers.joining import MAX_DRIVERS, as_drivers, join_drivers

__all__ = [
    "MAX_DRIVERS",
    "SENTIMENTS",
    "Driver",
    "JoinedDriver",
    "as_drivers",
    "driver_text",
    "join_drivers",
    "parse_driver",
    "split_by_ticker",
]
