"""One likelihood behind every route, and pilot rounds where it cannot be trusted."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import sentinfer
from sentinfer.models.priors import LogNormal

QUICK = {"method": "emcee", "checks": False}
SMALL = QUICK | {"simulations": 1000}


def gaps(one, other):
    """Between medians, in posterior sds."""
    first, second = (fit.summary().loc["emcee"] for fit in (one, other))
    return ((first["median"] - second["median"]).abs() / first["sd"])[["psi", "lambda", "rho"]]


def test_a_fit_a_batch_a_contrast_and_another_seed_agree(default, tmp_path):
    table = sentinfer.batch(
        {"TSLA": "example:TSLA", "FB": "example:FB"}, tmp_path / "b", checks=False
    )
    in_batch = sentinfer.load(tmp_path / "b" / table["folder"][0])
    other_seed = sentinfer.fit("example:TSLA", seed=2, **QUICK)
    side = sentinfer.contrast("example:FB", at="2015-01-01", checks=False).a
    alone = sentinfer.fit("example:FB", end="2014-12-31", seed=3, **QUICK)
    assert set(table["route"]) == {default.route, side.route} == {"pretrained"}
    assert (default.posteriors["emcee"].engine, default.simulations) == ("emcee", 0)
    for pair in ((default, in_batch), (default, other_seed), (side, alone)):
        assert gaps(*pair).max() < 4 * np.sqrt(np.pi / 3500)  # Two medians of as many draws.
        first, second = (fit.summary().loc["emcee", "sd"] for fit in pair)
        # lambda and rho are skewed, which doubles the usual error of an sd.
        assert np.abs(np.log(first / second))[:3].max() < 4 * 2 / np.sqrt(3500)
    assert "trained beforehand" in str(default)


def test_mcse_holds_the_error_of_training(default):
    table = default.summary().loc["emcee"]
    of_draws = np.sqrt(np.pi / 2 / table["ess_bulk"])
    assert 1.5 < (table["mcse"] / table["sd"] / of_draws).mean() < 8


@pytest.mark.parametrize("prior", [LogNormal(20, 0.3), stats.gamma(9, scale=2.5)])
def test_a_users_prior_multiplies_in(default, prior):
    """As by importance weights on the draws under the default one."""
    fit = sentinfer.fit("example:TSLA", priors={"lambda": prior}, **QUICK)
    usual = default.posteriors["emcee"].draws["lambda"].ravel()
    own = stats.lognorm(0.3, scale=20) if isinstance(prior, LogNormal) else prior
    weights = own.pdf(usual) / stats.lognorm(0.7, scale=30).pdf(usual)
    found = np.log(fit.posteriors["emcee"].draws["lambda"])
    error = found.std() * np.sqrt((weights**2).sum() / weights.sum() ** 2 + 1 / 3000)
    assert (fit.route, fit.converged) == ("pretrained", True)
    assert found.mean() == pytest.approx(np.average(np.log(usual), weights=weights), abs=4 * error)


def test_a_fixed_value_conditions_the_rest(default):
    logs = {k: np.log(default.posteriors["emcee"].draws[k]).ravel() for k in ("sigma_calm", "rho")}
    line = stats.linregress(logs["sigma_calm"], logs["rho"])
    fit = sentinfer.fit("example:TSLA", fixed={"sigma_calm": 0.06}, **QUICK)
    found = np.log(fit.posteriors["emcee"].draws["rho"])
    assert fit.route == "pretrained"
    expected = line.intercept + line.slope * np.log(0.06)
    assert found.mean() == pytest.approx(expected, abs=4 * found.std() * np.sqrt(4 / 3500))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"priors": {"rho": LogNormal(5, 3)}}, "the prior of rho reaches beyond"),
        ({"fixed": {"lambda": 2000}}, "lambda is fixed beyond"),
        ({"agents": 300}, "trained with agents 1000, and not 300"),
        ({"from_scratch": True}, "as --from-scratch asks"),
    ],
)
def test_what_they_were_not_trained_on_takes_pilot_rounds(options, reason, brief_fits):
    fit = sentinfer.fit("example:TSLA", end="2021-07", **SMALL | options)
    assert (fit.route, fit.simulations > 0) == ("pilot", True)
    assert reason in " ".join(str(fit).split())


def test_a_series_unlike_the_training_takes_pilot_rounds(tmp_path, brief_fits):
    table = sentinfer.simulate(120, model="attention")[["Date", "Close", "Volume"]]
    table["Volume"] *= np.where(np.arange(121) % 2, 1, 8)
    table["Close"] *= np.where(np.arange(121) % 2, 1, 1.03)
    fit = sentinfer.fit(table.drop(columns="Date"), model="attention", **SMALL)
    assert fit.route == "pilot"
    summary = json.loads((fit.save(tmp_path / "fit") / "summary.json").read_text())
    assert "for this series" in summary["route_note"]


def test_fitting_imports_no_training_library():
    """ArviZ 1 imports JAX wherever it is installed, so `.ci/check-install` fits without that."""
    code = (
        "import sys, sentinfer; fit = sentinfer.fit('example:TSLA', method='emcee', checks=False);"
        "print(fit.route, {'optax', 'sklearn', 'torch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "pretrained set()\n"


def test_ticks_are_not_taken_for_a_thin_market():
    table = sentinfer.simulate(750, model="attention", rho=3)[["Date", "Close", "Volume"]]
    ticked = table.assign(Close=table["Close"].round(1))
    assert (ticked["Close"].diff() == 0).sum() > 10
    fits = [sentinfer.fit(prices, **QUICK) for prices in (table, ticked)]
    assert gaps(*fits).max() < 0.25  # The rounding itself moves every return a little.
