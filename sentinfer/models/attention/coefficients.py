"""Learning how one series' bars and known events bear on its states.

The coefficients maximise the filter's likelihood times their normal priors, with the model's
parameters held at their posterior medians. Each Newton step takes its curvature from the outer
product of the steps' scores: Berndt, Hall, Hall and Hausman (1974), Ann. Econ. Soc. Meas. 3.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from sentinfer.models.attention import bars
from sentinfer.models.attention.equations import AFTER_EVENT, HOLDS_EVENT, ON_EVENT, as_records
from sentinfer.models.attention.filter import filter_forward, initial_mixture
from sentinfer.models.attention.reaction import priced
from sentinfer.models.states import EVENT, RANGE, History, under
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort

_EVENT_PRIORS = {"news_on_event": (-0.5, 1.5), "news_after_event": (-0.5, 1.5)}  # As log odds.
_LEAST_OTHERWISE = 0.2  # Of lambda's news, some always comes unannounced.
_ENOUGH_GAIN, _NUDGE = 0.3, 1e-4


def learn_coefficients(history: History, medians: Mapping[str, float]) -> dict[str, float]:
    """The most probable coefficients by name, or none if the history has no bars or events."""
    (effects,), priors = history.additions.effects_at([medians]), dict[str, tuple[float, float]]()
    steps, _ = priced(under(history.steps(), effects), medians)
    if np.isfinite(steps[:, RANGE]).any():
        priors |= bars.PRIORS
    if steps[:, EVENT].any():
        priors |= _EVENT_PRIORS
    if not priors:
        return {}
    means, sds = np.array(list(priors.values())).T

    def coefficients(z: Floats) -> dict[str, float]:
        found = dict(zip(priors, (means + sds * z).tolist(), strict=True))
        return found | _event_chances(found, steps[:, EVENT], medians["lambda"])

    def log_likelihoods(z: Floats) -> Floats:
        (values,) = with_defaults([{**medians, **coefficients(z)}], history)
        return np.log(filter_forward(values, *initial_mixture(values, steps), steps)[2])

    z = np.zeros(len(priors))
    here = log_likelihoods(z)
    for _ in range(effort().newton_steps):
        scores = np.array([log_likelihoods(z + _NUDGE * e) - here for e in np.eye(len(z))]) / _NUDGE
        move = np.linalg.solve(scores @ scores.T + np.eye(len(z)), scores.sum(axis=1) - z)
        gain = 0.0
        for length in (1, 0.4, 0.1):
            there, moved = log_likelihoods(z + length * move), z + length * move
            if (gain := (there - here).sum() - (moved @ moved - z @ z) / 2) > 0:
                z, here = moved, there
                break
        if not gain > _ENOUGH_GAIN:
            break
    return coefficients(z)


def with_defaults(points: list[dict[str, float]], history: History) -> np.ndarray:
    """The records that the filter reads. A coefficient that was not learned has its prior mean."""
    means = {name: mean for name, (mean, _) in bars.PRIORS.items()}
    return as_records(
        [means | history.additions.without_effects(x) for x in points], history.market
    )


def _event_chances(found: Mapping[str, float], kinds: Floats, lambda_: float) -> dict[str, float]:
    """The chances of news on and off events, which keep its mean rate as it was fitted."""
    if "news_on_event" not in found:
        return {}
    on, after = (float(expit(found[name])) for name in _EVENT_PRIORS)
    announced = on * np.mean(kinds == ON_EVENT) + after * np.mean(kinds == AFTER_EVENT)
    announced += (1 - (1 - on) * (1 - after)) * np.mean(kinds == HOLDS_EVENT)
    rest = 1 - announced / (-math.expm1(-1 / lambda_) + 1e-12)
    return {
        "news_on_event": on,
        "news_after_event": after,
        "news_otherwise": max(float(rest), _LEAST_OTHERWISE),
    }
