"""The two samplers, behind one interface."""

from sentinfer.engines import ensemble, smc
from sentinfer.engines.base import Engine

ENGINES: dict[str, Engine] = {"emcee": ensemble.sample, "abc": smc.sample}
DEFAULT_DRAWS = {"emcee": 1000, "abc": 500}  # In each chain.
