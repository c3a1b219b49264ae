"""A fit's route: the trained networks that cover it, or else pilot rounds of its own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sentinfer.errors import InputError
from sentinfer.inference.trained.likelihood import MatchedNetworks
from sentinfer.preparation.plan import Plan
from sentinfer.store.networks import SHIPPED, Networks, folders_in, read_networks
from sentinfer.summaries import basic


class RoutedPlan(NamedTuple):
    """A plan, and any networks that were trained for its model.

    The plan takes the summaries that the networks do, and `warnings` go with the result.
    """

    plan: Plan
    networks: MatchedNetworks | None = None
    warnings: Sequence[str] = ()

    @property
    def is_covered(self) -> bool:
        """Whether the networks were trained for its length, its market and its priors."""
        return self.networks is not None and not self.networks.uncovered


def from_networks(plan: Plan) -> RoutedPlan:
    """The plan with the first networks that cover it, trying the user's before the package's.

    Failing those, any of its model, which can still guess where its pilot rounds should begin.
    """
    plan = plan.aimed()
    bank, guesses, warnings = plan.options.bank, list[RoutedPlan](), list[str]()
    if plan.options.from_scratch:
        return RoutedPlan(plan)
    own = [] if bank is None else list(folders_in(Path(bank)))
    if bank is not None and not own:
        warnings.append(f"--bank changed nothing, since {bank} holds no networks from train.")
    for folder in (*own, *folders_in(SHIPPED)):
        try:
            if routed := _matched(read_networks(folder), plan, is_own=folder in own):
                if routed.is_covered:
                    return routed._replace(warnings=warnings)
                guesses.append(routed)
        except InputError as error:
            warnings.append(f"Trained networks were not used: {error}.")
    return (guesses[0] if guesses else RoutedPlan(plan))._replace(warnings=warnings)


def _matched(networks: Networks, plan: Plan, is_own: bool) -> RoutedPlan | None:
    """The plan with these networks matched to it, or None if they are of another model."""
    design, experiment = networks.design, plan.experiment.usual
    if not design.is_of(experiment):
        return None
    # The package's own are tested against its models in CI.
    if (is_own or experiment.model.summaries) and not design.is_current(experiment):
        if not is_own:
            return None
        raise InputError(f"the model has changed since those in {networks.folder} were trained")
    asked = experiment.parameters
    matched = MatchedNetworks(
        networks.ensemble,
        partial(design.standardise, asked),
        partial(design.restandardise, asked),
        np.array([name in asked.priors for name in design.parameters.priors]),
        networks.held_out.error,
        networks.held_out.failure or design.why_not_covered(experiment, plan.return_sd),
        _ceilings(plan),
        plan.guess,
    )
    experiment = replace(plan.experiment, summarised_at=design.market["sigma_calm"])
    return RoutedPlan(replace(plan, experiment=experiment), matched)


def _ceilings(plan: Plan) -> dict[int, float]:
    """The most that the networks may be shown of the share of zero returns, by its column.

    The market's price stands still only when nobody trades, and networks learn to read that as a
    thin market. A real price also stands still because it moves in ticks, so those steps are not
    counted. Without volume, all are taken for such.
    """
    if not plan.experiment.market_use.options:
        return {}
    volume = plan.series.volume
    untraded = 0.0 if volume is None else float(np.mean(volume[1:] == 0))
    return {basic.NAMES.index("zero_returns"): untraded}
