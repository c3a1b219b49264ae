"""A user's own code: naming it on the command line, its randomness, and stopping it."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import sentinfer
from sentinfer.models import find_model
from simulator import Sentiments

PRIORS = {"sd": sentinfer.LogNormal(0.03, 0.5)}
SMALL = {"method": "emcee", "simulations": 1000, "checks": False}
FILE = """
import pathlib, time
import numpy as np
import sentinfer

pathlib.Path("imported").touch()

def walk(values, steps, rng):
    return np.exp(np.append(0, rng.normal(0, values["sd"], steps)).cumsum())

def slowly(values, steps, rng):
    if pathlib.Path("slow").exists():
        print("now", flush=True)
        time.sleep(0.5)
    return walk(values, steps, rng)

model = sentinfer.Model("walk", {"sd": sentinfer.LogNormal(0.03, 0.5)}, simulate=walk)
slow = sentinfer.Model("slow", model.priors, simulate=slowly)
"""


def walk(values, steps, rng):
    return np.exp(np.append(0, rng.normal(0, values["sd"], steps)).cumsum())


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "mine.py").write_text(FILE)
    yield tmp_path
    sys.modules.pop("mine", None)


def test_each_command_takes_a_file_or_a_module(mine, run, brief_fits):
    small = ["example:TSLA", "--end=2021-07", "--simulations=1000", "-q", "--json"]
    far = "--prior=sd=lognormal:0.015,0.5"  # The model's own is centred on TSLA's sd already.
    status, out, _ = run("fit", *small, far, "--method=emcee", "--model=mine.py:model", "--out=fit")
    sd = json.loads(out)["methods"]["emcee"]["parameters"]["sd"]
    real = np.diff(np.log(sentinfer.load("fit").series.prices)).std()
    assert status == 0
    assert real / 1.3 < sd["low"] < real < sd["high"] < 1.3 * real
    assert "--model=FILE.py:NAME" in (mine / "fit/report.html").read_text()
    assert '"walk"' in run("batch", *small, "--model=mine:model", "--no-checks", "--out=b")[1]
    assert run("calibrate", "--model=mine.py:model", "--runs=2", "--steps=60", *small[2:])[0] == 0
    out = run("compare", *small, "--models=constant", "--model=mine.py:model")[1]
    assert [*json.loads(out)["probabilities"]] == ["constant", "walk"]


def test_opening_a_result_runs_no_file(mine, run, brief_fits):
    model = sentinfer.Model("mine.py:model", PRIORS, simulate=walk)
    sentinfer.fit("example:TSLA", model=model, **SMALL | {"checks": True}).save("fit")
    assert run("diagnose", "fit")[0] == 0
    for command in (["forecast", "fit"], ["replay", "fit"], ["update", "fit"]):
        assert run(*command)[0] == 2
    with pytest.raises(sentinfer.InputError, match="does not hold its model's code"):
        sentinfer.load("fit").sensitivity()
    assert not (mine / "imported").exists()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent.py:model", "there is no file absent.py"),
        ("absent:model", "No module named 'absent'"),
        ("mine.py", "as in mine.py:model"),
        ("mine.py:other", "its models are model, slow"),
        ("mine.py:walk", "is a function, and not a sentinfer.Model"),
        ("broken.py:model", "raised ZeroDivisionError"),
    ],
)
def test_a_bad_name_is_explained(mine, run, name, cause):
    (mine / "broken.py").write_text("1 / 0")
    status, _, error = run("fit", "example:TSLA", "--model", name)
    assert (status, cause in error) == (2, True)


def test_a_simulator_that_seeds_itself_is_refused_before_any_job(tmp_path):
    calls = []

    def seeded(values, steps, rng):
        calls.append(1)
        return walk(values, steps, np.random.default_rng(7))

    model = sentinfer.Model("seeded", PRIORS, simulate=seeded)
    for job in (
        lambda: sentinfer.fit("example:TSLA", model=model),
        lambda: sentinfer.compare("example:TSLA", models=["drift", model]),
        lambda: sentinfer.calibrate(model=model, out=tmp_path / "c"),
        lambda: sentinfer.train(tmp_path / "t", model=model),
    ):
        with pytest.raises(sentinfer.InputError, match=r"same noise on every run.*seeds itself"):
            job()
    assert "same noise" in sentinfer.batch("example:TSLA", tmp_path / "b", model=model)["error"][0]
    assert len(calls) < 100


@pytest.mark.parametrize("kind", ["simulate", "sentiments"])
def test_one_that_cannot_be_repeated_is_named(kind, brief_fits):
    own = np.random.default_rng(1)
    functions = {
        "simulate": lambda values, steps, rng: walk(values, steps, own),
        "sentiments": lambda values, steps, rng: Sentiments(own.normal(0, values["sd"], steps)),
    }
    model = sentinfer.Model("stateful", PRIORS, **{kind: functions[kind]})
    fit = sentinfer.fit("example:TSLA", end="2021-07", model=model, **SMALL)
    assert any("cannot be repeated from its seed" in warning for warning in fit.warnings)


def test_volume_is_decided_from_a_valid_run():
    def fails_at_the_median(values, steps, rng):
        if values["sd"] < 0.04:
            return np.full(steps + 1, np.nan)
        return walk(values, steps, rng), rng.lognormal(0, 0.3, steps)

    assert find_model(sentinfer.Model("m", PRIORS, simulate=fails_at_the_median)).uses_volume


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_slow_simulator_and_keeps_the_finished_fits(mine):
    """A thread that went on through its chunk of 100 runs would keep Python alive for 50 s."""
    script = """
import pathlib, signal, threading, sentinfer, mine
from sentinfer.jobs import batching
from sentinfer.store.journal import Journal
signal.signal(signal.SIGINT, signal.default_int_handler)
put, fit, saved = Journal.put, batching.fit_series, threading.Event()
Journal.put = lambda *given: (put(*given), pathlib.Path("slow").touch(), saved.set())

def after_the_first(start, *rest, **more):  # The others might all end while it is being saved.
    assert start.plan.series.labels[0] == "2021-03-23" or saved.wait(300)
    return fit(start, *rest, **more)

batching.fit_series = after_the_first
sentinfer.batch("example:TSLA", "b", window=84, every=40, model=mine.slow, simulations=1000, jobs=2)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], cwd=mine, **pipes) as process:
        try:
            assert process.stdout.readline().startswith("now")
            time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0].count("now") <= 8
        finally:
            process.kill()
    assert list(mine.glob("b/done/*.json"))
