"""Which sentiment process drives a series."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import pandas as pd

from sentinfer.diagnostics.model_choice import model_probabilities
from sentinfer.errors import FitError, InputError
from sentinfer.jobs.fitting import fit_series
from sentinfer.jobs.result import FitResult
from sentinfer.models import MODELS, Model, find_model
from sentinfer.options.declaring import takes_options
from sentinfer.options.fitting import CompareOptions, running_in
from sentinfer.options.reading import reading_in
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.market import read_to_fit
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.report import words
from sentinfer.report.job_views import comparison_view
from sentinfer.report.saved import Saved
from sentinfer.report.view import View
from sentinfer.runtime.files import PathLike, fresh_folder, json_values, safe_name
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.runtime.wording import listed
from sentinfer.store import storage
from sentinfer.store.record import FORMAT
from sentinfer.store.starts import from_networks
from simulator import Market

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARKER = "comparison.json"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Saved):
    """What `compare` found.

    Attributes:
        probabilities: By model, from equal prior probabilities.
        fits: Each model's emcee fit, with its checks. A model that could not be fitted has none.
        confusion: On held-out simulations, how often each model came first, by true model.
        calibration: There too, how often a stated probability came true.
        errors: By model, roughly how far another seed would move its probability.
    """

    series: PriceSeries
    seed: int
    probabilities: dict[str, float]
    fits: dict[str, FitResult]
    confusion: dict[str, dict[str, float]]
    calibration: list[dict[str, float]]
    warnings: list[str]
    errors: dict[str, float] = field(default_factory=dict)

    _NAME: ClassVar[str] = "comparison"

    @property
    def best(self) -> str:
        return max(self.probabilities, key=self.probabilities.__getitem__)

    @property
    def verdict(self) -> str:
        passing = [name for name, fit in self.fits.items() if fit.converged and fit.fits_prices]
        if not passing:
            return (
                f"No model fits: each fails a check on prices. {self.best} is the least wrong, and "
                "the probabilities, which assume that one model is right, mean little."
            )
        if self.best not in passing:
            return (
                f"{self.best} is the most probable, but it does not pass the checks on prices. "
                f"Those are passed by {listed(passing)}."
            )
        if self.probabilities[self.best] - self.errors.get(self.best, 0) < 0.9:
            return (
                f"{self.best} is the most probable and fits, but the prices do not decide firmly."
            )
        return f"{self.best} is clearly the most probable, and it passes every check on prices."

    def summary(self) -> pd.DataFrame:
        """A row for each model, the most probable first."""
        rows = {
            name: {"probability": chance, "checks": words.check_verdict(self.fits.get(name))}
            for name, chance in self.probabilities.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
        table["error"] = pd.Series(self.errors, dtype=float)
        return table.sort_values("probability", ascending=False)

    def to_dict(self) -> dict[str, Any]:
        """The contents of `comparison.json`."""
        models = {
            name: {
                "converged": fit.converged,
                "fits_prices": fit.fits_prices,
                "fits_volume": fit.fits_volume,
                "checks": [asdict(check) for check in fit.checks],
                "parameters": fit.parameter_rows("emcee"),
                "settings": fit.settings,
            }
            for name, fit in self.fits.items()
        }
        return json_values(
            {
                "format": FORMAT,
                "seed": self.seed,
                "data": self.series.describe(),
                "probabilities": self.probabilities,
                "errors": self.errors,
                "verdict": self.verdict,
                "models": models,
                "confusion": self.confusion,
                "calibration": self.calibration,
                "warnings": self.warnings,
            }
        )

    def plot(self) -> "Figure":
        """Each model's probability, with its error."""
        from sentinfer.report.comparison_plots import probability_plot

        return probability_plot(self.summary())

    def save(self, folder: PathLike | None = None, *, overwrite: bool = False) -> Path:
        """Write its JSON, its table and its plot, and each model's fit in a folder of its name."""
        target = fresh_folder("compare") if folder is None else folder
        return super().save(target, overwrite=overwrite)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"comparison": self.summary()}

    def _write_more(self, folder: Path) -> None:
        for name, fit in self.fits.items():
            fit.save(folder / safe_name(name))

    def _outdated(self, folder: Path) -> list[str]:
        try:
            names = json.loads((folder / MARKER).read_text(encoding="utf-8"))["models"]
            return [pattern for name in names for pattern in storage.files_within(safe_name(name))]
        except (OSError, KeyError, TypeError, ValueError):
            return []

    def _view(self) -> View:
        return comparison_view(
            self.series, self.summary(), self.confusion, self.verdict, self.warnings
        )


