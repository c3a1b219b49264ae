"""The command line: parse, call the public API, print.

Commands import what they need when they run, which keeps `--help` quick.
"""

import os
import sys
from typing import NoReturn

import click

from sentinfer._version import __version__
from sentinfer.cli.backtest import backtest
from sentinfer.cli.batch import batch
from sentinfer.cli.calibrate import calibrate
from sentinfer.cli.compare import compare
from sentinfer.cli.contrast import contrast
from sentinfer.cli.diagnose import diagnose
from sentinfer.cli.fit import fit
from sentinfer.cli.forecast import forecast
from sentinfer.cli.inspect import inspect
from sentinfer.cli.interrupts import insistent_interrupts
from sentinfer.cli.prior_predictive import prior_predictive
from sentinfer.cli.replay import replay
from sentinfer.cli.simulate import simulate
from sentinfer.cli.streams import forgiving_streams
from sentinfer.cli.train import train
from sentinfer.cli.update import update
from sentinfer.runtime.shadowing import check_not_shadowed
from sentinfer.runtime.text import printable


@click.group(
    commands=[
        fit,
        inspect,
        diagnose,
        compare,
        forecast,
        update,
        backtest,
        replay,
        contrast,
        batch,
        prior_predictive,
        calibrate,
        train,
        simulate,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="sentinfer")
def cli() -> None:
    """Infer market sentiment from prices, on a simulated market of agents.

    Start with: sentinfer fit example:TSLA
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 on bad input, 1 when a valid job fails, and 130 on Ctrl-C."""
    with forgiving_streams(), insistent_interrupts():
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    try:
        check_not_shadowed()
    except ImportError as error:
        _fail(str(error), 2)
    try:
        cli.main(arguments, prog_name="sentinfer", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.ClickException as error:
        _fail(error.format_message(), 2)
    except click.Abort as error:
        if isinstance(error.__cause__, EOFError):  # click takes this for Ctrl-D at a prompt.
            raise error.__cause__ from None
        click.echo("Interrupted.", err=True)
        os._exit(130)  # Files are already cleaned up, and simulating threads need not finish.
    except Exception as error:
        from sentinfer.errors import FitError, InputError
        from simulator import MarketOverflowError

        if isinstance(error, InputError | MarketOverflowError):
            _fail(str(error), 2)
        if isinstance(error, FitError):
            _fail(str(error), 1)
        if isinstance(error, MemoryError):
            _fail("out of memory: use fewer agents, steps or simulations", 1)
        raise


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"Error: {printable(message)}", err=True)
    sys.exit(status)
