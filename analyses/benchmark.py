"""The panel net of SPY: how real its news is, and whether its lambda is a fact about the stock.

python -m analyses.benchmark [FOLDER]
"""

import sentinfer
from analyses import panel_data
from analyses.common import REFERENCE
from analyses.panel import checks, earnings
from analyses.rho import halves

if __name__ == "__main__":
    SPY = sentinfer.read_prices(REFERENCE / "SPY_long.csv")
    FITS = panel_data.fits("net", benchmark=SPY)
    print(checks(FITS), earnings(FITS), sep="\n", flush=True)
    print(halves(SPY))
