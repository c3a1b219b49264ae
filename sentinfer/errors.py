"""The errors that sentinfer raises on purpose."""

from simulator.errors import InputError

__all__ = ["FitError", "InputError"]


class FitError(RuntimeError):
    """The input was valid, but no posterior could be had. The message says what to change."""
