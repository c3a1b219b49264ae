"""From a series to posteriors: the choice of market, simulations, and the two engines."""
