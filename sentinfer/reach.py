"""Whether a series lies within what the prior can produce."""

from sentinfer.arrays import Floats
from sentinfer.bank import Bank
from sentinfer.summaries import LANDMARKS


def outside_prior(bank: Bank, summaries: Floats) -> list[str]:
    """A warning if the series is beyond all of these simulations from the prior."""
    if len(bank) < 100:
        return []
    found = []
    for index, (above, below, slack) in LANDMARKS.items():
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
