"""Carrying a fit's benchmark on through the stock's later rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.planning.aligning import keys_of, on_rows
from sentinfer.planning.benchmark import Benchmark
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.prices.bars import BAR
from sentinfer.prices.read import read_again, read_prices
from sentinfer.updating.overlap import same_returns
from simulator.errors import named

_ENOUGH = 5  # Shared rows, for their returns to show whether it is one index.


class LaterIndex:
    """The index's later prices, read once for any number of fits. By default, each one's file."""

    def __init__(self, source: PriceSource | None = None) -> None:
        with named("--benchmark"):
            self._given = None if source is None else read_prices(source)
        self._files: dict[str, PriceSeries] = {}

    def continued(
        self, benchmark: Benchmark | None, whole: PriceSeries
    ) -> tuple[Benchmark | None, list[str]]:
        """With a row for each of `whole`, and what the user should know.

        Its last known row may have been unfinished, so that is taken again.
        """
        if benchmark is None:
            if self._given:
                raise InputError("this fit was made without --benchmark, so it has no use for one")
            return None, []
        past, table = benchmark.index, benchmark.index._timetable
        later = self._given or self._own_file(past)
        if table is None or later.dates is None:
            raise InputError(
                f"the benchmark's later prices need dates, and {later.source} has none"
            )
        known, theirs = keys_of(past, later, table)
        _, old, new = np.intersect1d(known[:-1], theirs, return_indices=True)
        if len(old) >= _ENOUGH and not same_returns(past, later, (old, new)):
            raise InputError(f"{later.source} is not this fit's benchmark, which was {past.source}")
        start = len(past) - bool(theirs[0] <= known[-1])
        if start == len(whole):
            return benchmark, []
        rows, notes = on_rows(whole.part(start, len(whole)), later, table)
        scale = past.prices[old[-1]] / later.prices[new[-1]] if len(old) else 1.0
        columns: dict[str, Any] = {"dates": whole.dates, "utc": whole.utc}
        for name in ("prices", "volume", *BAR):
            if (before := getattr(past, name)) is not None:
                after = getattr(rows, name)
                after = np.full(len(rows), np.nan) if after is None else after
                columns[name] = np.append(before[:start], after * (name == "volume" or scale))
        return replace(benchmark, index=replace(past, **columns)), notes

    def _own_file(self, past: PriceSeries) -> PriceSeries:
        if past.source not in self._files:
            try:
                self._files[past.source] = read_again(past)
            except InputError as error:
                raise InputError(
                    f"this fit needs later prices of its benchmark too, and {error}: give them "
                    "with --benchmark"
                ) from None
        return self._files[past.source]
