"""Simulation-based inference: priors, a black box and observed summaries in; posteriors out.

Nothing here knows what is simulated. `z` is always the parameters standardised so that their
priors are independent standard normals.
"""
