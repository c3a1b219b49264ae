"""`sentinfer calibrate`."""

from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options


@click.command()
@options.together(options.model("drift"), options.method, options.volume)
@click.option("--steps", type=int, help="Length of each simulated series.  [default: 252]")
@click.option("--runs", type=int, help="Series to simulate and fit.  [default: 100]")
@options.together(options.parameters, options.market, options.effort, options.seed, options.where)
@click.option(
    "--out", type=Path, metavar="DIR", help="Where to save.  [default: a folder in results/]"
)
@options.together(options.as_json, options.quiet)
def calibrate(as_json: bool, quiet: bool, **choices: Any) -> None:
    """Test whether fit's intervals hold, on simulated series.

    The same command resumes after an interruption.
    """
    from sentinfer.report.terminal import print_table
    from sentinfer.report.words import METHOD_NAMES
    from sentinfer.runtime.console import plain_console, print_line

    result = sentinfer.calibrate(progress=not quiet, **options.given(choices))
    if as_json:
        options.print_json(result.to_dict())
        return
    rows = [
        [
            name,
            METHOD_NAMES[method],
            str(c.runs),
            f"{c.coverage_50:.1%} ± {c.error_50:.1%}",
            f"{c.coverage_90:.1%} ± {c.error_90:.1%}",
            f"{c.p_value:.3f}",
            "ok" if c.ok else "FAILS",
        ]
        for method, by_name in result.coverage.items()
        for name, c in by_name.items()
    ]
    headers = ("", "engine", "runs", "50 % coverage", "90 % coverage", "p", "result")
    console = plain_console()
    print_table(console, headers, rows, numeric=range(2, 6))
    if result.ok and not result.conclusive:
        print_line(console, "Too few runs to judge the intervals: use --runs 100.", "bold yellow")
    elif result.ok:
        print_line(console, "The intervals hold, within sampling error.", "bold green")
    else:
        print_line(console, "The intervals DO NOT hold. ranks.png shows how.", "bold red")
    print_line(
        console, f"The predictive checks raised a false alarm in {result.alarm_rate:.1%} of runs."
    )
    if result.failed_runs:
        print_line(console, f"{result.failed_runs} runs gave no posterior, and are left out.")
    print_line(console, f"Saved to {result.folder}")
