"""Sentiment step by step, read with the reduced form.

The reduced form is a one-line approximation of a market step. It gives these paths and a
forecast's starting point. It never stands in for the simulator in a posterior or a forecast.
"""

from sentinfer.states import attention, scenario, walk
from sentinfer.states.base import Tracker

# A model names the one that reads its states.
TRACKERS: dict[str, Tracker] = {"walk": walk, "attention": attention, "scenario": scenario}
