"""What networks were trained on, and whether that covers a fit."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sentinfer.models.parameters import Parameters
from sentinfer.preparation.experiment import Experiment
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.seeds import stream
from sentinfer.summaries import OF_VOLUME
from simulator import Market

_PROBES, _PROBE_TOLERANCE = 6, 1e-4


def wider_sd(name: str, steps: Any = 1) -> Any:
    """The sd of a standardised parameter under training's wider prior, for so many steps.

    A very large crowd is too slow to simulate. Over many years, a price may rise a hundredfold.
    """
    longer = np.sqrt(np.maximum(steps / 700, 1)) if name == "psi" else np.ones_like(steps)
    return longer * (1.0 if name == "agents" else 1.5)


def _furthest_covered(name: str) -> float:
    """How far out in u the central 95 % of a fit's own prior, or its fixed value, may lie."""
    return 1.8 + 1.2 * wider_sd(name)


@dataclass(frozen=True)
class Design:
    """The model, priors, market and lengths that networks were trained on, as JSON values.

    Attributes:
        priors: As in a fit's `settings`, with any fixed values.
        summaries: The groups beyond the basic ones.
        steps: The shortest series and the longest.
        fingerprint: See `fingerprint_of`.
    """

    model: str
    kind: str
    priors: dict[str, Any]
    market: dict[str, Any]
    fits_volume: bool
    summaries: list[str]
    steps: tuple[int, int]
    simulations: int
    seed: int
    fingerprint: list[float]

    @classmethod
    def of(
        cls, experiment: Experiment, steps: tuple[int, int], simulations: int, seed: int
    ) -> "Design":
        return cls(
            model=experiment.model.name,
            kind=experiment.model.kind.value,
            priors=experiment.parameters.describe(),
            market=asdict(experiment.market),
            fits_volume=experiment.fits_volume,
            summaries=_groups(experiment),
            steps=steps,
            simulations=simulations,
            seed=seed,
            fingerprint=fingerprint_of(experiment, steps[0]),
        )

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters.described_by(self.priors)

    def is_of(self, experiment: Experiment) -> bool:
        """Whether it has this model, with these parameters and these summaries."""
        own, model = self.parameters, experiment.model
        return (
            (self.model, self.kind) == (model.name, model.kind.value)
            and (self.fits_volume, self.summaries) == (experiment.fits_volume, _groups(experiment))
            and {*own.priors, *own.fixed}
            == {*experiment.parameters.priors, *experiment.parameters.fixed}
        )

    def experiment_like(self, experiment: Experiment) -> Experiment:
        """The experiment that was trained on, with today's code of the model."""
        return replace(
            experiment, parameters=self.parameters, market=Market(**self.market), summarised_at=None
        )

    def is_current(self, experiment: Experiment) -> bool:
        """Whether the model and its summaries still do what they did in training."""
        now = fingerprint_of(self.experiment_like(experiment), self.steps[0])
        return len(now) == len(self.fingerprint) and np.allclose(
            now, self.fingerprint, _PROBE_TOLERANCE, 1e-6
        )

    def why_not_covered(self, experiment: Experiment, return_sd: float) -> str | None:
        """Why a fit of this model lies outside the training, or None if it lies within."""
        trained, asked = self.parameters, experiment.parameters
        if not self.steps[0] <= experiment.steps <= self.steps[1]:
            return "they cover {:,} to {:,} steps, and not {:,}".format(
                *self.steps, experiment.steps
            )
        use, rate = experiment.market_use, self.market["rate"]
        market = asdict(use.equivalent_market(experiment.market, return_sd, rate))
        fitted = experiment.model.market_values(experiment.market)
        for name, value in market.items():
            if name not in fitted and value != self.market[name]:
                return f"they were trained with {name} {self.market[name]:g}, and not {value:g}"
        for name, value in trained.fixed.items():
            if asked.fixed.get(name) != value:
                return f"they were trained with {name} fixed at {value:g}"
        for name, prior in trained.priors.items():
            own = asked.priors.get(name)
            ends = (
                np.array([asked.fixed[name]]) if own is None else own.value(np.array([-1.96, 1.96]))
            )
            with np.errstate(all="ignore"):
                if not (np.abs(prior.score(ends)) <= _furthest_covered(name)).all():
                    what = f"the prior of {name} reaches" if own else f"{name} is fixed"
                    return f"{what} beyond the values that they were trained on"
        return None

    def standardise(self, asked: Parameters, z: Floats) -> Floats:
        """Turn a fit's own z into u, the parameters standardised by the training's priors."""
        fixed = {name: np.full(z.shape[:-1], x) for name, x in asked.fixed.items()}
        with np.errstate(all="ignore"):
            return self.parameters.standardise(fixed | asked.values(z))

    def restandardise(self, asked: Parameters, u: Floats) -> Floats:
        """The inverse of `standardise`. A parameter that the training held fixed is NaN."""
        unknown = {name: np.full(len(u), np.nan) for name in asked.priors}
        return asked.standardise(unknown | self.parameters.values(u))


def _groups(experiment: Experiment) -> list[str]:
    return sorted(
        set(experiment.model.extra_summaries) - (set() if experiment.fits_volume else OF_VOLUME)
    )


def fingerprint_of(experiment: Experiment, steps: int) -> list[float]:
    """Numbers that change with the model or with a summary, and not with the processor.

    They are the summaries of a made-up series, and moments of what the model draws for a few
    points. The market's own runs are left out, since it amplifies rounding.
    """
    rng, model, steps = stream(0, "fingerprint"), experiment.model, max(steps, 2)
    sizes = np.exp(0.3 * rng.standard_normal((1, steps + 1)) + (rng.random(steps + 1) < 0.05))
    prices = np.exp((0.02 * sizes * rng.standard_normal(steps + 1)).cumsum(axis=1))
    found = [experiment.summarise(prices, 1e5 * sizes * rng.lognormal(0, 0.2, steps + 1))[0]]
    points = experiment.parameters.points(rng.standard_normal((_PROBES, experiment.dimension)))
    for drawn in model.parts.simulator.draws_to_compare(points, steps, experiment.market, rng):
        values = np.nan_to_num(np.arcsinh(np.asarray(drawn, float)), posinf=0, neginf=0).ravel()
        wave = values @ np.cos(np.arange(len(values))) / len(values)
        found.append(np.array([values.mean(), values.std(), wave]))
    return [float(f"{value:.8g}") for value in np.nan_to_num(np.concatenate(found))]
