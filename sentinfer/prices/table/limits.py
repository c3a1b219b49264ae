"""What stops a source from being opened: its size, damage, or a library that is not installed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.table.cells import Grid

MAX_BYTES = 50_000_000  # After unpacking.
MAX_CELLS = 5_000_000


def check_size(size: int = 0, cells: int = 0) -> None:
    if size > MAX_BYTES or cells > MAX_CELLS:
        limit = f"{MAX_BYTES // 10**6} MB" if size > MAX_BYTES else f"{MAX_CELLS:,} cells"
        raise InputError(
            f"it is over the limit of {limit}. Cut the file down to the ticker and dates that "
            "you need (--start and --end select only within a file under the limit)"
        )


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Damage surfaces from the zip, XML and workbook libraries as errors of many kinds."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"it is a damaged {kind} ({error})") from None


@contextmanager
def needing(extra: str, task: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise InputError(
            f'{task} needs a library that is missing ({error}): run pip install ".[{extra}]" in '
            "the sentinfer folder"
        ) from None


class LazyRows(NamedTuple):
    """A long source, of which some rows can be made into cells without the cost of the rest.

    Attributes:
        grid: Gives the rows at these positions from 0, with their lines numbered from 1.
        hashes: Gives a number for each row, which depends only on its cells in these columns.
            It is also told the delimiter.
    """

    length: int
    grid: Callable[[np.ndarray], Grid]
    hashes: Callable[[list[int], str | None], np.ndarray]


Screen = Callable[[LazyRows], None]  # It sees a source before that is read, and may refuse it.
