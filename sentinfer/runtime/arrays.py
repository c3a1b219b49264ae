"""Array types shared across the package."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
DAY = 86_400  # In seconds.
ONE_DAY = np.timedelta64(1, "D")
