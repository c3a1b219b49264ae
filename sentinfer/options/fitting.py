"""The options of the jobs that fit. The class that holds an option says which jobs take it.

To add one, declare it in a class here, and read it as an attribute of `Options`. If it changes the
result, declare it `saved="if changed"`, unless `Specification` records its effect in another way.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from sentinfer.options.declaring import Option
from sentinfer.options.reading import ReadOptions

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence

    from sentinfer.models import Model
    from sentinfer.models.foreign_priors import PriorLike
    from sentinfer.preparation.drivers import Driver
    from sentinfer.prices import PriceSource
    from sentinfer.prices.series import DateLike
    from sentinfer.runtime.files import PathLike

AUTO = "auto"
MODEL = Option(
    'A built-in model\'s name, or a `Model` of your own. "auto" takes "attention", unless the '
    'series is long enough to rule out turbulent spells. It then takes "drift".',
    AUTO,
    flag_text="constant, drift, regimes, activity or attention; or your own, as FILE.py:NAME or "
    "MODULE:NAME.",
    metavar="NAME",
    form="model",
)


class RunOptions(TypedDict, total=False):
    """Where a job runs and what it shows meanwhile, which never change its result."""

    jobs: Annotated[int | None, Option("Threads to simulate on. The default is one for each core.")]
    scheduler: Annotated[
        Any,
        Option(
            "A Dask scheduler's address, or a `Client`, to run the simulations on.",
            flag_text="Run on this Dask scheduler's workers.",
            metavar="ADDRESS",
        ),
    ]
    progress: Annotated[
        bool | None,
        Option(
            "Show progress, on stderr or in a notebook. By default it shows only in the latter.",
            flag=None,  # A command shows it unless it is --quiet.
        ),
    ]


def running_in(given: RunOptions) -> tuple[int | None, Any, bool | None]:
    """Those of a job's options that `running` takes."""
    return given.get("jobs"), given.get("scheduler"), given.get("progress")


class _Simulating(TypedDict, total=False):
    """Taken by fit, batch, contrast, compare, calibrate, train and prior_predictive."""

    priors: Annotated[
        "Mapping[str, PriorLike] | None",
        Option(
            'Replacements for default priors, as in `{"rho": LogNormal(20, 0.5)}`. A frozen '
            "`scipy.stats` distribution or a PyMC `.dist()` serves too.",
            flag="--prior",
            flag_text="Change a prior, as in rho=lognormal:20,0.5. Also normal, uniform, "
            "loguniform and correlation.",
            metavar="NAME=PRIOR",
            form="texts by name",
        ),
    ]
    fixed: Annotated[
        "Mapping[str, float] | None",
        Option(
            'Parameters to hold at a value, as in `{"lambda": 12.5}`.',
            flag="--fix",
            flag_text="Hold a parameter at a value, as in lambda=12.5.",
            metavar="NAME=NUMBER",
            form="numbers by name",
        ),
    ]
    agents: Annotated[
        int | None,
        Option(
            "The number of agents, by default 1000. rho is conditional on it.",
            default_in={"compare": 1000},
        ),
    ]
    sigma_calm: Annotated[
        float | None,
        Option(
            "The relative sd of limit prices on a calm step. By default it is fitted where volume "
            "is. Otherwise rho is conditional on it, and it is 0.05 unless the series is too quiet "
            "or too wild for that."
        ),
    ]
    rate: Annotated[
        float | None,
        Option(
            "Cash growth per step. The trend that it explains is not put down to psi. The default "
            "is 0."
        ),
    ]
    volume: Annotated[
        bool,
        Option(
            "Fit volume too, where the series has it and the model can.",
            True,
            flag_text="Fit prices alone.",
        ),
    ]
    seed: Annotated[int, Option("Determines the result, whatever the number of jobs.", 1)]


