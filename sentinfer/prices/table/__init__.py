"""From a grid to the series that it offers, and the columns of each."""
