"""The samplers, behind one interface.

A *method* is what the user asks for, and labels a posterior: "emcee" samples the surrogate, and
"abc" runs the simulator. An *engine* is the sampler that did it.
"""

from sentinfer.inference.engines import direct, ensemble, smc
from sentinfer.inference.engines.base import Engine
from sentinfer.inference.pilot import Pilot, Route

METHODS = ("emcee", "abc")
ENGINES: dict[str, Engine] = {"emcee": ensemble.sample, "abc": smc.sample, "direct": direct.sample}
DEFAULT_DRAWS = {"emcee": 1000, "abc": 500}  # By method, in each chain.


def engine_for(method: str, pilot: Pilot, one_of_many: bool) -> str:
    """A bank has no likelihood for emcee. Among many fits, a Gaussian is not worth its time."""
    worth_a_chain = pilot.route is not Route.BANK and not (one_of_many and pilot.surrogate.gaussian)
    return method if worth_a_chain or method != "emcee" else "direct"
