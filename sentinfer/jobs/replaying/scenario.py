"""A fit as a scenario, in which the market retraces the stock's prices.

A return is the inferred psi plus the imbalance that the step's few orders had by chance. A replay
from psi alone would draw that chance afresh, and lose up to two thirds of each real return. So its
psi is the whole imbalance, from the reduced form solved for psi:

    psi(t) = logit Phi(r / sigma) + log price before + the premium of `reduced_form`

It then takes enough agents, each with the inferred rho, that their own chance adds little. That psi
already holds the work of any drivers and feedback, so the scenario has no weights of its own.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sentinfer.errors import InputError
from sentinfer.forecasting.futures import Forecaster
from sentinfer.market import reduced_form
from sentinfer.market.cash import in_book
from sentinfer.models.attention.equations import MAX_SIGMA
from sentinfer.models.shifts import SCALE
from sentinfer.models.states import History, Path
from sentinfer.models.template import Template
from sentinfer.report.words import name_of
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.store.record import FitRecord
from sentinfer.summaries.returns import net_log_price
from simulator import Scenario
from simulator.errors import whole_number

_FRESH_VARIANCE = 0.08  # Of the real returns', which a replay's own chance may add.
_MOST_AGENTS, _SNAPSHOTS = 50_000, 50
_MOST_SIGMAS = 2.0  # A larger move would all but empty one side of the book.


def scenario_of(record: FitRecord, draw: int | None) -> Scenario:
    draw = None if draw is None else whole_number("draw", draw, 0)
    return _filled(record, draw) if record._spec.scenario else Replayer.of(record).at(draw)[0]


@dataclass(frozen=True, eq=False)
class Replayer:
    """Makes the scenarios that replay one fit, at its medians or at any posterior draw."""

    record: FitRecord
    history: History

    @classmethod
    def of(cls, record: FitRecord) -> "Replayer":
        record.refuse_unchecked()
        if not record.description.has_sentiments:
            raise InputError("only a fit of psi, lambda and rho in the plain market has a replay")
        return cls(record, Forecaster(record, record.series, 1).history(len(record.series)))

    def at(self, draw: int | None) -> tuple[Scenario, Floats]:
        """The scenario, and the part of its psi that was inferred. Cash carries any more."""
        steps = len(self.history.prices) - 1
        path = self._central if draw is None else self._drawn(draw)
        psi, sigma, rate = self._retracing(path)
        scenario = Scenario(
            name=f"{name_of(self.record.series)} replayed",
            agents=self._agents,
            steps=steps,
            psi=psi.round(5),
            rho=_rounded(path.rho),
            sigma_calm=_rounded(sigma),
            rate=rate,
            snapshot_every=math.ceil(steps / _SNAPSHOTS),
        )
        return scenario, path.psi - self.stand_in.cumsum()

    @cached_property
    def stand_in(self) -> Floats:
        """Each step's log growth of cash, in place of a psi that the book cannot carry."""
        net = net_log_price(self.history.prices, self.history.market.rate)
        return np.diff(net - in_book(net)).clip(-0.5, 0.5)

    @cached_property
    def _central(self) -> Path:
        by_step, last = self.record.states.by_step, self.record.states.last
        rho = by_step.get("rho", np.full(len(by_step["psi"]), np.median(last["rho"])))
        calm = np.median(last.get("sigma_calm", self.history.market.sigma_calm))
        sigma = np.where(by_step["news_probability"] > 0.5, np.median(last["sigma_b"]), calm)
        effects = np.median(self.history.additions.effects_in(last), axis=0, keepdims=True)
        sigma[1:] *= np.exp(self.history.shifts(effects)[0, :, SCALE])
        psi = by_step["psi"] + self.record._spec.psi_offset
        return Path(psi[1:], rho[1:], by_step.get("sigma", sigma)[1:])

    def _drawn(self, draw: int) -> Path:
        record = self.record
        rng = stream(seed_for_prices(record.seed, self.history.prices), "replay", draw)
        return record.description.filter().draw_path(self.history, record.states.last, draw, rng)

    def _retracing(self, path: Path) -> tuple[Floats, Floats, Floats | float]:
        """The psi, sigma and rate that retrace the prices, from equal wealth in cash and shares."""
        prices, rate = self.history.prices, self.history.market.rate
        returns, logs = prices[1:] / prices[:-1] - 1, np.log(prices / prices[0])
        growth = math.log1p(rate) + self.stand_in
        sigma = np.maximum(path.sigma.clip(max=MAX_SIGMA), np.abs(returns) / _MOST_SIGMAS).clip(
            max=9
        )
        psi = reduced_form.implied_psi(returns, logs[:-1] - growth.cumsum(), sigma, 0.0)[0]
        return psi, sigma, np.expm1(growth) if self.stand_in.any() else rate

    @cached_property
    def _agents(self) -> int:
        psi, sigma, _ = self._retracing(path := self._central)
        noise = reduced_form.noise_of_psi(psi) * reduced_form.noise_of_rho(path.rho, 1000)
        real = np.diff(np.log(self.history.prices)).var()
        share = np.mean((reduced_form.PULL * sigma) ** 2 * noise) / real
        return min(1000 * math.ceil(share / _FRESH_VARIANCE), _MOST_AGENTS)


def _rounded(values: Floats) -> Floats:
    """Round to five digits, so that a scenario's file is easy to read."""
    return np.array([float(f"{x:.5g}") for x in values])


def _filled(record: FitRecord, draw: int | None) -> Scenario:
    """The scenario that was fitted, with its unknowns at their medians or at one draw."""
    about, posterior = record._spec.scenario, record.posteriors[record.main_method]
    assert about
    rng = stream(record.seed, "replay", draw or 0)
    row = rng.integers(next(iter(posterior.draws.values())).size)
    values = {
        name: float(np.median(x) if draw is None else x.ravel()[row])
        for name, x in posterior.draws.items()
    }
    template = Template.read(about.text + "\n", {"name": "fitted"} | about.changes)
    return template.timed(about.steps, record.series.dates).filled(values | record.parameters.fixed)
