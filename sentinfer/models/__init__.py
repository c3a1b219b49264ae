"""Models: priors, and a way from parameter values to the simulator's inputs."""

from sentinfer.models import activity, attention, constant, drift, regimes
from sentinfer.models.base import Model
from sentinfer.models.built_in import Context
from simulator import InputError

# From the plainest to the richest.
MODELS = {file.MODEL.name: file.MODEL for file in (constant, drift, regimes, activity, attention)}


def find_model(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model
    if model not in MODELS:
        raise InputError(f"there is no model {model!r}; choose from {', '.join(MODELS)}")
    return MODELS[model]


def describe_value(model: str, name: str, value: float, context: Context) -> str:
    """A parameter's value in words. A user's model borrows the words of any built-in one."""
    for known in [MODELS[model]] if model in MODELS else MODELS.values():
        if name in known.readings:
            return known.readings[name](value, context)
    return ""


def advice(model: str, failed: set[str]) -> str:
    """What to try next, after a model failed these checks."""
    for other in reversed(MODELS.values()):
        if other.name != model and other.remedy and (reason := other.remedy(model, failed)):
            return f"Try --model {other.name}, {reason}."
    return "No built-in model is likely to mend that: try a shorter window (--start, --end)."