class _Feedback(TypedDict, total=False):
    """Taken by fit, batch, contrast, compare, calibrate and prior_predictive."""

    feedback: Annotated[
        bool,
        Option(
            "Let the agents react to the price, and fit their weights on trend and on value.",
            False,
            saved="if changed",
        ),
    ]


class _Inferring(_Simulating, _Feedback, total=False):
    """Taken by fit, batch, contrast, compare and calibrate."""

    simulations: Annotated[
        int,
        Option(
            "Runs to learn from in pilot rounds, where no trained networks serve. Both engines "
            "share them. With drivers or feedback, an eighth as many serve beside the networks.",
            6000,
            saved="always",
        ),
    ]
    draws: Annotated[
        int | None,
        Option(
            "Posterior draws from each engine. The default is 4000 for emcee, 2000 for ABC.",
            saved="always",
        ),
    ]
    from_scratch: Annotated[
        bool,
        Option(
            "Use no trained networks, and learn from pilot rounds instead.",
            False,
            saved="if changed",
        ),
    ]


class _Drivers(TypedDict, total=False):
    """Taken by fit, contrast, compare, calibrate and prior_predictive."""

    drivers: Annotated[
        "Driver | Sequence[Driver] | None",
        Option(
            "Measured series, each a `Driver`, whose effects on the sentiments are fitted too.",
            flag="--driver",
            flag_text="A measured series that may move one sentiment, as in messages.csv,on=rho,"
            "log. Other options are column, lag, prior, fixed, name and known. May be repeated.",
            metavar="FILE[,OPTION=...]",
            form="drivers",
        ),
    ]


class _Engines(TypedDict, total=False):
    """Taken by fit, batch, contrast and calibrate."""

    method: Annotated[
        str,
        Option(
            'The engine: "emcee", "abc", or "both", which also says whether they agree.',
            "emcee",
            default_in={"fit": "both"},
            saved="always",
            choices=("both", "emcee", "abc"),
        ),
    ]
    bank: Annotated[
        "PathLike | None",
        Option(
            "A folder with networks from `train`, which are tried before the package's own.",
            metavar="DIR",
        ),
    ]


class _RealPrices(_Inferring, total=False):
    """Taken by fit, batch, contrast and compare."""

    ohlc: Annotated[
        bool,
        Option(
            "Read each step's scale and news from the open, high and low too, where there are any.",
            True,
            saved="if changed",
            flag_text="Leave out the open, high and low.",
        ),
    ]


class _Model(TypedDict, total=False):
    """Taken by fit, batch, contrast and prior_predictive, which can choose a model to suit."""

    model: Annotated[
        "str | Model",
        replace(MODEL, flag_text=f"{MODEL.flag_text} auto takes drift or attention to suit."),
    ]


class _Origins(TypedDict, total=False):
    """Taken by fit, batch, contrast and prior_predictive."""

    balance: Annotated[
        "DateLike | None",
        Option(
            "The date whose price counts as balance, where psi is 0. The default is the first.",
            metavar="DATE",
        ),
    ]
    benchmark: Annotated[
        "PriceSource | None",
        Option(
            "The prices of an index. The stock is then fitted net of it, and psi is relative to "
            "the market.",
            metavar="FILE",
        ),
    ]


class _Fitting(_Model, _Engines, _RealPrices, _Origins, total=False):
    """Taken by fit, batch and contrast."""

    checks: Annotated[
        bool,
        Option(
            "False skips the predictive checks, the sentiment by day and the report.",
            True,
            flag_text="Skip the predictive checks, the sentiment by day and the plots.",
        ),
    ]


class _Events(TypedDict, total=False):
    """Taken by fit, contrast and compare."""

    events: Annotated[
        "Iterable[DateLike] | PathLike | None",
        Option(
            "Dates known in advance, such as earnings, past and future: a list or a file.",
            flag_text="Dates known in advance, such as earnings, past and future.",
            metavar="FILE",
        ),
    ]


