"""The two samplers, behind one interface."""

from sentinfer.inference.engines import ensemble, smc
from sentinfer.inference.engines.base import Engine

ENGINES: dict[str, Engine] = {"emcee": ensemble.sample, "abc": smc.sample}
DEFAULT_DRAWS = {"emcee": 1000, "abc": 500}  # In each chain.
