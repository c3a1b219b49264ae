"""One step of the market, approximately: each return is a noisy measurement of psi.

With r the simple return, z = r / sigma, and x the previous log price net of cash growth,

    logit Phi(z) + x + log(1 + sigma phi(z) / (1 - Phi(z))) - log(1 + 0.8 sigma_c) = psi + noise

and the noise has variance 2c / (n p_buy p_sell), for n orders whose sizes have a relative mean
square of about c.
"""

import numpy as np
from scipy.special import log_ndtr

from sentinfer.runtime.arrays import Floats

PULL = 0.63  # A step closes this many sigmas of the gap between the log price and psi.
SIZE_SPREAD = 2.9  # c. The settled market gives 2.7 at rho = 2, 2.9 at 10 and 3.3 at 40.
_MAX_Z = 8.0
_USUAL_SIGMA = 0.055  # The median of the default model's prior for sigma_calm.


def implied_psi(
    returns: Floats, before: Floats, sigma: Floats, sigma_calm: float
) -> tuple[Floats, Floats]:
    """The psi that each return points to under this sigma, and the log of its slope in r."""
    z = np.clip(returns / sigma, -_MAX_Z, _MAX_Z)
    log_below, log_above = log_ndtr(z), log_ndtr(-z)
    log_density = -0.5 * (z * z + np.log(2 * np.pi))
    premium = np.log1p(sigma * np.exp(log_density - log_above))
    psi = log_below - log_above + before + premium - np.log1p(np.sqrt(2 / np.pi) * sigma_calm)
    return psi, log_density - log_below - log_above - np.log(sigma)


def noise_of_psi(psi: Floats) -> Floats:
    """1 / (p_buy p_sell): how a lopsided book multiplies the noise's variance."""
    return 4 * np.cosh(np.clip(psi, -20, 20) / 2) ** 2


def noise_of_rho(rho: Floats, agents: int) -> Floats:
    """2c / n: the other factor of the noise's variance."""
    return 2 * SIZE_SPREAD / np.maximum(agents * -np.expm1(-1 / rho), 0.01)


def news_log_priors(lambda_: Floats) -> Floats:
    """The log chances of a calm and of a breaking step, along a new first axis."""
    return np.stack([-1 / lambda_, np.log(-np.expm1(-1 / lambda_) + 1e-300)])


def volume_at_lag(log_price: Floats) -> Floats:
    """The shares that each run trades, over those without its trend, as (run, 1).

    Along a trend the price lags psi, so more of the sell orders fill, or fewer. The lag is taken at
    the usual sigma, which leaves this a function of prices alone.
    """
    lag = log_price[:, -1:] / ((log_price.shape[1] - 1) * PULL * _USUAL_SIGMA)
    return 1 + np.tanh(lag.clip(-2, 2) / 2)
