"""Options that several commands share. Each is named after the Python argument it fills."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user set, so that defaults live in the Python API alone."""
    found = {name: value for name, value in options.items() if value is not None}
    if (column := found.pop("benchmark_column", None)) is not None:
        from sentinfer.prices.read import read_benchmark

        if "benchmark" not in found:
            raise click.UsageError("--benchmark-column needs --benchmark")
        found["benchmark"] = read_benchmark(found["benchmark"], column)
    return found


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2))


def _assignments(convert: Callable[[str], Any]) -> Callable[..., dict[str, Any] | None]:
    def parse(_: click.Context, option: click.Option, texts: tuple[str, ...]) -> Any:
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

    return parse


seed = click.option("--seed", type=int, help="Determines the result.  [default: 1]")
jobs = click.option("--jobs", type=int, help="Cores to use.  [default: all cores]")
where = together(
    jobs,
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
)
quiet = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON alone on stdout.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace an earlier result at --out.")
out_folder = click.option(
    "--out", type=Path, metavar="DIR", help="Where to save.  [default: a new folder in results/]"
)
output = together(out_folder, overwrite, as_json)
WEALTH_LAWS = click.Choice(["identical", "uniform", "normal", "pareto"])
market = together(
    click.option("--agents", type=int, help="Number of agents.  [default: 1000]"),
    click.option(
        "--sigma-calm",
        type=float,
        help="Relative sd of calm limit prices.  [default: fitted with volume, else 0.05]",
    ),
    click.option("--rate", type=float, help="Cash growth per step.  [default: 0]"),
)
MODELS = "constant, drift, regimes, activity or attention"


def method(default: str) -> Decorator:
    engines = click.Choice(["both", "emcee", "abc"])
    return click.option("--method", type=engines, help=f"The engine.  [default: {default}]")


def _named(text: str) -> Any:
    from sentinfer.cli.own_models import named_model

    return named_model(text.strip())


def model(default: str) -> Decorator:
    return click.option(
        "--model",
        metavar="NAME",
        callback=lambda _context, _option, text: text and _named(text),
        help=f"{MODELS}; or your own, as FILE.py:NAME or MODULE:NAME.  [default: {default}]",
    )


models = together(
    click.option(
        "--models",
        metavar="A,B,...",
        callback=lambda _context, _option, text: text and [*map(_named, text.split(","))],
        help="The models to compare, named as for --model.  [default: all that are built in]",
    ),
    click.option(
        "--model",
        "more_models",
        multiple=True,
        metavar="NAME",
        callback=lambda _context, _option, texts: [*map(_named, texts)],
        help="One more, such as your own as FILE.py:NAME or MODULE:NAME.",
    ),
)


auto_model = model("auto, which takes drift or attention to suit the series")
scenario = click.option(
    "--scenario", metavar="FILE", help="Fit the unknown numbers in this TOML, in place of a model."
)
volume = click.option(
    "--no-volume", "volume", is_flag=True, flag_value=False, default=None, help="Fit prices alone."
)
fix = click.option(
    "--fix",
    "fixed",
    multiple=True,
    metavar="NAME=NUMBER",
    callback=_assignments(float),
    help="Hold a parameter at a value, as in lambda=12.5.",
)
scale = click.option(
    "--scale",
    multiple=True,
    metavar="NAME=FACTOR",
    callback=_assignments(float),
    help="What if a positive parameter were so many times as large, as in lambda=0.2?",
)
prior = click.option(
    "--prior",
    "priors",
    multiple=True,
    metavar="NAME=PRIOR",
    callback=_assignments(str),
    help="Change a prior, as in rho=lognormal:20,0.5. Also normal, uniform, loguniform and "
    "correlation.",
)
parameters = together(prior, fix)
balance = click.option(
    "--balance", metavar="DATE", help="Count psi from the price on this date.  [default: the first]"
)
simulations = click.option(
    "--simulations",
    type=int,
    help="Runs to learn from, where no trained networks serve.  [default: 6000]",
)
effort = together(
    simulations,
    click.option("--draws", type=int, help="Posterior draws.  [default: emcee 4000, ABC 2000]"),
)
ohlc = click.option(
    "--no-ohlc",
    "ohlc",
    is_flag=True,
    flag_value=False,
    default=None,
    help="Leave out the open, high and low.",
)


bank = click.option(
    "--bank",
    type=Path,
    metavar="DIR",
    help="A folder of networks that train has made.",
)
from_scratch = click.option(
    "--from-scratch",
    is_flag=True,
    default=None,
    help="Use no trained networks: learn from simulations.",
)
screening = together(
    bank,
    from_scratch,
    click.option(
        "--no-checks",
        "checks",
        is_flag=True,
        flag_value=False,
        default=None,
        help="Skip the predictive checks, the sentiment by day and the plots.",
    ),
)


def shares(metavar: str, text: str) -> Decorator:
    return click.option("--shares", metavar=metavar, help=f"{text}, to give rho in real time.")


def benchmark(text: str) -> Decorator:
    return together(
        click.option("--benchmark", metavar="FILE", help=text),
        click.option(
            "--benchmark-column",
            metavar="NAME",
            help="Its price column, as for --column, or its ticker in a file of several.",
        ),
    )


net_of_benchmark = benchmark("The prices of an index, whose part is taken out before fitting.")
later_benchmark = benchmark("The index's later prices.  [default: the file that was fitted]")
weights = click.option(
    "--weights",
    metavar="FILE|equal",
    help="For a batch: a table with the columns ticker and weight.  [default: equal]",
)


def events(text: str) -> Decorator:
    return click.option("--events", metavar="FILE", help=f"Dates known in advance, {text}.")
