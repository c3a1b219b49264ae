"""`sentinfer train`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import note, print_json
from sentinfer.options.fitting import TrainOptions


@click.command()
@click.option(
    "--bank", type=Path, metavar="DIR", required=True, help="Where to keep them, or resume."
)
@options.flags(TrainOptions)
@options.printing
def train(bank: Path, as_json: bool, quiet: bool, **choices: Any) -> None:
    """Train networks for a model and its priors, which fits with the same --bank then use.

    The same command resumes after an interruption.
    """
    from sentinfer.store.networks import read_networks

    folders = sentinfer.train(bank, progress=not quiet, **options.given(choices))
    tests = {str(folder): read_networks(folder).held_out for folder in folders}
    if as_json:
        print_json({"networks": [{"folder": k, "held_out": asdict(x)} for k, x in tests.items()]})
    for folder, held in tests.items():
        low, high = min(held.coverage.values()), max(held.coverage.values())
        note(
            f"Saved to {folder}. On {held.simulations:,} unseen simulations, their 90 % intervals "
            f"held the truth in {low:.1%} to {high:.1%}, and {held.false_alarms:.2%} fell back.",
            as_json,
        )