@takes_options
def compare(
    prices: PriceSource,
    *,
    models: Sequence[str | Model] = tuple(MODELS),
    **given: Unpack[CompareOptions],
) -> Comparison:
    """Give each model's posterior probability, and fit and check each.

    Each model runs `simulations` times from its prior for the probabilities, and as often again
    for its fit. The probabilities rest on prices alone. A prior or a fixed value applies to every
    model that has that parameter, and `events` to every model that can use them.

    Args:
        prices: As for `fit`.
        models: Two or more, each a built-in model's name or a `Model` of your own.

    Raises:
        InputError: The prices, the models or an argument cannot be used.
        FitError: A model cannot be run.
    """
    options = Options.of(given)
    prepared = Prepared(read_to_fit(prices, reading_in(given)), options)
    series, seed = prepared.series, options.seed
    found = [find_model(model) for model in models]
    market, notes = prepared.market(found)
    each_own = _options_for_each(options, found, market)
    experiments = [
        Experiment.of(own, len(series) - 1, market, has_volume=False) for own in each_own
    ]
    names = [experiment.model.name for experiment in experiments]
    if len({safe_name(name).lower() for name in names}) < max(2, len(names)):
        raise InputError("compare needs at least two models, with different names")
    rng = stream(seed_for_prices(seed, series.prices), "compare")
    notes += [warning for experiment in experiments for warning in experiment.trial]
    fits, warnings = {}, [*series.warnings, *notes]
    with running(*running_in(given)) as workers:
        choice = model_probabilities(
            experiments, prepared.fitted.prices, options.simulations, rng, workers
        )
        for name, own in zip(names, each_own, strict=True):
            workers.progress.start(f"Fitting {name}", 0)
            try:
                start = from_networks(Prepared(series, own).plan())
                fits[name] = FitResult.of(fit_series(start, workers))
            except FitError as error:
                warnings.append(f"{name} could not be fitted: {error}")

    def by_name(values: list[Any]) -> dict[str, Any]:
        return dict(zip(names, values, strict=True))

    confusion = by_name([by_name(row) for row in choice.confusion.tolist()])
    probabilities = by_name(choice.probabilities.tolist())
    return Comparison(
        series,
        seed,
        probabilities,
        fits,
        confusion,
        choice.calibration,
        warnings,
        by_name(choice.errors.tolist()),
    )


def _options_for_each(options: Options, models: list[Model], market: Market) -> list[Options]:
    """Without what a model has no use for. What none of them can use is refused."""
    found = []
    for model in models:
        own = model.default_priors(model.parts.market_use.adopt(market))
        priors = {name: prior for name, prior in options.priors.items() if name in own}
        fixed = {name: value for name, value in options.fixed.items() if name in own}
        events = options.events if "events" in model.parts.extras else None
        found.append(replace(options, model=model, priors=priors, fixed=fixed, events=events))
    for name in (*options.priors, *options.fixed):
        if not any(name in {*each.priors, *each.fixed} for each in found):
            raise InputError(f"none of the models has a parameter {name!r}")
    if options.events is not None and all(each.events is None for each in found):
        raise InputError("--events needs the attention model: none of these has a use for them")
    return found
