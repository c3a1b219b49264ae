"""`sentinfer compare`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options
from sentinfer.cli.own_models import named_model
from sentinfer.cli.showing import note, save_and_show, write_plots
from sentinfer.options.fitting import CompareOptions


@click.command()
@click.argument("file")
@click.option(
    "--models",
    metavar="A,B,...",
    callback=lambda _context, _option, text: text and [*map(named_model, text.split(","))],
    help="The models to compare, named as for --model.  [default: all that are built in; "
    "with --feedback, any --model, or else the one that fit would choose]",
)
@click.option(
    "--model",
    "more_models",
    multiple=True,
    metavar="NAME",
    callback=lambda _context, _option, texts: [*map(named_model, texts)],
    help="One more, such as your own as FILE.py:NAME or MODULE:NAME.",
)
@options.flags(CompareOptions)
@options.output
def compare(
    file: str,
    out: Path | None,
    plots: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Find which sentiment process best explains the prices in FILE."""
    from sentinfer.jobs.compare import MARKER
    from sentinfer.models import MODELS
    from sentinfer.runtime.files import fresh_folder

    if more := choices.pop("more_models"):
        models = choices["models"] or ([] if choices["feedback"] else [*MODELS])
        choices["models"] = models + [model for model in more if model not in models]
    out = out or fresh_folder(f"compare-{Path(file).stem}")
    job = partial(sentinfer.compare, file, progress=not quiet, **options.given(choices))
    result = save_and_show(job, out, MARKER, overwrite, as_json)
    note(f"Saved to {out}", as_json)
    write_plots(result, plots, overwrite, as_json)
