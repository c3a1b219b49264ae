"""From the user's options and a series to one plan: a model, a market and prepared data."""
