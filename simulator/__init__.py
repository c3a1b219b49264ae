"""Goykhman's sentiment-driven market of agents, compiled.

`Market` is the plain case that `sentinfer.fit` runs. A `Scenario` covers the whole model.
`simulator.exchange` is the paper's stock exchange, and `simulator.inequality` measures wealth.
The public names are listed in `__init__.pyi`, and imported on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
