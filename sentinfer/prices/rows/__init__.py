"""From the rows and columns of one series to its prices, with every change reported."""
