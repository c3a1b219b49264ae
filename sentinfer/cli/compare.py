"""`sentinfer compare`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options, reading
from sentinfer.cli.showing import save_and_show, say


@click.command()
@click.argument("file")
@options.models
@options.together(
    options.parameters,
    options.market,
    options.volume,
    options.ohlc,
    options.events("such as earnings, for the models that use them"),
    reading.options,
    options.effort,
    options.from_scratch,
    options.seed,
    options.where,
)
@options.together(options.output, options.quiet)
def compare(
    file: str, out: Path | None, overwrite: bool, as_json: bool, quiet: bool, **choices: Any
) -> None:
    """Find which sentiment process best explains the prices in FILE."""
    from sentinfer.jobs.compare import MARKER
    from sentinfer.models import MODELS
    from sentinfer.runtime.files import fresh_folder

    if more := choices.pop("more_models"):
        models = choices["models"] or [*MODELS]
        choices["models"] = models + [model for model in more if model not in models]
    out = out or fresh_folder(f"compare-{Path(file).stem}")
    job = partial(sentinfer.compare, file, progress=not quiet, **options.given(choices))
    save_and_show(job, out, MARKER, overwrite, as_json)
    say(f"Saved to {out}", as_json)
