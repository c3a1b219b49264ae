"""Training one member of an ensemble by maximum likelihood, with JAX and Optax.

Noise is added to the summaries while the first network learns, so that it cannot lean on fine
differences between them, which real series do not share. The second learns without, from other
simulations, so that its intervals are as wide as the first one's errors really are.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from sentinfer.inference.trained import member
from sentinfer.inference.trained.member import Array, Weights

_WIDTHS = {"summaries": (160, 160, 160), "likelihood": (80, 80)}
EPOCHS = {"summaries": 40, "likelihood": 12}
_BATCH, _LEARNING_RATE, _WEIGHT_DECAY = 512, 3e-3, 0.2
_FEWEST_UPDATES = 1000  # For a small table.


class Examples(NamedTuple):
    """A row for each simulation, as the networks take it.

    Attributes:
        noise: The sd of what is added to each summary.
        prior_sd: Those of the normal priors from which the row's u was drawn.
    """

    summaries: Array
    length: Array
    noise: Array
    u: Array
    prior_sd: Array


def train_member(
    own: Examples, unseen: Examples, rng: np.random.Generator, advance: Callable[[], None]
) -> dict[str, np.ndarray]:
    """`advance` is called after each of the `EPOCHS`."""
    fixed, count = _linear_start(own, rng), own.u.shape[1]
    first = _initial("summaries", own.summaries.shape[1] + 1, count, rng)
    first = _fit(partial(_first_loss, fixed), first, own, EPOCHS["summaries"], rng, advance)
    t = np.asarray(member.estimate(fixed | first, unseen.summaries, unseen.length, jnp)[0])
    fixed["error_sd"] = _robust_sd(unseen.u - t)
    second = _initial("likelihood", count + 1, count, rng)
    data = t, unseen.length, unseen.u, unseen.prior_sd
    second = _fit(partial(_second_loss, fixed), second, data, EPOCHS["likelihood"], rng, advance)
    return fixed | first | second


def _linear_start(examples: Examples, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """A ridge regression, without which the network is slow to find the sharpest parameters."""
    noisy = examples.summaries + examples.noise * rng.standard_normal(examples.noise.shape, "f4")
    inputs = np.hstack([np.clip(noisy, -6, 6), examples.length]).astype(float)
    centre = inputs.mean(axis=0)
    inputs -= centre
    ridge = 1e-4 * len(inputs) * np.eye(inputs.shape[1])
    slopes = np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ examples.u)
    found = {"slopes": slopes, "intercept": examples.u.mean(axis=0) - centre @ slopes}
    found["residual_sd"] = _robust_sd(examples.u - inputs @ slopes)
    return {name: values.astype("f4") for name, values in found.items()}


def _robust_sd(errors: np.ndarray) -> np.ndarray:
    low, high = np.quantile(errors, [0.16, 0.84], axis=0)
    return np.maximum((high - low) / 2, 1e-5).astype("f4")


def _initial(name: str, inputs: int, parameters: int, rng: np.random.Generator) -> Weights:
    """The last layer starts at 0, so that the network first adds nothing."""
    sizes, weights = (inputs, *_WIDTHS[name], member.output_sizes(parameters)[name]), {}
    for k, (before, after) in enumerate(pairwise(sizes)):
        sd = before**-0.5 * (k < len(sizes) - 2)
        weights[f"{name}.w{k}"] = rng.normal(0, sd, (before, after)).astype("f4")
        weights[f"{name}.b{k}"] = np.zeros(after, "f4")
    return weights


def _first_loss(fixed: Weights, weights: Weights, batch: Examples, key: Array) -> Array:
    noisy = batch.summaries + batch.noise * jax.random.normal(key, batch.noise.shape)
    t, log_sd = member.estimate({**fixed, **weights}, noisy, batch.length, jnp)
    return jnp.mean(0.5 * ((batch.u - t) * jnp.exp(-log_sd)) ** 2 + log_sd)


def _second_loss(fixed: Weights, weights: Weights, batch: tuple[Array, ...], key: Array) -> Array:
    """Each row is scored by the posterior that the likelihood gives under its own prior."""
    t, length, u, prior_sd = batch
    mean, precision = member.posterior({**fixed, **weights}, t, length, jnp)
    own = precision + jnp.eye(u.shape[1]) / prior_sd[:, :, None] ** 2
    root = jnp.linalg.cholesky(own)
    # This is that posterior's precision times u's distance from its mean.
    pull = jnp.einsum("nij,nj->ni", precision, u - mean) + u / prior_sd**2 - mean
    errors = jax.scipy.linalg.solve_triangular(root, pull[..., None], lower=True)[..., 0]
    return jnp.mean(0.5 * errors**2 - jnp.log(jnp.diagonal(root, axis1=1, axis2=2)))


def _fit(
    loss: Callable[[Weights, Any, Array], Array],
    weights: Weights,
    data: Any,
    epochs: int,
    rng: np.random.Generator,
    advance: Callable[[], None],
) -> dict[str, np.ndarray]:
    """AdamW. The weights are rounded to half precision, in which they are saved."""
    rows, data = len(data[0]), jax.tree.map(jnp.asarray, data)
    updates = max(rows // _BATCH, _FEWEST_UPDATES // epochs)
    schedule = optax.cosine_onecycle_schedule(epochs * updates, _LEARNING_RATE, 0.1)
    adam = optax.adamw(schedule, weight_decay=_WEIGHT_DECAY)
    optimiser = optax.chain(optax.zero_nans(), optax.clip_by_global_norm(1.0), adam)

    @jax.jit
    def epoch(state: Any, data: Any, order: Array, key: Array) -> Any:
        def update(state: Any, step: tuple[Array, Array]) -> tuple[Any, None]:
            weights, moments = state
            batch = jax.tree.map(lambda x: x[step[0]], data)
            changes, moments = optimiser.update(
                jax.grad(loss)(weights, batch, step[1]), moments, weights
            )
            return (optax.apply_updates(weights, changes), moments), None

        return jax.lax.scan(update, state, (order, jax.random.split(key, len(order))))[0]

    state = weights, optimiser.init(weights)
    for _ in range(epochs):
        order = np.resize(rng.permutation(rows), (updates, _BATCH))
        state = jax.block_until_ready(
            epoch(state, data, order, jax.random.key(rng.integers(2**31)))
        )
        advance()
    return {name: np.asarray(x).astype("f2").astype("f4") for name, x in state[0].items()}
