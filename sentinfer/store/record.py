"""A fit as plain data: everything that is saved, and nothing that runs."""

import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd

from sentinfer.diagnostics.bounds import explained
from sentinfer.diagnostics.convergence import Agreement, Estimate
from sentinfer.diagnostics.feedback import FeedbackEvidence, feedback_evidence
from sentinfer.diagnostics.placebo import DriverEvidence
from sentinfer.diagnostics.predictive import Check, Predictive
from sentinfer.diagnostics.sensitivity import Sensitivity
from sentinfer.diagnostics.since_fit import SinceFit
from sentinfer.errors import InputError
from sentinfer.inference.contraction import Learning
from sentinfer.inference.findings import Finding
from sentinfer.inference.infer import Posterior, main_method
from sentinfer.models.additions import Additions
from sentinfer.models.parameters import Parameters
from sentinfer.models.states import States
from sentinfer.preparation.additions import additions_of
from sentinfer.preparation.benchmark import Benchmark
from sentinfer.preparation.specification import Specification
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.files import json_values
from sentinfer.store import benchmark, effects
from sentinfer.store.descriptions import Description, describe
from sentinfer.store.verdict import Verdict, verdict_on
from simulator import Market

FORMAT = 2  # Of results. `migrations.py` upgrades those of earlier formats.
_UNCHECKED = (
    "An unchecked fit has no sentiment by day, forecast or report: run it again without "
    "--no-checks."
)


