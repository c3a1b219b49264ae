"""Every pair of the options of fit, batch and update works together, or is clearly refused.

The pairs that are refused are listed, and each is tried alone. A few seeded runs cover the rest.
An option that has no value here is tried with one from its declaration.
"""

import itertools
import json
import random
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.cli import cli
from sentinfer.jobs import sensitivity as refitting
from sentinfer.options.declaring import options_of
from sentinfer.runtime.effort import effort, spending

pytestmark = pytest.mark.usefixtures("brief_module")

READING = {
    "ticker": "FB",
    "column": "Close",
    "date-column": "Date",
    "volume-column": "Volume",
    "date-format": "%Y-%m-%d",
    "decimal": ".",
    "encoding": "utf-8",
    "start": "2016-01-05",
    "returns": "simple",
    "sheet": "prices",
    "calendar": "XNYS",
    "stamped": "end",
    "jumps": "2016-01-28=real,benchmark:2016-02-01=real",
}
OUTPUT = {"json": None, "quiet": None}
MODEL = {
    "method": "both",
    "model": "drift",
    "prior": "rho=lognormal:8,0.6",
    "fix": "lambda=20",
    "agents": 800,
    "sigma-calm": 0.04,
    "rate": 0.0005,
    "no-volume": None,
    "shares": "2.9B",
    "no-ohlc": None,
    "events": "events.csv",
    "balance": "2016-02-01",
    "benchmark": "index.csv",
    "benchmark-column": "Close",
    "driver": "driver.csv,on=sigma",
    "feedback": None,
    "draws": 800,
    "bank": "bank",
    "from-scratch": None,
    "no-checks": None,
    "seed": 3,
    "jobs": 1,
    "end": "2016-04-20",
}
OPTIONS = {
    "fit": READING
    | OUTPUT
    | MODEL
    | {"scenario": "scenario.toml", "overwrite": None, "sensitivity": None},
    "batch": READING | OUTPUT | MODEL | {"window": 66, "every": 30, "overwrite": None},
    "update": READING
    | OUTPUT
    | {
        "end": "2016-05-04",
        "overwrite": None,
        "driver": "driver.csv",
        "benchmark": "index.csv",
        "benchmark-column": "Close",
    },
}
# --simulations and --out are in every run, tests/runtime has the cluster, and tests/report --plots.
ELSEWHERE = {"simulations", "out", "scheduler", "plots"}
SLOW = {"method", "sensitivity"}
NEEDS = {"every": "window", "benchmark-column": "benchmark"}
REFUSED = {
    ("shares", "agents"): "leave out --agents",
    ("shares", "no-volume"): "needs volume",
    ("shares", "model"): "needs the attention model",
    ("shares", "scenario"): "needs the attention model",
    ("events", "model"): "needs the attention model",
    ("events", "scenario"): "needs the attention model",
    ("balance", "scenario"): "needs a built-in model",
    ("driver", "scenario"): "cannot use a driver",
    ("feedback", "scenario"): "cannot use --feedback",
    ("sensitivity", "scenario"): "cannot go with --sensitivity",
    ("model", "scenario"): "give one of them",
    ("returns", "column"): "holds prices or ratios: omit --returns",
}
# What a saved fit shows when it was given the option.
EFFECTS = {
    "method": lambda fit: "abc" in fit.posteriors or "ABC was not run" in str(fit.warnings),
    "model": lambda fit: fit.model == "drift" and fit.model_reason is None,
    "scenario": lambda fit: "scenario" in fit.settings,
    "prior": lambda fit: fit.parameters.priors["rho"] == sentinfer.LogNormal(8, 0.6),
    "fix": lambda fit: fit.parameters.fixed["lambda"] == 20,
    "agents": lambda fit: fit.market.agents == 800,
    "sigma-calm": lambda fit: fit.market.sigma_calm == 0.04,
    "rate": lambda fit: fit.market.rate == 0.0005,
    "no-volume": lambda fit: "volume" not in fit.settings,
    "shares": lambda fit: fit.settings["shares"] == 2.9e9,
    "no-ohlc": lambda fit: fit.settings["ohlc"] is False and "reads_bars" not in fit.settings,
    "events": lambda fit: fit.settings["events"],
    "balance": lambda fit: fit.settings["balance"] == "2016-02-01",
    "benchmark": lambda fit: fit.beta is not None,
    "driver": lambda fit: list(fit.effects()["on"]) == ["sigma"],
    "feedback": lambda fit: fit.feedback and "trend" in fit.parameters.priors,
    "draws": lambda fit: fit.settings["draws"] == 800,
    "from-scratch": lambda fit: fit.settings["from_scratch"] and fit.route == "pilot",
    "no-checks": lambda fit: not fit.checked,
    "sensitivity": lambda fit: fit.to_dict()["sensitivity"],
    "seed": lambda fit: fit.seed == 3,
    "window": lambda fit: len(fit.series) == 66,
    "start": lambda fit: fit.series.labels[0] >= "2016-01-05",
    "end": lambda fit: fit.series.labels[-1] <= "2016-04-20",
    "returns": lambda fit: fit.series.price_column == "Return",
}
SCENARIO = """
steps = 70
rho = { name = "rho", prior = "lognormal:10,0.5" }
lambda = { name = "lambda", prior = "lognormal:15,0.5" }
"""


def any_value(option):
    if option.type is bool:
        return None
    candidates = [option.example, option.default, *option.choices]
    return next((value for value in candidates if value is not None), "declare an example")


