"""The parts of a replay: a fit as a scenario, and the groups that trade in it."""
