"""ABC model choice by classification (Pudlo et al. 2016, Bioinformatics 32, who use forests).

Each model is simulated equally often from its full prior, and all share one set of summaries.
A classifier trained on log loss then estimates P(model | summaries). The evidence from each
model's own fit would not do: it rests on that fit's own learned summaries and cut-down prior.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax

from sentinfer.errors import FitError
from sentinfer.inference.reference_table import simulate_table
from sentinfer.models.additions import Additions
from sentinfer.models.market_use import MarketUse, in_common
from sentinfer.preparation.experiment import Experiment
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort
from sentinfer.runtime.libraries import quiet_libraries
from sentinfer.runtime.workers import Workers
from sentinfer.summaries import summarise
from simulator import Market

_GROUPS = ("volatility", "jumps", "leverage")
_BINS = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1)


@dataclass(frozen=True, eq=False)
class ModelChoice:
    """The probabilities, and how the classifier did on simulations that it never saw.

    Attributes:
        errors: The sd of each probability between the networks. Another seed moves it so much.
        confusion: Row i is the shares of model i's series on which each model came first.
        calibration: For bins of stated probability, how often that model was the true one.
    """

    probabilities: Floats
    errors: Floats
    confusion: Floats
    calibration: list[dict[str, float]]


@dataclass(frozen=True)
class _ComparableExperiment(Experiment):
    """Any model's experiment, with one set of summaries for all.

    They allow for `measured_in`, as far as `measured_as` says that every model runs in it. Those
    of the additions that are `sought` follow, once for each way in which the models respond.
    """

    measured_in: Market = field(kw_only=True)
    measured_as: MarketUse = field(kw_only=True)
    sought: Sequence[tuple[Additions, MarketUse]] = field(kw_only=True)

    def summarise(self, prices: Floats, volume: Floats | None = None) -> Floats:
        with np.errstate(all="ignore"):
            runs = self.measured_as.runs(prices, None, self.measured_in)
            added = [
                each.summaries(runs, use, self.measured_in, each.parameters)
                for each, use in self.sought
            ]
            return np.hstack([summarise(runs, _GROUPS), *added])


def _sought(experiments: Sequence[Experiment]) -> list[tuple[Additions, MarketUse]]:
    """The summaries that any of the models' additions need, each set once."""
    found: dict[object, tuple[Additions, MarketUse]] = {}
    for each in experiments:
        use, drivers = each.market_use, each.additions.drivers
        if drivers:  # Only the response to a driver on psi depends on the market.
            kind = drivers.parameters, "psi" in drivers.targets and type(use)
            found[kind] = replace(each.additions, feedback=False), use
        if each.additions.feedback:
            found["feedback", use.prices_at_once] = Additions(feedback=True), use
    return list(found.values())


def model_probabilities(
    experiments: Sequence[Experiment],
    prices: Floats,
    simulations: int,
    rng: np.random.Generator,
    workers: Workers,
) -> ModelChoice:
    """The chance that each of these experiments' models made the prices."""
    market, use = experiments[0].market, in_common([each.market_use for each in experiments])
    shared = [
        _ComparableExperiment(
            **{x.name: getattr(each, x.name) for x in fields(each)},
            measured_in=market,
            measured_as=use,
            sought=_sought(experiments),
        )
        for each in experiments
    ]
    workers.progress.start("Simulating every model", simulations * len(shared))
    tables = [
        simulate_table(box, rng.standard_normal((simulations, box.dimension)), rng, workers)
        for box in shared
    ]
    for box, table in zip(shared, tables, strict=True):
        if len(table) < simulations / 2:
            raise FitError(f"most simulations of {box.model.name} failed: check its priors")
    inputs = np.concatenate(
        [table.summaries for table in tables] + [shared[0].summarise(prices[None])]
    )
    labels = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    fold = np.arange(len(labels)) % 10
    train, tune, test = (np.flatnonzero(mask) for mask in (fold > 1, fold == 0, fold == 1))
    each = _fit_logits(inputs, labels, train, rng, workers)
    logits = each.mean(axis=0)

    def loss(inverse_temperature: float) -> float:
        return -log_softmax(inverse_temperature * logits[tune], axis=1)[
            np.arange(len(tune)), labels[tune]
        ].mean()

    inverse_temperature = minimize_scalar(loss, bounds=(0.05, 3)).x
    chances = softmax(inverse_temperature * logits, axis=1)
    truth = np.eye(len(tables))[labels[test]]
    confusion = truth.T @ np.eye(len(tables))[chances[test].argmax(axis=1)]
    return ModelChoice(
        chances[-1],
        softmax(inverse_temperature * each[:, -1], axis=1).std(axis=0, ddof=1),
        confusion / confusion.sum(axis=1, keepdims=True),
        _reliability(chances[test], truth),
    )


def _fit_logits(
    inputs: Floats,
    labels: np.ndarray,
    train: np.ndarray,
    rng: np.random.Generator,
    workers: Workers,
) -> Floats:
    """The log chances from each of several small networks, for every row of `inputs`."""
    from sklearn.neural_network import MLPClassifier

    low, centre, high = np.quantile(inputs[train], [0.05, 0.5, 0.95], axis=0)
    scaled = np.clip((inputs - centre) / np.where(high > low, (high - low) / 3.3, np.inf), -5, 5)
    # Whitening brings out the small differences between summaries that move together.
    variances, axes = np.linalg.eigh(np.cov(scaled[train].T))
    scaled = np.clip(scaled @ axes / np.sqrt(variances + 0.01), -5, 5)
    workers.progress.start("Learning to tell them apart", effort().classifiers)
    logits = []
    for seed in rng.integers(2**31, size=effort().classifiers):
        network = MLPClassifier(
            (64, 32), alpha=0.1, learning_rate_init=0.003, max_iter=25, random_state=seed
        )
        train_network(network, scaled[train], labels[train])
        logits.append(np.log(network.predict_proba(scaled) + 1e-12))
        workers.progress.advance()
    return np.array(logits)


def train_network(network: Any, inputs: np.ndarray, targets: np.ndarray) -> None:
    """Fit a scikit-learn network for all its epochs. It swallows Ctrl-C, which we raise."""
    network.set_params(n_iter_no_change=network.max_iter)
    with quiet_libraries():
        network.fit(inputs, targets)
    if network.n_iter_ < network.max_iter:
        raise KeyboardInterrupt


def _reliability(chances: Floats, truth: Floats) -> list[dict[str, float]]:
    bins = np.digitize(chances, _BINS[1:-1])
    return [
        {
            "count": int(inside.sum()),
            "stated": float(chances[inside].mean()),
            "observed": float(truth[inside].mean()),
        }
        for inside in (bins == index for index in range(len(_BINS) - 1))
        if inside.any()
    ]
