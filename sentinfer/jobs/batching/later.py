"""Finding each fit's later prices among many sources."""

from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

from sentinfer.errors import InputError
from sentinfer.jobs.batching.items import BatchSource
from sentinfer.jobs.updating.later import LaterSource, OtherTickerError, pieces_for
from sentinfer.options.reading import ReadOptions
from sentinfer.prices import PriceSeries
from sentinfer.prices.provenance import Medium
from sentinfer.prices.rows.rulings import for_series
from sentinfer.prices.series import names_of
from sentinfer.prices.several import labelled
from sentinfer.prices.table.files import located
from sentinfer.prices.tickers import for_ticker


class LaterPrices:
    """Finds each fit's later rows: in a source of its name, or under its ticker in any other."""

    def __init__(
        self, sources: BatchSource | None, reading: ReadOptions, names: Collection[str]
    ) -> None:
        self._reading, self._given = reading, sources is not None
        self._named: dict[str, list[Any]] = {name: [] for name in names}
        # These are kept once they are parsed, since each may serve every fit.
        self._unnamed: list[LaterSource] = []
        self._all: list[LaterSource] = []
        self._own: tuple[str, LaterSource] | None = None
        seen = Counter[str]()
        for label, source in () if sources is None else labelled(sources):
            seen[label] += 1
            self._all.append(LaterSource(source))
            # `batch` numbers the series that have one name, in their order.
            numbered = f"{label} ({seen[label]})"
            if (own := self._named.get(numbered, for_ticker(self._named, label))) is None:
                self._unnamed.append(self._all[-1])
            else:
                own.append(source)

    def pieces_for(self, name: str, past: PriceSeries) -> list[PriceSeries]:
        jumps = for_series(self._reading.get("jumps"), [name, *names_of(past)])

        def read(sources: Iterable[LaterSource], must_name: str | None) -> list[PriceSeries]:
            return pieces_for(past, sources, self._reading | {"jumps": jumps}, must_name)

        if not self._given:
            # A fit that was one of several in its file takes no rows that do not name it.
            return read([self._own_file(past)], past.options.get("ticker"))
        if own := self._named[name]:
            pieces = read(map(LaterSource, own), None)
            for source in self._unnamed:
                with suppress(InputError):  # Another stock's damaged file is no concern of its.
                    pieces += read([source], name)
            return pieces
        with suppress(OtherTickerError):
            return read(self._unnamed, name)
        return read(self._all, name)

    def _own_file(self, past: PriceSeries) -> LaterSource:
        if past._provenance.medium is not Medium.FILE or not located(past.source).is_file():
            raise InputError(f"it was read from {past.source}, which is not here: name the files")
        if not self._own or self._own[0] != past.source:
            self._own = past.source, LaterSource(past.source)
        return self._own[1]
