"""Telling a large batch that no networks cover how `train` would speed it up."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

from sentinfer.models.priors import Tabulated
from sentinfer.preparation.plan import Plan
from sentinfer.store.starts import RoutedPlan
from simulator import Market

_SIMULATIONS = 100_000  # Enough to train a model of a few parameters.
_FEWEST_FITS = 40  # By default, the pilot rounds of so many simulate over twice as much as that.


def training_advice(fits: Sequence[RoutedPlan]) -> str | None:
    """A note with the command that trains networks for these fits, if many of them would gain."""
    plans = [x.plan for x in fits if not (x.is_covered or x.plan.options.from_scratch)]
    # One training covers one market, with shares outstanding or without.
    needs = [(plan.experiment.market, plan.options.shares is None) for plan in plans]
    if not needs:
        return None
    ((commonest, count),) = Counter(needs).most_common(1)
    if count < _FEWEST_FITS:
        return None
    plans = [plan for plan, need in zip(plans, needs, strict=True) if need == commonest]
    bank = str(plans[0].options.bank or "networks")
    return (
        f"No trained networks cover {count:,} of these fits, so each runs simulations of its own. "
        f"It is quicker to train once, and then to add --bank {shlex.quote(bank)} to the batch:\n"
        f"  {shlex.join(['sentinfer', 'train', f'--bank={bank}', *_flags(plans)])}"
    )


def _flags(plans: Sequence[Plan]) -> list[str]:
    """Those of `train` that cover these plans, which differ only in their series."""
    options, experiment = plans[0].options, plans[0].experiment
    name, lengths = experiment.model.name, [plan.experiment.steps for plan in plans]
    flags = [f"--model={'FILE.py:NAME' if experiment.model.runs_users_code else name}"]
    own = experiment.usual.parameters  # Networks know nothing of drivers or feedback.
    for parameter, prior in (x for x in options.priors.items() if x[0] in own.priors):
        flags.append(f"--prior={parameter}={'PRIOR' if isinstance(prior, Tabulated) else prior}")
    flags += [f"--fix={name}={x}" for name, x in options.fixed.items() if name in own.fixed]
    for option, value in asdict(experiment.market).items():
        if option in options.market_changes or value != getattr(Market(), option):
            flags.append(f"--{option.replace('_', '-')}={value}")
    if options.shares is not None:
        flags.append("--shares")
    if not options.volume:
        flags.append("--no-volume")
    sizes = {"shortest": min(lengths), "longest": max(lengths), "simulations": _SIMULATIONS}
    return flags + [f"--{option}={value}" for option, value in sizes.items()]
