"""What an updated fit says of the steps that came after the fitted ones."""

from sentinfer.runtime.wording import figure, listed
from sentinfer.store.record import FitRecord

_MOST_LISTED = 6
_RARE = 1e-3  # A rank this near to either end is named, whether or not it brings advice.


def since_fit_lines(record: FitRecord) -> list[str]:
    if not (since := record.since_fit):
        return []
    series, count = record.series, len(since.ranks)
    labels, unit = series.labels, series.step_name
    if series.dates is None:
        labels = [f"step {label}" for label in labels]
    fitted_until, units = labels[since.fitted_rows - 1], f"{unit}s" if count > 1 else unit

    def move(row: int) -> str:
        return f"{series.prices[row] / series.prices[row - 1] - 1:+.1%}"

    news = [f"{labels[row]} ({move(row)})" for row in record.later_news()]
    if len(news) > _MOST_LISTED:
        news = [f"{len(news) - _MOST_LISTED:,} earlier {unit}s", *news[-_MOST_LISTED:]]
    tails = {since.fitted_rows + k: min(rank, 1 - rank) for k, rank in enumerate(since.ranks)}
    rare = [
        f"{move(row)} at {labels[row]} (about 1 in {figure(1 / tail, 1)})"
        for row, tail in tails.items()
        if tail < _RARE
    ]
    before = f", and {since.var_95_before:.1%} one {unit} ago" if count > 1 else ""
    lines = [
        f"Updated to {labels[-1]}, with {count:,} later {units}. The parameters and the checks "
        f"hold up to {fitted_until}.",
        f"There was likely news on {listed(news)}." if news else "They show no likely news.",
        f"The 95 % value at risk for the next {unit} is {since.var_95:.1%}. It was "
        f"{since.var_95_at_fit:.1%} on {fitted_until}{before}.",
        f"{since.inside_90:,} of {count:,} fell within the 90 % interval that was forecast a "
        f"{unit} before. The last move, {move(-1)}, was above {since.ranks[-1]:.0%} of its "
        "forecast.",
    ]
    if rare:
        lines.append(f"The forecasts gave little chance to {listed(rare[-3:])}.")
    return lines + (refit_advice(record) or ["They give no reason to fit again."])


def refit_advice(record: FitRecord) -> list[str]:
    """A sentence on why to fit again, or nothing where the later steps give no reason."""
    if not (since := record.since_fit) or not since.reasons_to_refit:
        return []
    unit, first = record.series.step_name, since.fitted_rows
    prices, labels = record.series.prices, record.series.labels
    extreme = [first + step for step in since.extreme_steps][-3:]
    moves = listed([f"{prices[k] / prices[k - 1] - 1:+.0%} at {labels[k]}" for k in extreme])
    reasons = {
        "wilder": "moved more than the forecasts allowed",
        "calmer": "moved less than the forecasts expected",
        "extreme": f"include a move that the forecasts all but ruled out ({moves})",
        "many": f"make up {len(since.ranks) / len(record.series):.0%} of the series",
    }
    why = listed([reasons[reason] for reason in since.reasons_to_refit])
    return [f"A refit is advised: the {unit}s since the fit {why}."]
