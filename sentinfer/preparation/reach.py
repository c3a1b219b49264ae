"""Whether a series lies within what the prior can produce."""

from sentinfer.inference.findings import Finding, Kind
from sentinfer.inference.reference_table import ReferenceTable
from sentinfer.models.market_use import MarketUse
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import basic

# The summaries that a person can picture: what a high and a low value mean, and how far past the
# range of simulated values one may lie unremarked.
_PLAIN_SUMMARIES = {
    "mean_log_price": ("rises further", "falls further", 0.0),
    "size_quantile_0.5": ("has wider returns", "is quieter", 0.0),
    "size_moment_4": ("has larger jumps", "has smaller jumps", 0.0),
    "autocorrelation": ("has more momentum", "reverses more", 0.0),
    "zero_returns": ("stands still more often", "stands still less often", 0.02),
}


def outside_prior(table: ReferenceTable, summaries: Floats, use: MarketUse) -> list[Finding]:
    """A finding if the series is beyond all of these simulations from the prior."""
    if len(table) < 100:
        return []
    found = []
    for name, (above, below, slack) in _PLAIN_SUMMARIES.items():
        index = basic.NAMES.index(name)
        if summaries[index] > table.summaries[:, index].max() + slack:
            found.append(above)
        elif summaries[index] < table.summaries[:, index].min() - slack:
            found.append(below)
    options = list(use.options)
    finding = Finding.of(Kind.OUTSIDE_PRIOR, ways=found, simulations=len(table), options=options)
    return [finding] if found else []
