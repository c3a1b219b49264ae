"""What a factor on a parameter means in the steps ahead, in every model.

`sigma_calm` scales the width of calm steps, and `sigma_b` that of steps with news. Where a factor
would break the market, so that more of a stress would give less risk, it is refused.
"""

import numpy as np

from sentinfer.errors import InputError
from sentinfer.models.states import Scale
from sentinfer.runtime.arrays import Floats

# The parameters that can serve as a stress: 1 where a larger value gives more risk, and -1 where a
# smaller one does. Each of the others sets a memory, a loading or volume, and may act either way.
RISKIER = {
    **dict.fromkeys(("sigma_calm", "sigma_b", "psi_vol", "psi_jump", "rho"), 1),
    **dict.fromkeys(("turbulence", "attention_vol"), 1),
    **dict.fromkeys(("lambda", "regime_length", "agents"), -1),
}
# Measured on the settled market, whose value at risk stops rising near each of these.
_FEWEST_ORDERS, _WIDEST_SIGMA = 8, 0.8


def scaled_sigma_b(sigma_b: Floats, sigma_calm: Floats, scale: Scale) -> Floats:
    """Wider calm steps take news steps with them once the two meet, or news would bring calm."""
    own, calm = sigma_b * scale.get("sigma_b", 1), scale.get("sigma_calm", 1)
    return np.maximum(own, np.minimum(sigma_b, sigma_calm) * calm) if calm > 1 else own


def refuse_too_thin(rho: Floats, agents: Floats | int, scale: Scale) -> None:
    """With very few orders, few steps have a trade, and the price stands still."""

    def orders(slower: float, more: float) -> float:
        return float(np.median(agents * more * -np.expm1(-1 / (rho * slower))))

    left = orders(scale.get("rho", 1), scale.get("agents", 1))
    if left < min(orders(1, 1), _FEWEST_ORDERS):
        raise InputError(
            f"that --scale leaves {left:.2g} orders in a step, of {orders(1, 1):.3g}. With under "
            f"{_FEWEST_ORDERS} the price often stands still, which would pass for less risk: take "
            "a milder factor, or use --volatility"
        )


def refuse_too_wide(name: str, sigma: Floats, scale: Scale) -> None:
    """Very wide limits are reflected at zero, so a market that only has them cannot fall far."""
    most = max(_WIDEST_SIGMA / float(np.median(sigma)), 1)
    if scale.get(name, 1) > most:
        raise InputError(
            f"this fit's {name} can be multiplied by at most {np.floor(10 * most) / 10:g}, since "
            "still wider limit prices would give less risk. For more, use --volatility"
        )
