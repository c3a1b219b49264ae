"""Two batches side by side: two groups of stocks, or one group in two periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from sentinfer.diagnostics.group_differences import PRIOR_SCORES, difference, without_prior
from sentinfer.errors import InputError
from sentinfer.jobs.batching.members import members_of
from sentinfer.jobs.contrasting import comparable
from sentinfer.prices.table.model import listing
from sentinfer.prices.tickers import ticker_key
from sentinfer.report import batch_contrast_text
from sentinfer.report.saved import FromFits
from sentinfer.report.verdict import inherited_warnings
from sentinfer.report.view import View
from sentinfer.runtime.text import printable
from sentinfer.runtime.wording import listed
from sentinfer.store.record import FitRecord
from sentinfer.store.storage import files_within
from sentinfer.store.verdict import Verdict, gathered, verdict_on_all
from simulator.errors import named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CONTRAST_FILES = ("stocks.csv", *files_within("[ab]"))  # Either kind may replace the other.
_FEWEST_STOCKS = 3


@dataclass(frozen=True, eq=False, repr=False)
class BatchContrast(FromFits):
    """How the typical stock of batch b differs from that of batch a.

    Attributes:
        stocks: By group, name and parameter, each stock's own posterior `median`, `low` and `high`.
        labels: What the two groups are called.
        paired: The stocks that are in both.
        sentences: What the difference says of psi, lambda and rho, in words.
        verdict: How far to trust the fits behind it, as `FitResult.verdict` says of one.
    """

    stocks: pd.DataFrame
    labels: tuple[str, str]
    paired: list[str]
    sentences: list[str]
    warnings: list[str]
    _table: pd.DataFrame

    _NAME: ClassVar[str] = "contrast"
    _OPTIONAL_FILES: ClassVar[tuple[str, ...]] = CONTRAST_FILES

    def summary(self) -> pd.DataFrame:
        """A row for each parameter, with the columns of `Contrast.summary` but for the `mcse`.

        A median is that of the group's typical stock, with the prior divided out. The interval
        counts both the spread over stocks and each stock's own uncertainty.
        """
        return self._table.copy()

    def plot(self) -> "Figure":
        """Each stock's median in both groups, with a line for each pair."""
        from sentinfer.report.contrast_plots import groups_plot

        return groups_plot(self.stocks, self._table, self.labels)

    def _contents(self) -> dict[str, Any]:
        names = {side: self.stocks.loc[side].index.unique("name").tolist() for side in "ab"}
        about = {"labels": dict(zip("ab", self.labels, strict=True)), "stocks": names}
        found = {"parameters": self._table.to_dict("index"), "sentences": self.sentences}
        return {**about, "paired": self.paired, **found, "warnings": self.warnings}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"contrast": self._table, "stocks": self.stocks}

    def _body(self) -> View:
        counts = [len(self.stocks.loc[side].index.unique("name")) for side in "ab"]
        return batch_contrast_text.view(
            self._table, self.labels, counts, len(self.paired), self.sentences, self.warnings
        )


class _Group(NamedTuple):
    """`table` has a row for each stock and parameter. `like` has a fit of each kind of market."""

    table: pd.DataFrame
    like: list[FitRecord]
    left_out: list[str]
    verdicts: dict[str, Verdict]
    warnings: dict[str, list[str]]


