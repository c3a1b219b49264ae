"""`sentinfer simulate`."""

import sys
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.text import printable


@click.command()
@click.option("--steps", type=int, help="Steps to run.  [default: 1000]")
@click.option("--psi", type=float, help="Log odds that an order is a buy.  [default: 0]")
@click.option(
    "--lambda", "lambda_", type=float, help="Mean steps between news, or inf.  [default: 12.5]"
)
@click.option("--rho", type=float, help="Mean steps between an agent's trades.  [default: 10]")
@click.option("--sigma-b", type=float, help="sigma on news steps.  [default: 3 x sigma-calm]")
@click.option("--psi-vol", type=float, help="Make psi a random walk with this step sd.")
@options.together(options.market, options.seed)
@click.option("--out", type=Path, metavar="FILE", help="The CSV file.  [default: stdout]")
@options.overwrite
def simulate(out: Path | None, overwrite: bool, **choices: Any) -> None:
    """Simulate prices, as a CSV file that fit reads."""
    from sentinfer.files import check_file, new_file

    if out is None:
        sentinfer.simulate(**options.given(choices)).to_csv(sys.stdout, index=False)
        return
    check_file(out, overwrite)
    frame = sentinfer.simulate(**options.given(choices))
    with new_file(out, overwrite) as stage:
        frame.to_csv(stage, index=False)
    click.echo(printable(f"Wrote {len(frame) - 1:,} simulated steps to {out}"), err=True)
