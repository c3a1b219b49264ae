"""Two fits side by side: two periods, or two stocks."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from sentinfer.diagnostics.differences import Change, change_between, with_error
from sentinfer.errors import InputError
from sentinfer.jobs.batching.members import is_many
from sentinfer.jobs.contrasting import comparable
from sentinfer.jobs.contrasting.batches import CONTRAST_FILES, BatchContrast, contrast_batches
from sentinfer.jobs.contrasting.levels import is_one_stock, shift_of_base
from sentinfer.jobs.contrasting.sides import plan_sides
from sentinfer.jobs.fitting import fit_alone
from sentinfer.jobs.result import FitResult, as_fit
from sentinfer.options.declaring import takes_options
from sentinfer.options.fitting import ContrastOptions, running_in
from sentinfer.options.reading import reading_in
from sentinfer.preparation.market import read_to_fit
from sentinfer.preparation.options import Options
from sentinfer.prices import PriceSource
from sentinfer.prices.series import DateLike
from sentinfer.report import contrast_text
from sentinfer.report.contrast_text import LEVEL
from sentinfer.report.saved import FromFits
from sentinfer.report.verdict import inherited_warnings
from sentinfer.report.view import View
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import stream
from sentinfer.store import storage
from sentinfer.store.verdict import gathered, verdict_on_all

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Contrast(FromFits):
    """How the parameters of fit `b` differ from those of fit `a`.

    Attributes:
        sentences: What that says of psi, lambda and rho, in words.
        warnings: Whatever makes the two hard to compare, and each one's own.
        verdict: How far to trust the fits behind it, as `FitResult.verdict` says of one.
    """

    a: FitResult
    b: FitResult
    sentences: list[str]
    warnings: list[str]
    _changes: dict[str, Change]
    _draws: dict[str, tuple[Floats, Floats]]
    _one_stock: bool = True

    _NAME: ClassVar[str] = "contrast"
    _OPTIONAL_FILES: ClassVar[tuple[str, ...]] = CONTRAST_FILES

    def summary(self) -> pd.DataFrame:
        """A row for each parameter, with both medians and their `mcse`.

        `change` is b over a where `kind` is "ratio", and b less a where it is "difference". `low`
        and `high` bound its central 90 %, and `p_higher` is the chance that b's value is the
        higher. Those four allow for both `mcse`, and are NaN where the fits cannot be compared.
        """
        rows = {name: asdict(change) for name, change in self._changes.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")

    def plot(self) -> "Figure":
        """Each parameter's two posteriors."""
        from sentinfer.report.contrast_plots import contrast_plot

        labels = contrast_text.labels(self.a, self.b)
        return contrast_plot(self._draws, self._changes, labels, self._one_stock)

    def _contents(self) -> dict[str, Any]:
        about = {name: fit.fitted_series.describe() for name, fit in self._fits().items()}
        found = {"parameters": self.summary().to_dict("index"), "sentences": self.sentences}
        about["labels"] = dict(zip("ab", contrast_text.labels(self.a, self.b), strict=True))
        return {"model": self.a.model, **about, **found, "warnings": self.warnings}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"contrast": self.summary()}

    def _write_more(self, folder: Path) -> None:
        for name, fit in self._fits().items():
            (folder / name).mkdir()
            storage.write_record(fit, folder / name)

    def _fits(self) -> dict[str, FitResult]:
        return {"a": self.a, "b": self.b}

    def _body(self) -> View:
        return contrast_text.contrast_view(
            self.a, self.b, self._changes, self.sentences, self.warnings, self._one_stock
        )


