"""The models that `compare` sets against each other, each with the options that it can use."""

from collections.abc import Sequence
from dataclasses import replace

from sentinfer.errors import InputError
from sentinfer.models import Model, find_model
from sentinfer.models.additions import Additions
from sentinfer.preparation.additions import additions_of
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.runtime.files import safe_name
from simulator import Market

WITH_FEEDBACK = "+feedback"  # Ends the name of a model that has it.


def candidates(
    prepared: Prepared, options: Options, models: Sequence[Model], market: Market
) -> tuple[dict[str, Options], list[str]]:
    """Each one's options by its name, and what each could not use. What none can use is refused.

    With feedback, each model that can have it comes both without it and with it.
    """
    joined = prepared.options
    options = replace(
        options, drivers=(), joined=joined.joined, priors=joined.priors, fixed=joined.fixed
    )
    found, refusals = list[tuple[str, Options]](), dict[str, list[str]]()

    def can_use(model: Model, name: str, additions: Additions) -> bool:
        try:
            model.with_additions(additions, market, prepared.why_no_volume)
        except InputError as error:
            refusals.setdefault(name, []).append(str(error))
            return False
        return True

    for model in models:
        drivers = [
            x for x in options.joined if can_use(model, x.parameter, additions_of([x], False))
        ]
        own = replace(options, model=model, joined=tuple(drivers), feedback=False)
        found.append((model.name, _without_unused(own, market)))
        if options.feedback and can_use(model, "feedback", Additions(feedback=True)):
            own = _without_unused(replace(own, feedback=True), market)
            found.append((model.name + WITH_FEEDBACK, own))
    for reasons in refusals.values():
        if len(reasons) == len(models):
            raise InputError(reasons[0])
    for name in (*options.priors, *options.fixed):
        if not any(name in {*each.priors, *each.fixed} for _, each in found):
            raise InputError(f"none of the models has a parameter {name!r}")
    if options.events is not None and all(each.events is None for _, each in found):
        raise InputError("--events needs the attention model: none of these has a use for them")
    if len({safe_name(name).lower() for name, _ in found}) < max(2, len(found)):
        raise InputError("compare needs at least two models, with different names")
    notes = [f"A model goes without {k}: {why}." for k, whys in refusals.items() for why in whys]
    return dict(found), notes


def _without_unused(options: Options, market: Market) -> Options:
    model = find_model(options.model)
    own = {*model.default_priors(model.parts.market_use.adopt(market))}
    own.update(options.additions.parameters)
    return replace(
        options,
        priors={name: prior for name, prior in options.priors.items() if name in own},
        fixed={name: value for name, value in options.fixed.items() if name in own},
        events=options.events if "events" in model.parts.extras else None,
    )


def of_prices_alone(options: Options, steps: int, market: Market) -> Experiment:
    """A candidate's experiment without volume, in which any driver on rho still moves prices."""
    if "rho" not in options.additions.drivers.targets:
        return Experiment.of(options, steps, market, "models are compared on prices alone")
    # A fit would refuse that driver without volume. A given sigma_calm is held just the same.
    held = replace(options, sigma_calm=market.sigma_calm)
    return replace(Experiment.of(held, steps, market), fits_volume=False)
