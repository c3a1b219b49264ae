"""Drivers: outside series, such as counts of messages, put on the rows of a price series.

`driver` has what the user gives, and `flag` its spelling on the command line. `reading` finds its
values in a table, and `timing` says when each became known. `joining` puts them on the rows and
refuses what `screening` finds useless. The result, in `joined`, is what a fit keeps, and
`merging` adds later values to it. `made_up_rows` gives the rows of a series that is simulated, and
`by_ticker` the drivers of a batch.
"""

from sentinfer.preparation.drivers.by_ticker import DriverByTicker, drivers_of_many
from sentinfer.preparation.drivers.driver import SENTIMENTS, Driver, split_by_ticker
from sentinfer.preparation.drivers.flag import driver_text, parse_driver
from sentinfer.preparation.drivers.joined import JoinedDriver, digest_of
from sentinfer.preparation.drivers.joining import MAX_DRIVERS, as_drivers, join_drivers, part_of
from sentinfer.preparation.drivers.made_up_rows import rows_under

__all__ = [
    "MAX_DRIVERS",
    "SENTIMENTS",
    "Driver",
    "DriverByTicker",
    "JoinedDriver",
    "as_drivers",
    "digest_of",
    "driver_text",
    "drivers_of_many",
    "join_drivers",
    "parse_driver",
    "part_of",
    "rows_under",
    "split_by_ticker",
]
