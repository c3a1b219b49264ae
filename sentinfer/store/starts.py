"""What a fit starts from, out of all that was learned before it: networks, a bank, or nothing."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sentinfer.errors import FitError, InputError
from sentinfer.inference.pilot import Learned
from sentinfer.inference.trained.likelihood import Trained
from sentinfer.preparation.plan import Plan
from sentinfer.runtime.workers import Workers
from sentinfer.store.bank import found_or_made
from sentinfer.store.networks import SHIPPED, Networks, folders_in, read_networks
from sentinfer.summaries import basic


class Start(NamedTuple):
    """`plan` takes the summaries that `learned` does, and `warnings` go with the result."""

    plan: Plan
    learned: Learned | None = None
    warnings: Sequence[str] = ()

    @property
    def is_covered(self) -> bool:
        """Whether networks were trained for it, so that it needs no bank."""
        return isinstance(self.learned, Trained) and not self.learned.uncovered


def from_networks(plan: Plan) -> Start:
    """The first that cover the fit, with the user's own before the package's.

    Failing those, any of its model, which can still guess where its pilot rounds should begin.
    """
    options, guesses, warnings = plan.options, list[Start](), list[str]()
    own = [] if options.bank is None else list(folders_in(Path(options.bank)))
    for folder in () if options.from_scratch else (*own, *folders_in(SHIPPED)):
        try:
            if start := _with(read_networks(folder), plan, is_own=folder in own):
                if start.is_covered:
                    return start._replace(warnings=warnings)
                guesses.append(start)
        except InputError as error:
            warnings.append(f"Trained networks were not used: {error}.")
    return (guesses[0] if guesses else Start(plan))._replace(warnings=warnings)


def _with(networks: Networks, plan: Plan, is_own: bool) -> Start | None:
    design, experiment = networks.design, plan.experiment
    if not design.is_of(experiment):
        return None
    # The package's own are tested against its models in CI.
    if (is_own or experiment.model.summaries) and not design.is_current(experiment):
        if not is_own:
            return None
        raise InputError(f"the model has changed since those in {networks.folder} were trained")
    asked = experiment.parameters
    trained = Trained(
        networks.ensemble,
        partial(design.standardise, asked),
        partial(design.restandardise, asked),
        np.array([name in asked.priors for name in design.parameters.priors]),
        networks.held_out.error,
        design.why_not_covered(experiment, plan.return_sd),
        _ceilings(plan),
    )
    experiment = replace(experiment, summarised_at=design.market["sigma_calm"])
    return Start(replace(plan, experiment=experiment), trained)


def _ceilings(plan: Plan) -> dict[int, float]:
    """The market's price stands still only when nobody trades, and networks learn to read that as
    a thin market. A real price also stands still because it moves in ticks, so those steps are not
    counted. Without volume, all are taken for such.
    """
    if not plan.experiment.market_use.options:
        return {}
    volume = plan.series.volume
    untraded = 0.0 if volume is None else float(np.mean(volume[1:] == 0))
    return {basic.NAMES.index("zero_returns"): untraded}


def from_bank(starts: Sequence[Start], workers: Workers) -> list[Start]:
    """For fits of one range of lengths. It is made here, unless their `bank` has it already."""
    plans = [
        replace(x.plan, experiment=replace(x.plan.experiment, summarised_at=None)) for x in starts
    ]
    warnings: list[str] = []

    def warn(text: str) -> None:
        warnings.append(text)
        workers.progress.warn([text])

    try:
        bank = found_or_made(plans[0].length_range, plans[0].options, workers, warn)
    except FitError as error:
        warn(f"No simulations are shared: {error}.")
        return [start._replace(warnings=[*start.warnings, *warnings]) for start in starts]
    pairs = zip(plans, starts, strict=True)
    return [Start(plan.sharing(), bank, [*start.warnings, *warnings]) for plan, start in pairs]
