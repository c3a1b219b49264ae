import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.store.bank import read_bank
from simulator import Sentiments

pytestmark = pytest.mark.usefixtures("brief_module")

SMALL = {"model": "drift", "simulations": 1000, "checks": False}


@pytest.fixture(scope="module")
def series():
    return {f"s{steps}": sentinfer.simulate(steps, seed=steps) for steps in (117, 126, 136)}


@pytest.fixture(scope="module")
def made(series, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    return folder, sentinfer.batch(series, folder / "batch", bank=folder / "bank", **SMALL)


@pytest.fixture
def bank(made, tmp_path):
    return shutil.copytree(made[0] / "bank", tmp_path / "bank")


def fit_with(bank, prices, **options):
    return sentinfer.fit(prices, method="emcee", bank=bank, progress=True, **SMALL | options)


def test_nearby_lengths_share_one_bank_and_keep_their_rows(made):
    (kept,) = (made[0] / "bank").iterdir()
    assert {path.name for path in kept.iterdir()} == {"bank.json", "arrays.npz"}
    assert made[1]["rows"].tolist() == [118, 127, 137]


def test_a_kept_bank_gives_the_numbers_of_a_new_one(made, series, bank, tmp_path, monkeypatch):
    monkeypatch.setattr("sentinfer.inference.amortised.simulate_table", None)
    again = sentinfer.batch(series, tmp_path / "again", bank=bank, **SMALL)
    pd.testing.assert_frame_equal(again, made[1])
    assert fit_with(bank, series["s126"]).estimates["emcee"]["rho"].median == made[1]["rho"][1]


def test_the_direct_draws_follow_the_learned_density(bank):
    posterior = read_bank(next(bank.iterdir())).posterior
    learned, z = np.full(5, 0.3), Gaussian.standard(5).draw(6, np.random.default_rng(1))
    gap = posterior(learned[None], z) + 0.5 * posterior.at(learned).squared_distance(z)
    assert np.ptp(gap) < 1e-6


@pytest.mark.parametrize("file", ["bank.json", "arrays.npz"])
def test_a_damaged_bank_is_not_used(made, series, bank, capsys, file):
    (path,) = bank.glob(f"*/{file}")
    path.write_bytes(damaged := path.read_bytes()[:-40])
    assert fit_with(bank, series["s126"]).estimates["emcee"]["rho"].median == made[1]["rho"][1]
    assert "is damaged" in capsys.readouterr().err
    assert (len(list(bank.iterdir())), path.read_bytes()) == (2, damaged)


def test_other_priors_get_a_bank_of_their_own(series, bank, capsys):
    fit_with(bank, series["s126"], priors={"rho": "lognormal:12,0.5"})
    assert "differs in its priors" in capsys.readouterr().err
    assert len(list(bank.iterdir())) == 2


def test_a_users_model_is_known_by_what_it_does(series, tmp_path, capsys):
    def model(news):
        priors = {"rho": stats.lognorm(0.5, scale=10)}
        return sentinfer.Model("own", priors, lambda v, *_: Sentiments(0, news, v["rho"]))

    for news in (10, 10, 20):
        fit_with(tmp_path, series["s117"], model=model(news))
    assert capsys.readouterr().err.count("Making one") == 2


def test_a_trend_does_not_cost_a_stock_its_bank(root):
    fb = sentinfer.read_prices(root / "data/FB.csv")
    keys = [Prepared(fb, Options(rate=rate)).plan().length_range.key for rate in (0, 0.002, 0.02)]
    assert keys[0] == keys[1] != keys[2]


def test_prices_keep_pace_with_cash_under_attention():
    """A lag would be rate / (0.63 sigma), which is about 0.06."""
    level, grown = (
        np.log(sentinfer.simulate(500, model="attention", rate=rate)["Close"])
        for rate in (0, 0.002)
    )
    assert abs((grown - level - np.arange(501) * np.log(1.002)).mean()) < 0.02


def test_unchecked_fits_never_claim_to_fit(made, run):
    folder, table = made
    assert set(table["checks"]) == {"unchecked"}
    assert not list(folder.rglob("*.png"))
    saved = folder / "batch" / table["folder"][0]
    fit = sentinfer.load(saved)
    assert (fit.checked, fit.fits_prices, fit.fits_volume) == (False, None, None)
    assert float(fit.to_arviz()["posterior"]["rho"].median()) == table["rho"][0]
    assert "is unchecked" in str(fit)
    assert json.loads(run("diagnose", saved, "--json")[1])["fits_prices"] is None
    for job in (
        fit.sentiment,
        fit.plot,
        lambda: fit.update([1.0]),
        lambda: sentinfer.forecast(fit),
    ):
        with pytest.raises(sentinfer.InputError, match="without --no-checks"):
            job()


def test_a_later_run_completes_them(made, series, bank, tmp_path):
    out = shutil.copytree(made[0] / "batch", tmp_path / "batch")
    table = sentinfer.batch(series, out, bank=bank, **SMALL | {"checks": True})
    assert "unchecked" not in set(table["checks"])
    assert table["rho"].equals(made[1]["rho"])
    assert not list(out.rglob("*.npz"))
    assert sentinfer.batch(series, out, bank=bank, **SMALL).equals(table)


def test_the_command_fits_without_checks(bank, series, run, tmp_path):
    series["s126"].to_csv(tmp_path / "s.csv")
    options = "--model=drift", "--method=emcee", "--simulations=1000", "--no-checks"
    status, out, _ = run("fit", "s.csv", *options, "--bank", bank, "--out", "fit")
    assert (status, "unchecked" in out, "report.html" in out) == (0, True, False)
    assert "--bank needs a folder" in run("fit", "s.csv", *options, "--bank", "s.csv")[2]


def test_a_damaged_bank_is_told_of_with_the_result(series, bank):
    next(bank.glob("*/arrays.npz")).write_bytes(b"")
    fit = sentinfer.fit(series["s126"], method="emcee", bank=bank, progress=False, **SMALL)
    assert sum("is damaged" in warning for warning in fit.to_dict()["warnings"]) == 1


def test_direct_draws_claim_no_chain(made, quick):
    folder, table = made
    fit = sentinfer.load(folder / "batch" / table["folder"][0])
    about = fit.to_dict()["methods"]["emcee"]
    assert (set(table["route"]), fit.to_dict()["route"], about["engine"]) == (
        {"bank"},
        "bank",
        "direct",
    )
    assert about["diagnostics"]["acceptance"] is None
    assert fit.summary().loc["emcee", ["r_hat", "ess_bulk"]].isna().all(axis=None)
    assert (fit.converged, "emcee" in str(replace(fit, warnings=[], findings=()))) == (True, False)
    assert (quick.route, quick.to_dict()["methods"]["emcee"]["engine"]) == ("pilot", "emcee")
