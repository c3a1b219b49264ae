"""One member of an ensemble: two multilayer perceptrons, from summaries s to a likelihood of u.

    t(s)     estimates E[u | s], by a linear regression and a network for what that leaves
    p(u | t) = Normal(mean(t), (I + L(t) L(t)')^-1),  under a standard normal prior

The second network gives the mean and the triangle L, so L L' is the precision of the likelihood
alone. Both also take the series' length. These functions run on NumPy, or on JAX for training.

Jiang, Wu, Zheng and Wong (2017), Statistica Sinica 27; Papamakarios and Murray (2016), NeurIPS 29.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

Array = Any  # Of NumPy or of JAX.
Weights = Mapping[str, Array]  # With a leading axis over members, for an ensemble.

_LARGEST_INPUT, _LARGEST_ESTIMATE = 6.0, 7.0  # In sds.


def _perceptron(weights: Weights, name: str, inputs: Array, xp: Any) -> Array:
    """Run a residual network, in which each hidden layer after the first adds to the last."""

    def layer(index: int, units: Array) -> Array:
        return units @ weights[f"{name}.w{index}"] + weights[f"{name}.b{index}"][..., None, :]

    def silu(x: Array) -> Array:
        return 0.5 * x * (1 + xp.tanh(0.5 * x))

    last = sum(key.startswith(f"{name}.w") for key in weights) - 1
    units = silu(layer(0, inputs))
    for index in range(1, last):
        units = units + silu(layer(index, units))
    return layer(last, units)


def estimate(
    weights: Weights, summaries: Array, length: Array, xp: Any = np
) -> tuple[Array, Array]:
    """t and the log of its error's sd, from standardised summaries and a column of lengths."""
    inputs = xp.concatenate([xp.clip(summaries, -_LARGEST_INPUT, _LARGEST_INPUT), length], axis=-1)
    rest, log_sd = xp.split(_perceptron(weights, "summaries", inputs, xp), 2, axis=-1)
    scale = weights["residual_sd"][..., None, :]
    linear = inputs @ weights["slopes"] + weights["intercept"][..., None, :]
    return linear + scale * rest, xp.log(scale) + log_sd


def posterior(weights: Weights, t: Array, length: Array, xp: Any = np) -> tuple[Array, Array]:
    """The mean of u under a standard normal prior, and the precision of its likelihood."""
    count, scale = t.shape[-1], weights["error_sd"][..., None, :]
    length = xp.broadcast_to(length, (*t.shape[:-1], 1))
    inputs = xp.concatenate([xp.clip(t, -_LARGEST_ESTIMATE, _LARGEST_ESTIMATE), length], axis=-1)
    out = _perceptron(weights, "likelihood", inputs, xp)
    shift, log_diagonal = out[..., :count], out[..., count : 2 * count]
    below = out[..., 2 * count :]
    places = np.zeros((count, count), int)
    places[np.tril_indices(count, -1)] = 1 + np.arange(count * (count - 1) // 2)
    padded = xp.concatenate([xp.zeros_like(shift[..., :1]), below], axis=-1)
    root = padded[..., places] + xp.exp(log_diagonal)[..., None] * np.eye(count, dtype="f4")
    root = root / scale[..., None]
    return t + scale * shift, root @ xp.swapaxes(root, -1, -2)


def output_sizes(parameters: int) -> dict[str, int]:
    return {"summaries": 2 * parameters, "likelihood": parameters * (parameters + 3) // 2}
