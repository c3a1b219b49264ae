"""`sentinfer train`."""

from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.showing import say


@click.command()
@click.option(
    "--bank", type=Path, metavar="DIR", required=True, help="Where to keep them, or resume."
)
@options.together(options.model("attention"), options.parameters, options.market, options.volume)
@click.option(
    "--shares", is_flag=True, default=None, help="Train for fits that are given --shares."
)
@click.option("--shortest", type=int, help="The fewest steps to cover.  [default: 59]")
@click.option("--longest", type=int, help="The most steps to cover.  [default: 9200]")
@click.option("--simulations", type=int, help="Runs to learn from.  [default: 900000]")
@options.together(options.seed, options.where, options.quiet)
def train(bank: Path, quiet: bool, **choices: Any) -> None:
    """Train networks for a model and its priors, which fits with the same --bank then use.

    The same command resumes after an interruption.
    """
    from sentinfer.store.networks import read_networks

    for folder in sentinfer.train(bank, progress=not quiet, **options.given(choices)):
        held = read_networks(folder).held_out
        low, high = min(held.coverage.values()), max(held.coverage.values())
        say(
            f"Saved to {folder}. On {held.simulations:,} unseen simulations, their 90 % intervals "
            f"held the truth in {low:.1%} to {high:.1%}, and {held.false_alarms:.2%} fell back.",
            on_stderr=False,
        )