class Origin(NamedTuple):
    """The folder that a fit was read from, and the last row that it had there."""

    folder: Path
    last_row: tuple[int, str | None, float]  # The count of rows, the last date and the last price.


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord:
    """Everything that one fit found and saves. `FitResult` adds ways to show and extend it."""

    model: str
    seed: int
    series: PriceSeries
    posteriors: dict[str, Posterior]
    estimates: dict[str, dict[str, Estimate]]  # By method, then by free parameter.
    agreement: Agreement | None  # None unless both engines ran.
    learning: dict[str, Learning]
    predictive: dict[str, Predictive]  # By method.
    checks: list[Check]  # On the main method's posterior.
    states: States  # Likewise.
    simulations: int
    warnings: list[str]
    versions: dict[str, str]
    model_reason: str | None = None  # Why "auto" chose this model, where it was asked to.
    volume_note: str | None = None  # Whether volume was fitted, and why not.
    findings: tuple[Finding, ...] = ()  # `warnings` has a sentence for each.
    since_fit: SinceFit | None = None  # None unless later prices were added by `update`.
    _spec: Specification = field(kw_only=True)
    _sensitivity: Sensitivity | None = field(default=None, kw_only=True)
    _benchmark: Benchmark | None = field(default=None, kw_only=True)
    _evidence: tuple[DriverEvidence, ...] = field(default=(), kw_only=True)  # For each driver.
    _loaded: Origin | None = field(default=None, kw_only=True)

    @property
    def settings(self) -> dict[str, Any]:
        """The market, the priors and the options that repeat the fit."""
        return self._spec.settings()

    def _respecified(self, **changes: Any) -> Self:
        return replace(self, _spec=replace(self._spec, **changes))

    @property
    def route(self) -> str | None:
        """How the posterior was reached: by "pretrained" networks, "local" rounds or a "pilot".

        A fit that was saved by an earlier release may say "bank".
        """
        return self._spec.route and self._spec.route.value

    @property
    def _balance(self) -> tuple[str | None, float]:
        """The date and the price at which psi is 0."""
        date = self._spec.balance or self.series.describe()["first_date"]
        return date, float(self.series.prices[0] * self._spec.balance_ratio)

    @property
    def main_method(self) -> str:
        """The method that checks and describes the fit: emcee where it ran, else ABC."""
        return main_method(self.posteriors)

    @property
    def fitted_series(self) -> PriceSeries:
        """The prices that the parameters and the checks rest on: all, unless it was updated."""
        return self.series.part(0, self.since_fit.fitted_rows) if self.since_fit else self.series

    @property
    def beta(self) -> float | None:
        """The slope of its log returns on those of its benchmark; None if it has none."""
        return self._benchmark.loadings.beta if self._benchmark else None

    def _net(self, series: PriceSeries) -> PriceSeries:
        """A series that starts with the fitted rows, net of any benchmark."""
        return self._benchmark.net(series) if self._benchmark else series

    @property
    def _net_fitted(self) -> PriceSeries:
        return self._net(self.fitted_series)

    @cached_property
    def verdict(self) -> Verdict:
        """How far to trust it: a `grade`, a `headline` that says why, and the `reasons` by name."""
        return verdict_on(self)

    @cached_property
    def feedback(self) -> FeedbackEvidence | None:
        """Whether its agents clearly react to the price. None unless `feedback` was fitted.

        `called` says so. `trend` and `value` each have a `sign`, which is 0 unless that weight's
        central 95 % excludes 0. `unstable` is the chance that the market is past its threshold.
        """
        return self._feedback_by(self.main_method) if self._spec.options.feedback else None

    def _feedback_by(self, method: str) -> FeedbackEvidence:
        return feedback_evidence(self.posteriors[method].draws, self.parameters, self.market)

    @cached_property
    def _additions(self) -> Additions:
        """Its drivers on the fitted rows, and its feedback."""
        spec = self._spec
        return additions_of(spec.drivers, spec.options.feedback, len(self.fitted_series))

    @property
    def _explained(self) -> dict[str, list[str]]:
        """The parameters that are low because drivers do their work, with those effects' names."""
        draws = self.posteriors[self.main_method].draws
        return explained(self.learning, draws, self.parameters, self._additions.drivers)

    @property
    def converged(self) -> bool:
        """Whether every sampler that gave a posterior finished its job."""
        return not any(finding.fatal for finding in self.findings)

    @property
    def checked(self) -> bool:
        """Whether it has predictive checks and sentiment by day, which `checks=False` omits."""
        return bool(self.predictive)

    @property
    def fits_prices(self) -> bool | None:
        """Whether the model passed every predictive check on prices; None if it is unchecked."""
        if not self.checked:
            return None
        return all(check.ok for check in self.checks if check.is_about_prices)

    @property
    def fits_volume(self) -> bool | None:
        """Whether it passed every check on volume; None where volume was not fitted or checked."""
        if not (self._spec.fits_volume and self.checked):
            return None
        return all(check.ok for check in self.checks if not check.is_about_prices)

    @property
    def market(self) -> Market:
        return self._spec.market

    @property
    def parameters(self) -> Parameters:
        return self._spec.parameters

    @property
    def description(self) -> Description:
        return describe(self.model, self._spec, self.series)

    @property
    def sentiment_note(self) -> str | None:
        """Which of the usual paths and forecasts this fit lacks. None if it has them all."""
        if not self.checked:
            return _UNCHECKED
        return self.description.note_on_states(self.states.by_step)

    def refuse_unchecked(self) -> None:
        if not self.checked:
            raise InputError(_UNCHECKED)

    def refuse_unconverged(self) -> None:
        if not self.converged:
            raise InputError(
                "this fit did not converge, so it gives no forecast: sentinfer diagnose says what "
                "to change before you fit again"
            )

    def sentiment(self) -> pd.DataFrame:
        """psi and the chance of news at each date, and rho and sigma where they move.

        `psi_level` is the lasting part of psi, without the imbalance that lasts for one step.
        Bands are 90 %. They come from the reduced form, an approximation of the market. For a
        scenario, see `sentiment_note`.
        """
        return pd.DataFrame({"date": self.series.labels, **self._by_step()})

    def sentiment_by_date(self) -> pd.DataFrame:
        """As `sentiment`, on the dates and time zone that were given; or indexed by step."""
        return pd.DataFrame(self._by_step(), self.series.index(), copy=True)

    def effects(self) -> pd.DataFrame:
        """A row for each driver in order, by the name of its effect. It is empty without any.

        An effect is per sd of the driver, and `low` and `high` bound its central 90 %. `p_placebo`
        is the share of the driver's shifts in time that do as well as it does. An effect is `clear`
        if its interval excludes 0 and that share is at most 5 %. `order` says whether the driver
        "leads" the market, "moves with" it or "follows" it; or that it is "unlinked" or "unclear".
        """
        return effects.effects_table(self)

    def leads_and_lags(self) -> pd.DataFrame:
        """Each driver's effect with its values moved by some rows, by its name and that `lag`.

        At a lag above 0 the driver comes first, and at one below 0 the market does. These are
        regressions, each lag taken alone, and not the posterior. `low` and `high` bound 90 %, and
        `score` is the strength of the link in sds of the placebos'.
        """
        return effects.lags_table(self)

    @property
    def _has_sentiment(self) -> bool:
        return self.checked and self.description.has_paths

    def _by_step(self) -> dict[str, Floats]:
        if not self._has_sentiment:
            raise InputError(self.sentiment_note)
        return self.states.by_step

    def to_dict(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        summary = {
            "format": FORMAT,
            "verdict": self.verdict.to_dict(),
            "model": self.model,
            "seed": self.seed,
            **self._spec.to_json(),
            "data": self.series.describe(),
            "balance": dict(zip(("date", "price"), self._balance, strict=True)),
            "benchmark": self._benchmark and benchmark.to_json(self._benchmark),
            "time_zone": self.series.time_zone,
            "fitted_until": self.fitted_series.describe()["last_date"],
            "since_fit": self._describe_since_fit(),
            "methods": {method: self._describe(method) for method in self.posteriors},
            "agreement": self.agreement and asdict(self.agreement),
            "learning": {name: asdict(learned) for name, learned in self.learning.items()},
            "effects": effects.to_json(self),
            "feedback": self.feedback and self.feedback.to_dict(),
            "checks": [asdict(check) for check in self.checks],
            "sensitivity": (found := self._sensitivity)
            and asdict(found) | {"sentence": found.sentence},
            "converged": self.converged,
            "checked": self.checked,
            "fits_prices": self.fits_prices,
            "fits_volume": self.fits_volume,
            "model_reason": self.model_reason,
            "volume_note": self.volume_note,
            "sentiment_note": self.sentiment_note,
            "simulations": self.simulations,
            "warnings": self.warnings,
            "findings": [{"kind": str(f.kind), "details": f.details} for f in self.findings],
            "versions": self.versions,
        }
        return json_values(summary)

    def parameter_rows(self, method: str) -> dict[str, dict[str, Any]]:
        """Each parameter's figures, with a fixed one as an interval of no width."""
        rows = {name: asdict(e) | {"fixed": False} for name, e in self.estimates[method].items()}
        for name, value in self.parameters.fixed.items():
            estimate = Estimate(value, 0.0, value, value, value, math.nan, math.nan, 0.0)
            rows[name] = asdict(estimate) | {"fixed": True}
        leading = [x for x in ("psi", "lambda", "rho", *self._additions.parameters) if x in rows]
        return {name: rows[name] for name in (*leading, *rows)}

    def later_news(self) -> list[int]:
        """The rows after the fitted ones that were more likely news than not."""
        chances = self.states.by_step["news_probability"]
        return [k for k in range(len(self.fitted_series), len(self.series)) if chances[k] > 0.5]

    def _describe_since_fit(self) -> dict[str, Any] | None:
        if not (since := self.since_fit):
            return None
        labels = self.series.labels
        return asdict(since) | {
            "inside_90": since.inside_90,
            "news": [labels[row] for row in self.later_news()],
            "reasons_to_refit": since.reasons_to_refit,
        }

    def _describe(self, method: str) -> dict[str, Any]:
        posterior = self.posteriors[method]
        return {
            "engine": posterior.engine,
            "simulations": posterior.simulations,
            "failed_simulations": posterior.failed,
            "parameters": self.parameter_rows(method),
            "diagnostics": posterior.diagnostics,
        }
