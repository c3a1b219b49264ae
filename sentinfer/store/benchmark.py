"""A fit's benchmark on disk: a key of `summary.json`, and arrays among the fit's own."""

from collections.abc import Mapping
from typing import Any

from sentinfer.preparation.benchmark import Benchmark
from sentinfer.prices.bars import BAR
from sentinfer.runtime.arrays import Floats

PREFIX = "benchmark."  # No parameter can have a name with a dot.
_COLUMNS = ("prices", "volume", *BAR)


def to_json(benchmark: Benchmark) -> dict[str, Any]:
    index = benchmark.index
    return {
        "source": index.source,
        **benchmark.loadings._asdict(),
        "medium": index._provenance.medium.value,
        "ticker": index._provenance.ticker,
        "reading": index.options,
        "fit": benchmark.fit and benchmark.fit.spec.to_json(),
    }


def columns_of(benchmark: Benchmark | None) -> dict[str, Floats]:
    found = {name: getattr(benchmark.index, name) for name in _COLUMNS} if benchmark else {}
    return {PREFIX + name: values for name, values in found.items() if values is not None}


def index_columns_in(constant_data: Mapping[str, Floats]) -> dict[str, Any]:
    """The inverse of `columns_of`, as arguments of `PriceSeries`."""
    return {name: constant_data.get(PREFIX + name) for name in _COLUMNS}


def last_state_of(benchmark: Benchmark | None) -> dict[str, Floats]:
    return benchmark.fit.last if benchmark and benchmark.fit else {}
