import json
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest


def test_help_imports_nothing_heavy():
    script = "import sys, sentinfer.cli as c; c.main(['fit', '--help']); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "--method" in output
    assert not {"numpy", "pandas", "numba", "pymc", "arviz", "matplotlib"} & set(output.split())


def test_simulate_then_fit_as_a_user_would(run, tmp_path):
    assert (
        run("simulate", "--steps=120", "--psi=0.2", "--lambda=inf", "--out=sim.csv", "--plot")[0]
        == 0
    )
    table = pd.read_csv("sim.csv")
    assert list(table) == ["Date", "Close", "Volume", "true_psi", "true_news"]
    assert (len(table), table["true_psi"].iloc[-1], table["true_news"].sum()) == (121, 0.2, 0)
    assert run("simulate", "--out=sim.csv")[0] == 2

    command = "fit sim.csv --method abc --from-scratch --simulations 1000 --draws 400 --json"
    done = subprocess.run(
        [sys.executable, "-m", "sentinfer", *command.split()], capture_output=True, text=True
    )
    (folder,) = (tmp_path / "results").iterdir()
    assert done.returncode == 0
    assert done.stdout == (folder / "summary.json").read_text()
    assert list(json.loads(done.stdout)["methods"]) == ["abc"]
    assert {"posterior.nc", "trace.png", "pair.png", "report.html"} <= {
        p.name for p in folder.iterdir()
    }
    ours = ("Simulating", "Sampling", "Checking", "Warning: ", "Saved to")
    assert all(line.startswith(ours) for line in done.stderr.splitlines())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method mcmc", "'mcmc' is not one of"),
        ("--model garch", "no model 'garch'"),
        ("--seed -1", "seed must be"),
        ("--jobs 0", "jobs must be"),
        ("--agents 1", "agents must be"),
        ("--sigma-calm nan", "sigma_calm must be"),
        ("--rate 2", "rate must be"),
        ("--fix rho=-1", "rho must be"),
        ("--fix rho", "expected NAME=NUMBER"),
        ("--fix tau=1", "no parameter 'tau'"),
        ("--prior rho=normal:10,5", "rho must be positive"),
        ("--prior rho=gamma:1,2", "cannot read the prior"),
        ("--prior psi=uniform:2,1", "upper bound"),
        ("--prior psi=normal:0,1 --fix psi=0", "both fixed and given a prior"),
        ("--start 03/04/2021", "such as 2020-01-31"),
        ("--start 2030-01-01", "runs from 2021-03-23 to 2022-03-23"),
        ("--end 2021-04", "at least 60"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, root, arguments, message):
    status, out, error = run("fit", root / "data/TSLA.csv", *arguments.split())
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stage", ["Simulating markets", "Sampling with ABC"])
def test_ctrl_c_stops_a_fit_and_leaves_nothing(root, tmp_path, stage):
    script = f"""
import signal, sentinfer.cli, sentinfer.runtime.workers as w
signal.signal(signal.SIGINT, signal.default_int_handler)
w.Progress.start = lambda self, label, total: setattr(self, 'label', label)
def advance(self, units=1):
    if self.label == {stage!r}:
        self.label = print('now', flush=True)
w.Progress.advance = advance
sentinfer.cli.main()"""
    more = ["--from-scratch", "--simulations=1000000"] * ("markets" in stage)
    arguments = ["fit", root / "data/TSLA.csv", "--method=abc", "--draws=40000", "--quiet", *more]
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert process.stdout.readline() == "now\n"
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=30) == 130
        finally:
            process.kill()
        assert process.stderr.read().strip() == "Interrupted."
    assert not list(tmp_path.iterdir())


def test_ctrl_c_that_a_library_swallows_still_stops_the_job_and_spares_its_clean_up():
    script = """
import signal, time, sentinfer.cli
signal.signal(signal.SIGINT, signal.default_int_handler)
@sentinfer.cli.cli.command()
def job():
    type('Doomed', (), {'__del__': lambda self: signal.raise_signal(signal.SIGINT)})()
    try:
        signal.raise_signal(signal.SIGINT)
    except BaseException:
        print('swallowed', flush=True)
    try:
        for _ in range(2000):
            time.sleep(0.01)
    finally:
        signal.raise_signal(signal.SIGINT)
        print('cleaned up', flush=True)
sentinfer.cli.main()"""
    done = subprocess.run([sys.executable, "-c", script, "job"], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split("\n")) == (130, ["swallowed", "cleaned up", ""])
    assert done.stderr.strip() == "Interrupted."


@pytest.mark.parametrize("use", ["-m sentinfer simulate", "-c __import__('sentinfer').fit"])
def test_a_users_own_simulator_module_is_named(tmp_path, use):
    (tmp_path / "simulator.py").write_text("print('mine ran')")
    done = subprocess.run(
        [sys.executable, *use.split()], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode > 0, done.stdout) == (True, "")
    assert "simulator.py hides sentinfer's own package" in done.stderr
