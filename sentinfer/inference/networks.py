"""Training scikit-learn's multilayer perceptrons, for the choice of model."""

from typing import Any

import numpy as np

from sentinfer.runtime.libraries import quiet_libraries


def train_network(network: Any, inputs: np.ndarray, targets: np.ndarray) -> Any:
    """Fit a scikit-learn network for all its epochs. It swallows Ctrl-C, which we raise."""
    network.set_params(n_iter_no_change=network.max_iter)
    with quiet_libraries():
        network.fit(inputs, targets)
    if network.n_iter_ < network.max_iter:
        raise KeyboardInterrupt
    return network
