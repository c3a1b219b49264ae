"""The samplers, behind one interface.

A *method* is what the user asks for, and labels a posterior: "emcee" samples the surrogate, and
"abc" runs the simulator. An *engine* is the sampler that did it.
"""

from sentinfer.inference.engines import direct, ensemble, smc
from sentinfer.inference.engines.base import Engine
from sentinfer.inference.pilot import Approximation

METHODS = ("emcee", "abc")
ENGINES: dict[str, Engine] = {"emcee": ensemble.sample, "abc": smc.sample, "direct": direct.sample}


def engine_for(method: str, approximation: Approximation, one_of_many: bool) -> str:
    """The engine that runs a method. In a batch, a Gaussian posterior is drawn with no chain."""
    if method == "emcee" and one_of_many and approximation.surrogate.gaussian:
        return "direct"
    return method
