"""Models: priors, and a way from parameter values to the simulator's inputs."""

from sentinfer.models.attention import model as attention_model
from sentinfer.models.base import Model
from sentinfer.models.plain import activity, constant, drift, regimes
from simulator import InputError

# From the plainest to the richest.
_FILES = (constant, drift, regimes, activity, attention_model)
MODELS = {file.MODEL.name: file.MODEL for file in _FILES}


def find_model(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model
    if model not in MODELS:
        raise InputError(f"there is no model {model!r}; choose from {', '.join(MODELS)}")
    return MODELS[model]
