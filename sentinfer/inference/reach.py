"""Whether a series lies within what the prior can produce."""

from sentinfer.inference.bank import Bank
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import basic

# The summaries that a person can picture: what a high and a low value mean, and how far past the
# range of simulated values one may lie unremarked.
_LANDMARKS = {
    "mean_log_price": ("rises further", "falls further", 0.0),
    "size_quantile_0.5": ("has wider returns", "is quieter", 0.0),
    "size_moment_4": ("has larger jumps", "has smaller jumps", 0.0),
    "autocorrelation": ("has more momentum", "reverses more", 0.0),
    "zero_returns": ("stands still more often", "stands still less often", 0.02),
}


def outside_prior(bank: Bank, summaries: Floats) -> list[str]:
    """A warning if the series is beyond all of these simulations from the prior."""
    if len(bank) < 100:
        return []
    found = []
    for name, (above, below, slack) in _LANDMARKS.items():
        index = basic.NAMES.index(name)
        if summaries[index] > bank.summaries[:, index].max() + slack:
            found.append(above)
        elif summaries[index] < bank.summaries[:, index].min() - slack:
            found.append(below)
    if not found:
        return []
    return [
        f"The series {' and '.join(found)} than any of {len(bank):,} markets drawn from the "
        "prior, so the fit is an extrapolation. Widen the priors, change --rate or "
        "--sigma-calm, or fit a shorter window."
    ]