class _Shares(TypedDict, total=False):
    """Taken by fit, contrast and prior_predictive."""

    shares: Annotated[
        float | str | None,
        Option(
            "Shares outstanding, such as 3.0e9 or 3B, in the unit of the volume. rho is then in "
            "real steps, and the number of agents is fitted.",
            metavar="N",
        ),
    ]


class _Scenario(TypedDict, total=False):
    """Taken by fit, calibrate and prior_predictive."""

    scenario: Annotated[
        "PathLike | None",
        Option(
            "In place of a model, a scenario whose unknown numbers are fitted: the path of a TOML "
            "file, or its text. `agents`, `sigma_calm` and `rate` replace its own values.",
            flag_text="Fit the unknown numbers in this TOML, in place of a model.",
            metavar="FILE",
        ),
    ]


class FitOptions(
    _Fitting, _Drivers, _Scenario, _Shares, _Events, RunOptions, ReadOptions, total=False
):
    sensitivity: Annotated[
        bool,
        Option(
            "Also fit the variants of `FitResult.sensitivity`, and keep them in the report.",
            False,
            flag_text="Also fit other windows, priors and data, to see what holds.",
        ),
    ]


class ContrastOptions(_Fitting, _Drivers, _Shares, _Events, RunOptions, ReadOptions, total=False):
    pass


class CompareOptions(_RealPrices, _Drivers, _Events, RunOptions, ReadOptions, total=False):
    pass


class BatchOptions(_Fitting, RunOptions, ReadOptions, total=False):
    drivers: Annotated[
        "Driver | Mapping[str, Driver | Sequence[Driver]] | Sequence[Any] | None",
        Option(
            "Measured series whose effects are fitted too. A `Driver` serves every stock, unless "
            "its source is a table with a column of tickers, or a folder of files named by ticker. "
            "A mapping from tickers to drivers also gives each stock its own.",
            flag="--driver",
            flag_text="As for fit. A folder of files named by ticker, or a table with a column of "
            "tickers, gives each stock its own. May be repeated.",
            metavar="FILE[,OPTION=...]",
            form="drivers",
        ),
    ]
    shares: Annotated[
        "Mapping[str, float | str] | PathLike | float | None",
        Option(
            "Shares outstanding: a mapping by ticker, or a file with the columns ticker and "
            "shares.",
            flag_text="A table with the columns ticker and shares, to give rho in real time.",
            metavar="FILE",
        ),
    ]
    events: Annotated[
        "Mapping[str, Iterable[DateLike]] | Iterable[DateLike] | PathLike | None",
        Option(
            "Dates known in advance: a mapping by ticker, or a file with the columns ticker and "
            "date. Dates with no ticker go to every series.",
            flag_text="Dates known in advance, in the columns ticker and date.",
            metavar="FILE",
        ),
    ]


class CalibrateOptions(_Engines, _Inferring, _Drivers, _Scenario, RunOptions, total=False):
    model: Annotated[
        "str | Model | None",
        replace(
            MODEL,
            text='By default "drift", unless there is a `scenario`.',
            default=None,
            flag_text=f"{MODEL.flag_text}  [default: drift]",
        ),
    ]


class PriorPredictiveOptions(
    _Model,
    _Simulating,
    _Drivers,
    _Feedback,
    _Origins,
    _Scenario,
    _Shares,
    RunOptions,
    ReadOptions,
    total=False,
):
    pass


class TrainOptions(_Simulating, RunOptions, total=False):
    model: Annotated[
        "str | Model",
        replace(MODEL, text="A built-in model's name, or your own `Model`.", default="attention"),
    ]
    shares: Annotated[
        bool,
        Option("Train for fits that are given the shares outstanding, of daily prices.", False),
    ]
    shortest: Annotated[int, Option("The fewest steps to cover.", 59)]
    longest: Annotated[
        int, Option("The most steps to cover. The default is 25 years of trading every day.", 9200)
    ]
    simulations: Annotated[
        int,
        Option("Runs to learn from. A twentieth as many again are held out, to test on.", 900_000),
    ]
