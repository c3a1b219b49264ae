"""Several sources of prices at once: folders, lists and mappings."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sentinfer.errors import InputError
from sentinfer.prices.read import PriceSource
from sentinfer.prices.series import PriceSeries
from sentinfer.prices.table.files import file_grids
from sentinfer.prices.table.records import NoTableError

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".json", ".jsonl", ".gz", ".zip")
_ONE_SOURCE = ("shape", "read", "to_pandas")  # These can be iterated, but not into sources.


def labelled(sources: Any) -> Iterator[tuple[str, PriceSource]]:
    """Each single source, with its key, the stem of its file or its own name."""
    if isinstance(sources, Mapping) and not hasattr(sources, "to_pandas"):
        yield from ((str(name), source) for name, source in sources.items())
    elif isinstance(sources, str | os.PathLike):
        path = Path(sources)
        try:
            files = sorted(path.iterdir()) if path.is_dir() else None
        except OSError:
            files = None  # Reading it will give the reason.
        if files is None:
            yield path.stem, sources
        for file in files or ():
            if file.suffix.lower() in SUFFIXES and file.name[0] not in ".~" and not _is_note(file):
                yield file.stem, file
    elif isinstance(sources, PriceSeries) or any(hasattr(sources, sign) for sign in _ONE_SOURCE):
        name = getattr(sources, "name", None) if len(getattr(sources, "shape", ())) == 1 else None
        yield "series" if name in (None, "") else str(name), sources
    else:
        for source in sources:
            yield from labelled(source)


def _is_note(file: Path) -> bool:
    """Whether it is sound JSON with no table, as is kept beside prices to say what they are."""
    try:
        if file.suffix.lower() == ".json":
            file_grids(file, None)
    except InputError as error:  # Reading it will report any other fault.
        return isinstance(error, NoTableError)
    return False