def contrast_batches(a: Any, b: Any) -> BatchContrast:
    labels = _labels(a, b)
    groups = [_read(given, label) for given, label in zip((a, b), labels, strict=True)]
    first, refused = groups[0].like[0], dict[str, str]()
    for other in (fit for group in groups for fit in group.like):
        comparable.refuse_unlike(first, other)
        refused |= comparable.why_not_comparable(first, other)
    spelling = {ticker_key(name): name for name in groups[0].table["name"]}
    names = groups[1].table["name"]
    if not names.drop_duplicates().map(ticker_key).duplicated().any():
        groups[1].table["name"] = [spelling.get(ticker_key(name), name) for name in names]
    stocks = pd.concat({k: x.table for k, x in zip("ab", groups, strict=True)}, names=["group"])
    stocks = stocks.droplevel(1).set_index(["name", "parameter"], append=True)
    rows = {name: _row(x.droplevel(2)) for name, x in stocks.groupby("parameter", sort=False)}
    table = pd.DataFrame.from_dict({k: x for k, x in rows.items() if x}, orient="index")
    if table.empty:
        raise InputError("nothing can be compared: no parameter was fitted in both batches")
    table.loc[table.index.isin(refused), ["change", "low", "high", "p_higher"]] = np.nan
    paired = sorted(set(groups[0].table["name"]) & set(groups[1].table["name"]))
    said = batch_contrast_text.sentences(table, labels, first.series.step_name)
    warnings = [f"{name} cannot be compared: {why}." for name, why in refused.items()]
    if effects := [each.parameter for each in first._spec.drivers if each.parameter in table.index]:
        warnings.append(
            f"Each stock's {listed(effects)} is per sd of its driver over its own window, so a "
            "driver that varies more in one batch shows a larger effect there."
        )
    warnings += [
        f"Left out of {label}, for want of a usable fit: {listing(group.left_out)}."
        for label, group in zip(labels, groups, strict=True)
        if group.left_out
    ]
    return BatchContrast(
        stocks[["median", "low", "high"]],
        labels,
        paired,
        said if first.description.has_sentiments else [],
        warnings + gathered(groups[0].warnings | groups[1].warnings),
        table.rename_axis("parameter"),
        verdict=verdict_on_all(groups[0].verdicts | groups[1].verdicts),
    )


def _labels(a: Any, b: Any) -> tuple[str, str]:
    """The names of their folders, where those differ."""
    folders = [x.attrs.get("batch", "") if isinstance(x, pd.DataFrame) else x for x in (a, b)]
    one, other = ("" if isinstance(x, Mapping) else printable(Path(x).name)[:24] for x in folders)
    return (one, other) if one and other and one != other else ("a", "b")


def _read(given: Any, label: str) -> _Group:
    members, rows, kinds = members_of(given), list[dict[str, Any]](), dict[object, FitRecord]()
    unusable, verdicts, warnings = [*members.errors], {}, {}
    for name in members.fits:
        with named(name):
            fit = members.open(name)
        if not fit.converged:
            unusable.append(name)
            continue
        key = f"{label}/{name}"
        verdicts[key], warnings[key] = fit.verdict, inherited_warnings(fit)
        rows += [{"name": name} | _reading(fit, parameter) for parameter in fit.parameters.priors]
        spec = fit._spec
        market = spec.market.agents, spec.market.sigma_calm, bool(spec.market.rate)
        kind = fit.model, fit.series.step_name, market, spec.fits_volume, spec.shares is None
        kinds.setdefault((kind, fit.beta is None, comparable.forms_of_drivers(fit)), fit)
    if (count := len({row["name"] for row in rows})) < _FEWEST_STOCKS:
        raise InputError(
            f"a contrast of batches needs {_FEWEST_STOCKS} fits in each, and {label} has {count}"
        )
    return _Group(pd.DataFrame(rows), [*kinds.values()], unusable, verdicts, warnings)


def _reading(fit: FitRecord, name: str) -> dict[str, Any]:
    prior, estimate = fit.parameters.priors[name], fit.estimates[fit.main_method][name]
    positive = name != "psi" and prior.support[0] >= 0
    draws = fit.posteriors[fit.main_method].draws[name].ravel(), prior.value(PRIOR_SCORES)
    y, v = without_prior(*(np.log(x) if positive else x for x in draws))
    own = {"median": estimate.median, "low": estimate.low, "high": estimate.high}
    return {"parameter": name, "positive": positive, "y": y, "v": v} | own


def _row(stocks: pd.DataFrame) -> dict[str, Any] | None:
    """For one parameter. None unless enough stocks of each group fitted it, on one scale."""
    sides = [x.droplevel(0) for _, x in stocks.groupby("group") if len(x) >= _FEWEST_STOCKS]
    if len(sides) < 2 or stocks["positive"].nunique() > 1:
        return None
    *values, chance = difference(*sides)
    positive = bool(stocks["positive"].all())
    a, b, change, low, high = np.exp(values).tolist() if positive else values
    kind = "ratio" if positive else "difference"
    found = {"change": change, "low": low, "high": high, "p_higher": chance}
    return {"median_a": a, "median_b": b, "kind": kind} | found
