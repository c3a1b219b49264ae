"""Fits without checks, and what a batch does where no trained networks cover it."""

import json
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pytest

import sentinfer
from sentinfer.jobs.batching.advice import training_advice
from sentinfer.jobs.batching.tasks import Task
from sentinfer.jobs.training import experiments_for
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.preparation.training_design import Design
from sentinfer.store.starts import from_networks

pytestmark = pytest.mark.usefixtures("brief_module")

SMALL = {"model": "drift", "simulations": 1000, "checks": False}


@pytest.fixture(scope="module")
def series():
    return {f"s{steps}": sentinfer.simulate(steps, seed=steps) for steps in (117, 136)}


@pytest.fixture(scope="module")
def made(series, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    return folder, sentinfer.batch(series, folder / "batch", **SMALL)


@pytest.mark.parametrize("bank", ["tests/formats/1", "absent"])
def test_a_bank_without_networks_changes_nothing_and_says_so(series, root, bank):
    fit = sentinfer.fit(series["s117"], method="emcee", bank=root / bank, **SMALL)
    usual = sentinfer.fit(series["s117"], method="emcee", **SMALL)
    assert fit.summary().equals(usual.summary())
    (warning,) = set(fit.warnings) - set(usual.warnings)
    assert "holds no networks" in warning
    assert not (root / "absent").exists()


@pytest.mark.parametrize("has_table", [True, False], ids=["finished", "interrupted"])
def test_a_batch_keeps_the_fits_that_it_made_from_a_bank(series, tmp_path, monkeypatch, has_table):
    with monkeypatch.context() as patch:
        patch.setattr(Task.__init__, "__defaults__", (True,))
        first = sentinfer.batch(series, tmp_path, **SMALL)
    if not has_table:
        (tmp_path / "batch.csv").unlink()
        (tmp_path / "rows.json").unlink()
    monkeypatch.setattr("sentinfer.jobs.batching.fit_series", None)
    assert sentinfer.batch(series, tmp_path, **SMALL).equals(first)


def routed(series, **options):
    prices = [sentinfer.read_prices(each) for each in series.values()]
    return [from_networks(Prepared(each, Options(**options)).plan()) for each in prices]


@pytest.mark.parametrize(
    "options",
    [
        {"model": "activity", "priors": {"rho": "lognormal:12,0.5"}, "fixed": {"lambda": 20}},
        {"model": "attention", "agents": 300, "rate": 0.001, "volume": False},
    ],
    ids=["priors", "market"],
)
def test_a_large_batch_is_given_a_command_that_covers_it(series, options, run, monkeypatch):
    fits, asked = routed(series, **options), {}
    monkeypatch.setattr(sentinfer, "train", lambda bank, **given: asked.update(given) or [])
    assert run(*shlex.split(training_advice(20 * fits).splitlines()[-1])[1:])[0] == 0
    lengths = asked["shortest"], asked["longest"]
    design = Design.of(experiments_for(Options.of(asked), lengths[0])[0], lengths, 0, 1)
    for fit in fits:
        assert design.is_of(fit.plan.experiment)
        assert design.why_not_covered(fit.plan.experiment, fit.plan.return_sd) is None


def test_only_a_batch_that_would_gain_is_told_to_train(series, tmp_path, monkeypatch, capsys):
    assert training_advice(19 * routed(series, model="activity")) is None
    assert training_advice(20 * routed(series, model="activity", from_scratch=True)) is None
    monkeypatch.setattr("sentinfer.jobs.batching.advice._FEWEST_FITS", 2)
    sentinfer.batch(series, tmp_path, progress=True, **SMALL | {"model": "activity"})
    assert "sentinfer train --bank=networks --model=activity" in capsys.readouterr().err


def test_prices_keep_pace_with_cash_under_attention():
    """A lag would be rate / (0.63 sigma), or about 0.06. The mean of these runs errs by 0.004."""

    def log_prices(rate):
        runs = [sentinfer.simulate(500, model="attention", rate=rate, seed=k) for k in range(16)]
        return np.log([run["Close"] for run in runs])

    lags = log_prices(0.002) - log_prices(0) - np.arange(501) * np.log(1.002)
    assert abs(lags.mean()) < 0.02


def test_unchecked_fits_never_claim_to_fit(made, run):
    folder, table = made
    assert set(table["checks"]) == {"unchecked"}
    assert not list(folder.rglob("*.png"))
    saved = folder / "batch" / table["folder"][0]
    fit = sentinfer.load(saved)
    assert (fit.checked, fit.fits_prices, fit.fits_volume) == (False, None, None)
    assert float(fit.to_arviz()["posterior"]["rho"].median()) == table["rho"][0]
    assert "not known whether the drift model fits" in str(fit)
    assert json.loads(run("diagnose", saved, "--json")[1])["fits_prices"] is None
    for job in (
        fit.sentiment,
        fit.plot,
        lambda: fit.update([1.0]),
        lambda: sentinfer.forecast(fit),
    ):
        with pytest.raises(sentinfer.InputError, match="without --no-checks"):
            job()


def test_a_later_run_completes_them(made, series, tmp_path):
    out = shutil.copytree(made[0] / "batch", tmp_path / "batch")
    table = sentinfer.batch(series, out, **SMALL | {"checks": True})
    assert "unchecked" not in set(table["checks"])
    assert table["rho"].equals(made[1]["rho"])
    assert not list(out.rglob("*.npz"))
    assert sentinfer.batch(series, out, **SMALL).equals(table)


def test_the_command_fits_without_checks(series, run, tmp_path):
    series["s117"].to_csv(tmp_path / "s.csv")
    options = "--model=drift", "--method=emcee", "--simulations=1000", "--no-checks"
    status, out, _ = run("fit", "s.csv", *options, "--out", "fit")
    assert (status, "unchecked" in out, "report.html" in out) == (0, True, False)
    assert "--bank needs a folder" in run("fit", "s.csv", *options, "--bank", "s.csv")[2]


def test_direct_draws_claim_no_chain(series, quick, tmp_path):
    table = sentinfer.batch(series["s117"], tmp_path, **SMALL | {"model": "attention"})
    fit = sentinfer.load(tmp_path / table["folder"][0])
    about = fit.to_dict()["methods"]["emcee"]
    assert (table["route"][0], fit.route, about["engine"]) == ("pretrained", "pretrained", "direct")
    assert about["diagnostics"]["acceptance"] is None
    assert fit.summary().loc["emcee", ["r_hat", "ess_bulk"]].isna().all(axis=None)
    assert (fit.converged, "emcee" in str(replace(fit, warnings=[], findings=()))) == (True, False)
    assert (quick.route, quick.to_dict()["methods"]["emcee"]["engine"]) == ("pretrained", "emcee")