@takes_options
def contrast(
    a: FitResult | PathLike | PriceSource | Mapping[str, FitResult],
    b: FitResult | PathLike | pd.DataFrame | Mapping[str, FitResult] | None = None,
    *,
    at: DateLike | None = None,
    **given: Unpack[ContrastOptions],
) -> Contrast | BatchContrast:
    """Set two fits side by side, or fit both sides of a date and set those side by side.

    Args:
        a: A fit, or the folder of a saved one. With `at`, prices.
        b: Another fit or folder. Two batches, given as for `forecast`, give a `BatchContrast`.
        at: In place of `b`, a date. The prices before it and those from it on are each fitted, with
            one model and one market. Only then do the options for fitting apply.

    Raises:
        InputError: The fits are of different models, or their steps differ in length.
    """
    options, reading = Options.of(given), reading_in(given)
    seed = options.seed
    if (b is None) == (at is None):
        raise InputError("contrast takes two fits, or else prices and a date to split them --at")
    if at is None:
        if reading or options.events is not None or options != Options.of({"seed": seed}):
            raise InputError("options for fitting need --at: two saved fits are taken as they are")
        if is_many(a) != is_many(b):
            raise InputError("contrast takes two fits or two batches, and not one of each")
        if is_many(a):
            return contrast_batches(a, b)
        return _contrast(as_fit(a), as_fit(b), seed, adjacent=False)
    if isinstance(a, FitResult):
        raise InputError("--at takes prices, and not a fit: pass its .series")
    plans = plan_sides(read_to_fit(a, reading), at, options)
    with running(*running_in(given)) as workers:
        before, after = (FitResult.of(fit_alone(plan, workers)) for plan in plans)
    return _contrast(before, after, seed, adjacent=True)


def _contrast(a: FitResult, b: FitResult, seed: int, adjacent: bool) -> Contrast:
    comparable.refuse_unlike(a, b)
    refused, changes, draws = comparable.why_not_comparable(a, b), {}, {}
    rows = [fit.parameter_rows(fit.main_method) for fit in (a, b)]
    factors = comparable.effect_factors(a, b)
    for name in (name for name in rows[0] if name in rows[1]):
        first, factor = rows[0][name], factors.get(name, 1.0)
        second = {key: factor * rows[1][name][key] for key in ("median", "low", "mcse")}
        free = [fit.parameters.priors[name] for fit in (a, b) if name in fit.parameters.priors]
        positive = name not in ("psi", *factors) and min(first["low"], second["low"]) > 0
        positive = positive and all(prior.support[0] >= 0 for prior in free)
        kind = "ratio" if positive else "difference"
        change = Change(first["median"], second["median"], first["mcse"], second["mcse"], kind)
        changes[name] = change
        if name in refused or not free or math.inf in (change.median_a, change.median_b):
            continue
        rng = stream(seed, "contrast", name)
        draws[name] = pair = _draws(a, name, positive, rng), factor * _draws(b, name, positive, rng)
        changes[name] = replace(change, **change_between(*pair, positive))
        if name == "psi" and isinstance(shift := shift_of_base(a, b, adjacent), str):
            refused[LEVEL] = shift
        elif name == "psi" and isinstance(shift, float):
            draws[LEVEL] = pair[0], pair[1] + shift
            found = change_between(*draws[LEVEL], positive)
            changes[LEVEL] = replace(change, median_b=change.median_b + shift, **found)
    if not draws:
        why = "; ".join(refused.values()) or "no parameter is in both fits"
        raise InputError(f"nothing can be compared: {why}")
    one_stock = (
        LEVEL in changes or LEVEL in refused or is_one_stock(a.fitted_series, b.fitted_series)
    )
    said = contrast_text.sentences(a, b, changes, refused, one_stock)
    warnings = [f"{name} cannot be compared: {why}." for name, why in refused.items()]
    warnings += comparable.caveats(a, b)
    sides = dict(zip(contrast_text.labels(a, b), (a, b), strict=True))
    warnings += gathered({label: inherited_warnings(fit) for label, fit in sides.items()})
    verdict = verdict_on_all({label: fit.verdict for label, fit in sides.items()})
    said = said if a.description.has_sentiments else []
    return Contrast(a, b, said, warnings, changes, draws, one_stock, verdict=verdict)


def _draws(fit: FitResult, name: str, positive: bool, rng: np.random.Generator) -> Floats:
    row = fit.parameter_rows(fit.main_method)[name]
    own = fit.posteriors[fit.main_method].draws.get(name, np.array([row["median"]]))
    return with_error(own, row["mcse"], positive, rng)