for command in ("fit", "batch"):
    for option in options_of(getattr(sentinfer, command)).values():
        if option.flag and option.flag[2:] not in ELSEWHERE:
            OPTIONS[command].setdefault(option.flag[2:], any_value(option))


def covering(names):
    """Sets of options, such that every pair that is not refused is in one of them."""
    rng, refused = random.Random(1), set(map(frozenset, REFUSED))
    left = set(map(frozenset, itertools.combinations(names, 2))) - refused

    def any_set():
        chosen = []
        for name in rng.sample(names, len(names)):
            if not any(frozenset((name, other)) in refused for other in chosen):
                chosen.append(name)
        return sorted(chosen)

    def gain(chosen):
        return sum(map(set(chosen).issuperset, left))

    kinds = []  # Of fit. A second run of one kind differs only in how its prices are read.
    while left:
        best = max((any_set() for _ in range(50)), key=gain)
        quicker = [name for name in best if name not in SLOW]
        if (kind := set(best) - set(READING)) in kinds and gain(quicker) == gain(best):
            best = quicker
        kinds.append(kind)
        left = {pair for pair in left if not pair <= set(best)}
        yield best


def runs():
    """Also without the options that switch work off, which would hide the others' faults."""
    for command, options in OPTIONS.items():
        full = [
            name for name in options if name not in ("no-checks", "json", "bank", "from-scratch")
        ]
        for chosen in (*covering(list(options)), next(covering(full))):
            yield pytest.param(command, chosen, id=f"{command}-{len(chosen)}")


@pytest.fixture(scope="module")
def files(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    table = pd.read_csv(root / "data/FB.csv").query("'2016-01' < Date < '2016-05-06'")
    table = table.assign(Ticker="FB", Return=table["Close"].pct_change())
    table.to_excel(folder / "later.xlsx", sheet_name="prices", index=False)
    table.iloc[:-7].to_excel(folder / "FB.xlsx", sheet_name="prices", index=False)
    table["Date"][5::12].to_csv(folder / "events.csv", index=False)
    (folder / "scenario.toml").write_text(SCENARIO)
    index = sentinfer.simulate(len(table) - 1, model="attention")[["Close", "Volume"]]
    index.set_axis(table["Date"]).to_csv(folder / "index.csv")
    noise = np.random.default_rng(1).normal(size=len(table))
    pd.DataFrame({"Date": table["Date"], "mood": noise}).to_csv(folder / "driver.csv", index=False)
    options = {"model": "constant", "simulations": 1000, "benchmark": folder / "index.csv"}
    options["drivers"] = sentinfer.Driver(folder / "driver.csv", "sigma")
    sentinfer.batch(folder / "FB.xlsx", folder / "batch", **options)
    return folder


@pytest.fixture
def run_with(files, run, tmp_path, monkeypatch):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    choices = refitting._choices  # The first four are windows, which differ only in their rows.
    monkeypatch.setattr(refitting, "_choices", lambda *given: [*choices(*given)][3:])

    def command_line(command, names, *sources):
        values = {name: OPTIONS[command][name] for name in names}
        values |= {NEEDS[name]: OPTIONS[command][NEEDS[name]] for name in names if name in NEEDS}
        flags = [f"--{name}" + ("" if x is None else f"={x}") for name, x in values.items()]
        effort = ["--simulations=1000"] * (command != "update")
        shutil.rmtree("out", ignore_errors=True)
        return run(command, *(sources or ["FB.xlsx"]), *flags, *effort, "--out=out")

    return command_line


@pytest.mark.parametrize("command", OPTIONS)
def test_no_option_is_left_out(command):
    flags = {
        flag[2:] for each in cli.commands[command].params for flag in each.opts if flag[:2] == "--"
    }
    assert flags - ELSEWHERE == set(OPTIONS[command])


@pytest.fixture
def briefer():
    """Most of these fits take pilot rounds in some twenty dimensions, and no figure is read."""
    with spending(replace(effort(), narrowing_rounds=0, regression_iterations=1)):
        yield


@pytest.mark.parametrize(("command", "names"), list(runs()))
def test_options_work_together(run_with, tmp_path, command, names, briefer):
    fit = f"batch/{pd.read_csv('batch/batch.csv')['folder'][0]}"
    for sources in [("batch", "later.xlsx"), (fit, "later.xlsx")] if command == "update" else [()]:
        status, out, error = run_with(command, names, *sources)
        assert status == 0, error
        assert json.loads(out) if "json" in names else out
        saved = [sentinfer.load(path.parent) for path in tmp_path.glob("out/**/summary.json")]
        assert saved
        if saved[0].checked:  # Of a report's pictures, only this one depends on the options.
            assert saved[0].plot("history")._repr_png_().startswith(b"\x89PNG")
        for result in saved:
            assert result.series.labels[-1] in str(result)
            assert (result.since_fit is not None) == (command == "update")
            if command == "update":
                last = "2016-05-04" if "end" in names else "2016-05-05"
                assert result.series.labels[-1] == last
            else:
                ignored = [name for name in EFFECTS if name in names and not EFFECTS[name](result)]
                assert not ignored
            if result.checked and "scenario" not in names:
                later = result.update("later.xlsx")
                assert sentinfer.forecast(later, horizon=1, paths=400).summary()["var_95"][1] > 0


@pytest.mark.parametrize("command", ["fit", "batch"])
def test_the_other_pairs_are_refused_by_name(run_with, command):
    for pair, cause in REFUSED.items():
        if set(pair) <= set(OPTIONS[command]):
            status, out, error = run_with(command, pair)
            assert (status, cause in " ".join((out + error).split())) == (2, True), pair
