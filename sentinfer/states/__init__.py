"""Filters and smoothers, which estimate sentiment step by step from the reduced form.

The reduced form is a one-line approximation of a market step. It gives these paths and a
forecast's starting point. It never stands in for the simulator in a posterior or a forecast.
"""
