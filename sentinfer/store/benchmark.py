"""A fit's benchmark on disk: a key of `summary.json`, and arrays among the fit's own."""

from collections.abc import Mapping
from typing import Any

from sentinfer.preparation.benchmark import Benchmark, IndexFit, Loadings
from sentinfer.preparation.specification import Specification
from sentinfer.prices import PriceSeries
from sentinfer.prices.bars import BAR
from sentinfer.prices.provenance import Medium, Provenance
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


def last_state_of(benchmark: Benchmark | None) -> dict[str, Floats]:
    return benchmark.fit.last if benchmark and benchmark.fit else {}


def read(
    about: Mapping[str, Any],
    series: PriceSeries,
    columns: Mapping[str, Any],
    last: dict[str, Floats],
) -> Benchmark:
    """The inverse of those three."""
    own: dict[str, Any] = {name: columns.get(PREFIX + name) for name in _COLUMNS}
    index = PriceSeries(
        dates=series.dates,
        utc=series.utc,
        time_zone=series.time_zone,
        source=str(about["source"]),
        options=dict(about["reading"]),
        _provenance=Provenance(Medium(about["medium"]), about["ticker"]),
        **own,
    )
    fit = about["fit"] and IndexFit(Specification.from_json(about["fit"]), last)
    return Benchmark(index, Loadings(*(float(about[name]) for name in Loadings._fields)), fit)
