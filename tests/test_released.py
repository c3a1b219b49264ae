"""What was released keeps working: later work may add to it, and never remove or rename.

`formats/*/surface*.txt` have a line for each thing that a release added. To list a new release's,
run this file as a script, in an empty folder.
"""

import contextlib
import dataclasses
import enum
import inspect
import io
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import xarray as xr

import sentinfer
import simulator
from sentinfer.cli import cli, main

ROOT = Path(__file__).parent.parent
FIT = "TSLA.csv --end 2021-06-30 --simulations 1000 -q"
JOBS = {
    "inspect": "inspect TSLA.csv --json",
    "fit": f"fit {FIT} --model drift --fix lambda=9 --draws 400 --json --out fit",
    "activity": f"fit {FIT} --model activity --method emcee --json --out activity",
    "attention": f"fit {FIT} --model attention --method emcee --json --out attention",
    "volume": "forecast attention --json --out volume",
    "truths": "simulate --model attention --steps 9 --out truths/prices.csv",
    "diagnose": "diagnose fit --json",
    "forecast": "forecast fit --json --out forecast",
    "compare": f"compare {FIT} --models constant,drift --json --out compare",
    "updated": "update attention TSLA.csv --end 2021-07-02 --json --out updated",
    "contrast": "contrast attention updated --json --out contrast",
    "unchecked": f"fit {FIT} --model drift --method emcee --no-checks --json --out unchecked",
    "batch": f"batch {FIT} --model drift --window 70 --json --out batch",
    "net": f"batch {FIT} --model attention --benchmark INDEX.csv --json --out net",
    "portfolio": "forecast net --scale rho=2 --horizon 2 --paths 400 --json --out portfolio",
    "backtest": "backtest net --end 2021-07-06 --paths 400 -q --json --out backtest",
    "replay": "replay attention --draws 10 -q --json --out replay",
    "calibrate": "calibrate --steps 60 --runs 2 --simulations 1000 -q --json --out calibrate",
    "simulate": "simulate --steps 9 --plot --out simulate/prices.csv",
    "scenario": "simulate --scenario four-groups --steps 9 --runs 2 --plot --out scenario",
}


def arguments(label, function):
    """Each argument, with its place if it can be given by position, and whether it is needed."""
    with contextlib.suppress(ValueError):  # Errors have no signature.
        for place, (name, given) in enumerate(inspect.signature(function).parameters.items()):
            if name.startswith("_"):
                continue
            needed = given.default is given.empty and "VAR" not in given.kind.name
            yield f"{label}({name})"
            yield from [f"{label}({name}) at {place}"] * (given.kind is given.POSITIONAL_OR_KEYWORD)
            yield f"{label}({name}) is {'needed' if needed else 'optional'}"


def members(label, value):
    yield label
    if inspect.ismodule(value):
        for name, item in vars(value).items():
            if name[0] != "_" and getattr(item, "__module__", "").startswith(value.__name__):
                yield from members(f"{label}.{name}", item)
    elif callable(value):
        yield f"{label} in {value.__module__}"
        if not isinstance(value, enum.EnumType):  # Its signature is Python's, and varies with it.
            yield from arguments(label, value)
    if inspect.isclass(value):
        if dataclasses.is_dataclass(value):
            names = (field.name for field in dataclasses.fields(value))
            yield from (f"{label}.{name}" for name in names if name[0] != "_")
        ours = [kind for kind in value.__mro__ if kind.__module__.startswith(("sent", "simu"))]
        for name in {name for kind in ours for name in vars(kind) if name[0] != "_"}:
            yield f"{label}.{name}"
            if callable(method := getattr(value, name, None)) and inspect.isroutine(method):
                yield from arguments(f"{label}.{name}", method)


def python_surface():
    for package in (sentinfer, simulator):
        for name in package.__all__:
            yield from members(f"{package.__name__}.{name}", getattr(package, name))
    for name, command in cli.commands.items():
        for option in command.params:
            yield from (f"sentinfer {name} {flag}" for flag in option.opts)


def keys(label, value):
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{label}.{key}"
        yield from keys(f"{label}.{key}", item)
    for item in value if isinstance(value, list) else ():
        named = isinstance(item, dict) and "p_value" in item
        yield from keys(f"{label}[{item['name'] if named else ''}]", item)


def contents(path):
    label = re.sub(r"-[0-9a-f]{12}|\d{6}", "", path.as_posix())
    yield label
    if path.suffix == ".json":
        yield from keys(label, json.loads(path.read_text()))
    elif path.suffix == ".csv":
        yield from (f"{label}: {column}" for column in pd.read_csv(path))
    elif path.suffix == ".nc":
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            for node in tree.subtree:
                yield from (f"{label}: {node.path} {n}" for n in (*node.variables, *node.attrs))


def written_surface():
    dates = pd.read_csv(shutil.copy(ROOT / "data/TSLA.csv", "."))["Date"]
    index = sentinfer.simulate(len(dates) - 1, model="attention")[["Close", "Volume"]]
    index.set_axis(dates).to_csv("INDEX.csv")
    for name, command in JOBS.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main(command.split())
        yield from keys(f"{name} --json", json.loads(printed.getvalue() or "null"))
        for path in Path(name).rglob("*.*"):
            yield from contents(path)
    tables = {
        "FitResult.summary": sentinfer.load("fit").summary(),
        "FitResult.sentiment": sentinfer.load("activity").sentiment(),
        "Forecast.summary": sentinfer.forecast("fit").summary(),
        "simulate": sentinfer.simulate(9),
    }
    for name, table in tables.items():
        yield from (f"{name}(): {column}" for column in (*table.index.names, *table))


def released_surface():
    listings = ROOT.glob("tests/formats/*/surface*.txt")
    return {line for listing in listings for line in listing.read_text().splitlines()}


def test_nothing_released_is_gone(tmp_path, monkeypatch, brief_fits):
    monkeypatch.chdir(tmp_path)
    # The listings hold the keys of these two findings, which would otherwise come only by chance.
    monkeypatch.setattr("sentinfer.checks.convergence._HELD_OUT_LIMIT", 0)
    monkeypatch.setattr("sentinfer.checks.convergence.FEWEST_EFFECTIVE_DRAWS", 10_000)
    now, released = {*python_surface(), *written_surface()}, released_surface()
    assert released
    # An argument that was needed may become optional.
    now |= {line.replace("is optional", "is needed") for line in now} & released
    assert sorted(released - now) == []
    # A new argument of a released function must be optional.
    new = [line for line in now - released if line.endswith("is needed")]
    assert [line for line in new if line.partition("(")[0] in released] == []


if __name__ == "__main__":
    print(*sorted({*python_surface(), *written_surface()} - released_surface()), sep="\n")
