"""Which sentiment process drives a series."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import pandas as pd

from sentinfer.diagnostics.model_choice import model_probabilities
from sentinfer.errors import FitError
from sentinfer.jobs.candidates import WITH_FEEDBACK, candidates, of_prices_alone
from sentinfer.jobs.fitting import fit_series
from sentinfer.jobs.result import FitResult
from sentinfer.models import MODELS, Model, find_model
from sentinfer.options.declaring import takes_options
from sentinfer.options.fitting import CompareOptions, running_in
from sentinfer.options.reading import reading_in
from sentinfer.preparation.market import read_to_fit
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared, choose_model
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.report import words
from sentinfer.report.job_views import comparison_view, feedback_probability_line
from sentinfer.report.saved import Saved
from sentinfer.report.view import View
from sentinfer.runtime.files import PathLike, fresh_folder, json_values, safe_name
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.runtime.wording import listed
from sentinfer.store import storage
from sentinfer.store.record import FORMAT
from sentinfer.store.starts import from_networks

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
    def feedback_probability(self) -> float | None:
        """The chance of feedback against none, from even odds. None unless it was compared.

        It is over the models that came both with feedback and without.
        """
        chances = self.probabilities
        if not (plain := [name for name in chances if name + WITH_FEEDBACK in chances]):
            return None
        reacting = sum(chances[name + WITH_FEEDBACK] for name in plain)
        return reacting / (reacting + sum(chances[name] for name in plain))

    @property
    def verdict(self) -> str:
        passing = [name for name, fit in self.fits.items() if fit.converged and fit.fits_prices]
        if not passing:
            return (
                "No model fits: each fails a check on prices. So the probabilities, which assume "
                "that one model is right, mean little."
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
                "feedback_probability": self.feedback_probability,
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
        view = comparison_view(
            self.series, self.summary(), self.confusion, self.verdict, self.warnings
        )
        if (chance := self.feedback_probability) is None:
            return view
        error = math.hypot(*(x for name, x in self.errors.items() if name.endswith(WITH_FEEDBACK)))
        return replace(view, below=[*view.below, feedback_probability_line(chance, error)])


@takes_options
def compare(
    prices: PriceSource,
    *,
    models: Sequence[str | Model] | None = None,
    **given: Unpack[CompareOptions],
) -> Comparison:
    """Give each model's posterior probability, and fit and check each.

    Each model runs `simulations` times from its prior for the probabilities, and as often again
    for its fit. The probabilities rest on prices alone. A prior or a fixed value applies to every
    model that has that parameter, and `events` and `drivers` to every model that can use them.

    With `feedback`, each model comes both without it and with it, as "drift" and "drift+feedback"
    do, and `feedback_probability` is the chance of feedback against none.

    Args:
        prices: As for `fit`.
        models: Two or more, each a built-in model's name or a `Model` of your own. By default,
            all that are built in. With `feedback`, one is enough, and the default is the one that
            `fit` would choose.

    Raises:
        InputError: The prices, the models or an argument cannot be used.
        FitError: A model cannot be run.
    """
    options = Options.of(given)
    prepared = Prepared(read_to_fit(prices, reading_in(given)), options)
    series, seed = prepared.series, options.seed
    if models is None:
        models = [choose_model(prepared.options, [prepared])[0]] if options.feedback else [*MODELS]
    found = [find_model(model) for model in models]
    market, notes = prepared.market(found)
    each_own, unused = candidates(prepared, options, found, market)
    names, notes = [*each_own], [*notes, *unused]
    experiments = [of_prices_alone(own, len(series) - 1, market) for own in each_own.values()]
    rng = stream(seed_for_prices(seed, series.prices), "compare")
    notes += dict.fromkeys(warning for each in experiments for warning in each.trial)
    fits, warnings = {}, [*series.warnings, *notes]
    with running(*running_in(given)) as workers:
        choice = model_probabilities(
            experiments, prepared.fitted.prices, options.simulations, rng, workers
        )
        for name, own in each_own.items():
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
