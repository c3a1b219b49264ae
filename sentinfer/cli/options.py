"""Flags made from the declarations in `sentinfer.options`, and those that only commands have.

Each is named after the Python argument that it fills.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from sentinfer.cli.own_models import named_model
from sentinfer.options.declaring import Option, declared
from sentinfer.options.fitting import FitOptions

Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def flags(keywords: Any) -> Decorator:
    """A flag for each option of this `TypedDict`, with the defaults of the command's own job."""

    def decorate(command: Any) -> Any:
        options = declared(keywords, command.__name__).values()
        return together(*(flag(option) for option in options if option.flag))(command)

    return decorate


def as_for_fit(*names: str) -> Decorator:
    """These flags of `fit`, for a command whose job has arguments of the same meaning."""
    return together(*(flag(declared(FitOptions)[name]) for name in names))


def flag(option: Option) -> Decorator:
    """Its value is None unless it is given, so that defaults apply in the Python API alone."""
    text = option.flag_text or option.meaning
    make = partial(click.option, str(option.flag), option.name, metavar=option.metavar)
    if option.type is bool:
        return make(is_flag=True, flag_value=not option.default, default=None, help=text)
    if option.default is not None:
        text += f"  [default: {option.default}]"
    number = next((kind for kind in (int, float) if option.type in (kind, kind | None)), None)
    kind = click.Choice(option.choices) if option.choices else number
    made = make(type=kind, help=text, **_FORMS[option.form])
    return together(made, _benchmark_column) if option.name == "benchmark" else made


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user set, as the job's keywords."""
    found = {name: value for name, value in options.items() if value is not None}
    if (column := found.pop("benchmark_column", None)) is not None:
        from sentinfer.prices.read import read_benchmark

        if "benchmark" not in found:
            raise click.UsageError("--benchmark-column needs --benchmark")
        found["benchmark"] = read_benchmark(found["benchmark"], column)
    return found


def _by_name(
    convert: Callable[[str], Any], _: click.Context, option: click.Option, texts: tuple[str, ...]
) -> dict[str, Any] | None:
    values = {}
    for text in texts:
        name, _equals, value = (part.strip() for part in text.partition("="))
        if name in values:
            raise click.BadParameter(f"{name} is given twice")
        try:
            if not (name and value):
                raise ValueError(text)
            values[name] = convert(value)
        except ValueError:
            raise click.BadParameter(f"expected {option.metavar}, not {text!r}") from None
    return values or None


def _drivers(_context: click.Context, _option: click.Option, texts: tuple[str, ...]) -> Any:
    if not texts:
        return None
    from sentinfer.preparation.drivers import parse_driver

    return [parse_driver(text) for text in texts]


_FORMS: dict[str, dict[str, Any]] = {
    "value": {},
    "model": {"callback": lambda _context, _option, text: text and named_model(text)},
    "drivers": {"multiple": True, "callback": _drivers},
    "texts": {"multiple": True, "callback": lambda _context, _option, x: ",".join(x) or None},
    "texts by name": {"multiple": True, "callback": partial(_by_name, str)},
    "numbers by name": {"multiple": True, "callback": partial(_by_name, float)},
}
_benchmark_column = click.option(
    "--benchmark-column",
    metavar="NAME",
    help="Its price column, as for --column, or its ticker in a file of several.",
)


def _plots_path(_context: Any, _option: Any, path: Path | None) -> Path | None:
    if path is not None:
        from sentinfer.jobs.plots import check_plots_path

        check_plots_path(path)
    return path


quiet = click.option("--quiet", "-q", is_flag=True, help="Show no progress or notes on stderr.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON alone on stdout.")
overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace an earlier result at --out, and files of --plots."
)
plots = click.option(
    "--plots",
    type=Path,
    metavar="NAME.pdf",
    callback=_plots_path,
    help="Also save each plot for a paper, as .pdf, .svg or .png. Its own name is added to NAME.",
)
plots_alone = together(
    plots,
    click.option(
        "--overwrite", "overwrite_plots", is_flag=True, help="Replace earlier files of --plots."
    ),
)
printing = together(as_json, quiet)
output = together(
    click.option(
        "--out",
        type=Path,
        metavar="DIR",
        help="Where to save.  [default: a new folder in results/]",
    ),
    plots,
    overwrite,
    printing,
)
WEALTH_LAWS = click.Choice(["identical", "uniform", "normal", "pareto"])
scale = click.option(
    "--scale",
    metavar="NAME=FACTOR",
    help="What if a positive parameter were so many times as large, as in lambda=0.2?",
    **_FORMS["numbers by name"],
)
later_benchmark = together(
    click.option(
        "--benchmark",
        metavar="FILE",
        help="The index's later prices.  [default: the file that was fitted]",
    ),
    _benchmark_column,
)
later_drivers = click.option(
    "--driver",
    "drivers",
    metavar="FILE[,OPTION=...]",
    help="A driver's later values. Add ,name=NAME if the file does not show whose they are. May be "
    "repeated.  [default: the files that were fitted]",
    **_FORMS["drivers"],
)


def _path(text: str) -> float | list[float]:
    values = [float(part) for part in text.split(",")]
    return values if values[1:] else values[0]


driver_paths = click.option(
    "--driver",
    "drivers",
    metavar="NAME=VALUE[,...]",
    multiple=True,
    callback=partial(_by_name, _path),
    help="What if a driver stayed at this value, or took these in the next steps, as in vix=40?",
)
book = together(
    click.option(
        "--weights",
        metavar="FILE|equal",
        help="For a batch: a table with the columns ticker and weight.  [default: equal]",
    ),
    click.option(
        "--positions",
        metavar="FILE",
        help="In place of weights: a table of shares or market values. Risk is then in money.",
    ),
)


def _levels(_context: Any, _option: Any, texts: tuple[str, ...]) -> list[float] | None:
    return [click.FLOAT(part.strip(" %")) for text in texts for part in text.split(",")] or None


levels = click.option(
    "--levels",
    metavar="LEVEL,...",
    multiple=True,
    callback=_levels,
    help="Of value at risk and expected shortfall, as in 0.975.  [default: 0.95,0.99]",
)
