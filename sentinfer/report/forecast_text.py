"""A forecast as a table, and in words."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from sentinfer.forecasting.holdings import label
from sentinfer.preparation.specification import Specification
from sentinfer.prices import PriceSeries
from sentinfer.prices.table.model import listing
from sentinfer.report.view import View
from sentinfer.report.words import series_line
from sentinfer.runtime.wording import figure, listed

_STEPS_SHOWN = {1, 2, 5, 10, 20, 60, 250}
_MOST_EVENTS = 8  # Steps that are shown only because they may hold an event.
_QUANTILES = {"5 %": "q05", "25 %": "q25", "median": "q50", "75 %": "q75", "95 %": "q95"}


class ForecastTables(NamedTuple):
    """A forecast's summary, that of the same without its what-if, and its Monte Carlo errors."""

    summary: pd.DataFrame
    plain: pd.DataFrame | None
    errors: pd.DataFrame


def forecast_view(
    series: PriceSeries,
    tables: ForecastTables,
    settings: Mapping[str, Any],
    events: Mapping[int, Sequence[str]],
    warnings: Sequence[str],
    notes: Sequence[str],
) -> View:
    (summary, plain, errors), in_money = tables, settings.get("in_money", False)
    cases = {"": summary} if plain is None else {"what if": summary, "plain": plain}
    steps = {*_STEPS_SHOWN, len(summary), *sorted(events)[:_MOST_EVENTS]} & set(summary.index)
    rows = []
    for step, case in product(sorted(steps), cases):
        cells = {"": case} if case else {}
        cells[f"{series.step_name}s"] = str(step)
        cells |= _cells(cases[case].loc[step], errors.columns, in_money)
        rows.append(cells | ({"event": listing(events.get(step, ()))} if events else {}))
    about = "Model {model}, {paths:,} simulated futures".format(**settings) + what_if(settings)
    below = [
        "Value at risk and expected shortfall are losses from the last price.",
        *(
            f"Monte Carlo sd at step {step}: {error_list(errors.loc[step], in_money)}."
            for step in sorted({1, len(summary)})
        ),
        "Use the spread. The median has shown no power to call direction.",
        *notes,
    ]
    if settings["volatility"] != 1:
        below.append(
            "The shock to volatility stretches the simulated log prices about their median, and "
            "leaves volume as it was."
        )
    if events:
        below.append(
            "A step is marked if it may hold a known event's news. An event with no time marks two."
        )
    if (beta := settings.get("beta")) is not None:
        below.append(f"This is the stock's whole risk, with the market's at a beta of {beta:.2f}.")
    above, headers = [series_line(series), about], list(rows[0])
    table = [list(row.values()) for row in rows]
    return View(
        above, headers, table, range(len(headers)), below=below, warnings=warnings, keys=len(cases)
    )


def _cells(row: pd.Series, risks: pd.Index, in_money: bool) -> dict[str, str]:
    """One step of a forecast's summary, by the header of each column."""
    cells = {"date": row["date"]} if "date" in row else {}
    for header, name in _QUANTILES.items():
        cells[header] = amount(row[name], True) if in_money else figure(row[name], 4)
    cells |= {risk_header(name): amount(row[name], in_money) for name in risks}
    if "volume_q05" in row:
        cells["volume, 90 %"] = f"{figure(row['volume_q05'], 2)} to {figure(row['volume_q95'], 2)}"
    return cells


def risk_header(name: str) -> str:
    """The "VaR 95" of `var_95`."""
    return name.replace("var_", "VaR ").replace("es_", "ES ")


def amount(value: float, in_money: bool) -> str:
    """A sum of money, or a share as a percentage."""
    return f"{value:z,.{0 if abs(value) >= 100 else 2}f}" if in_money else f"{value:.1%}"


def error_list(errors: pd.Series, in_money: bool) -> str:
    """The error of each figure of risk, to two digits."""
    return ", ".join(
        f"{risk_header(str(name))} ± {figure(x, 2) if in_money else figure(100 * x, 2) + '%'}"
        for name, x in errors.items()
    )


def what_if(settings: Mapping[str, Any]) -> str:
    """A forecast's changes, as the end of a sentence."""
    changes = [f"{name} is multiplied by {x:g}" for name, x in settings.get("scale", {}).items()]
    if shift := settings["psi_shift"]:
        changes.append(f"psi stays {abs(shift):g} {'higher' if shift > 0 else 'lower'}")
    for name, path in settings.get("drivers", {}).items():
        is_held = isinstance(path, float)
        changes.append(f"{name} stays at {path:g}" if is_held else f"{name} takes the given path")
    if (factor := settings["volatility"]) != 1:
        changes.append(f"volatility is multiplied by {factor:g}")
    only = f" for {listing(settings['only'])} alone" if settings["only"] else ""
    parts = [listed(changes) + only] if changes else []
    if shock := settings["correlation_shock"]:
        parts.append(f"correlations go {shock:.0%} of the way to the worst for this book")
    return f", if {', and '.join(parts)}" if parts else ""


def past_lines(past: pd.DataFrame, step: str, in_money: bool) -> list[str]:
    """What a past window's returns would do today. The first column is the whole gain."""
    total, parts = past.iloc[:, 0], past.iloc[-1, 1:]
    first, last, worst = map(label, (total.index[0], total.index[-1], total.idxmin()))
    end, steps = total.iloc[-1], f"{len(total) - 1:,} {step}{'s' if len(total) > 2 else ''}"
    text = (
        f"The real returns of {first} to {last} ({steps}) would bring a "
        f"{'gain' if end > 0 else 'loss'} of {amount(abs(end), in_money)} today."
    )
    if total.min() < min(end, 0):
        text += f" The deepest loss was {amount(-total.min(), in_money)}, on {worst}."
    if len(parts) > 1:
        largest = parts.sort_values(key=abs, ascending=False).head(3).items()
        each = [f"{name} {'+' if x > 0 else ''}{amount(x, in_money)}" for name, x in largest]
        text += f" The largest parts are {listed(each)}."
    return [f"{text} That is history, and no forecast."]


def assumptions(
    spec: Specification, paths: Mapping[str, Any], step: str, horizon: int
) -> list[str]:
    """A sentence on what a forecast assumed of each driver, and one on any feedback."""

    def steps(count: int) -> str:
        return f"{count:,} {step}s" if count > 1 else f"1 {step}"

    found = []
    reverts = "reverts toward its mean, with surprises like its past ones"
    for driver in spec.drivers:
        course = f"takes only values that are already known, and then {reverts}"
        if isinstance(path := paths.get(driver.parameter), float):
            course = f"stays at {path:g}"
        elif path is not None and len(path) + driver.lag >= horizon:
            course = "takes the given path"
        elif path is not None:
            course = f"takes the given path for {steps(len(path))}, and then {reverts}"
        late = f" {steps(driver.lag)} later" if driver.lag else ""
        found.append(f"The driver {driver.name}, which acts on {driver.on}{late}, {course}.")
    if spec.options.feedback:
        found.append("The agents go on reacting to the price, along each simulated future.")
    return found
