"""Priors and summaries that the user brings."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import sentinfer
from sentinfer.models.foreign_priors import as_priors
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.runtime.compat import pymc_in_python
from simulator import Sentiments

SCORES = np.linspace(-3.71, 3.71, 41)  # Between the table's own.
SMALL = {"method": "emcee", "simulations": 1500}


def prior_of(given):
    return as_priors({"x": given})["x"]


def from_pymc(make):
    with pymc_in_python() as pm:
        return make(pm)


@pytest.mark.parametrize(
    ("law", "positive", "bounded"),
    [
        (stats.gamma(0.5, scale=3), True, False),
        (stats.cauchy(1, 2), False, False),
        (stats.norm(0, 1e-6), False, False),
        (stats.beta(2, 5), True, False),
        (stats.uniform(2, 3), True, True),
        (stats.truncnorm(-1, 2), False, True),
        (stats.rv_histogram(([1, 3, 2], [0, 1, 2, 4]), density=False)(), True, True),
    ],
)
def test_a_scipy_prior_keeps_its_distribution(law, positive, bounded):
    prior = prior_of(law)
    assert law.cdf(prior.value(SCORES)) == pytest.approx(
        ndtr(SCORES), abs=5e-3 if bounded else 3e-4
    )
    assert prior.score(prior.value(SCORES)) == pytest.approx(SCORES)
    assert (prior.support[0] >= 0, prior.bounded) == (positive, bounded)


@pytest.mark.parametrize(
    ("make", "law"),
    [
        (lambda pm: pm.Gamma.dist(2, 0.25), stats.gamma(2, scale=4)),
        (lambda pm: pm.StudentT.dist(3, mu=1, sigma=2), stats.t(3, 1, 2)),
        (lambda pm: pm.Truncated.dist(pm.Normal.dist(), 0, 2), stats.truncnorm(0, 2)),
        (lambda pm: pm.Wald.dist(mu=30, lam=100), stats.invgauss(0.3, scale=100)),
        (lambda pm: pm.SkewNormal.dist(alpha=4), stats.skewnorm(4)),
        (lambda pm: pm.VonMises.dist(0, 2), stats.vonmises(2)),
        (lambda pm: pm.NormalMixture.dist([0.5, 0.5], [1, 1], 2), stats.norm(1, 2)),
    ],
)
def test_a_pymc_prior_keeps_its_distribution(make, law):
    # Some are known only from two million draws, whose error in a share is at most 0.00035.
    values = prior_of(from_pymc(make)).value(SCORES)
    assert law.cdf(values) == pytest.approx(ndtr(SCORES), abs=0.0015)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda pm: stats.poisson(3), "continuous"),
        (lambda pm: stats.norm([0, 1]), "one number"),
        (lambda pm: stats.gamma, "needs its parameters"),
        (lambda pm: stats.gamma(-1), "check its parameters"),
        (lambda pm: pm.Poisson.dist(3), "continuous"),
        (lambda pm: pm.Normal.dist(shape=2), "one number"),
        (lambda pm: pm.Normal.dist(pm.Normal.dist()), "must be numbers"),
        (lambda pm: pm.Normal.dist(0, -1), "check its parameters"),
        (lambda pm: pm.Flat.dist(), "improper"),
        (lambda pm: pm.HalfFlat.dist(), "improper"),
        (lambda pm: pm.Normal, "must be Normal"),
        (lambda pm: 3.0, "must be Normal"),
    ],
)
def test_an_unusable_prior_is_refused_by_name(make, cause):
    with pytest.raises(sentinfer.InputError, match=f"the prior of x: .*{cause}"):
        prior_of(from_pymc(make))


PYMC_FAMILIES = {
    **dict.fromkeys(["Beta", "Kumaraswamy", "Gamma", "Weibull", "Pareto", "Uniform"], (2, 3)),
    **dict.fromkeys(["Normal", "Cauchy", "Laplace", "Logistic", "Gumbel", "Moyal"], (30, 2)),
    **dict.fromkeys(["LogNormal", "LogitNormal", "VonMises", "Rice"], (1, 0.5)),
    **dict.fromkeys(["HalfNormal", "HalfCauchy", "Exponential", "ChiSquared"], (3,)),
    **dict.fromkeys(["StudentT", "HalfStudentT"], (4,)),
    **dict.fromkeys(["InverseGamma", "Wald"], (30, 100)),
    **dict.fromkeys(["AsymmetricLaplace", "SkewNormal"], (2, 3, 1)),
    "ExGaussian": {"mu": 2, "sigma": 3, "nu": 1},
    "SkewStudentT": {"a": 2, "b": 5, "mu": 1, "sigma": 2},
    "Triangular": {"lower": 1, "c": 2, "upper": 5},
    "TruncatedNormal": {"mu": 1, "sigma": 2, "lower": 0},
    "Interpolated": (np.arange(5.0), np.array([0, 1, 3, 1, 0.0])),
}


def test_every_continuous_family_in_pymc_is_tested():
    offered = from_pymc(lambda pm: pm.distributions.continuous.__all__)
    untested = {"Flat", "HalfFlat", "Lognormal", "PolyaGamma"}  # The last needs another package.
    assert set(offered) - untested <= set(PYMC_FAMILIES)


@pytest.mark.parametrize("family", PYMC_FAMILIES)
def test_a_pymc_prior_matches_draws_of_its_own(family, monkeypatch):
    monkeypatch.setattr("sentinfer.models.foreign_priors._PYMC_DRAWS", 200_000)
    given = PYMC_FAMILIES[family]
    with pymc_in_python() as pm:
        make = getattr(pm, family).dist
        law = make(**given) if isinstance(given, dict) else make(*given)
        draws = pm.draw(pm.distributions.shape_utils.change_dist_size(law, 20_000), random_seed=5)
    assert stats.kstest(prior_of(law).score(draws), "norm").pvalue > 0.01 / len(PYMC_FAMILIES)


@pytest.mark.skipif(not hasattr(stats, "truncate"), reason="needs SciPy 1.15")
@pytest.mark.parametrize(
    "make",
    [
        lambda x: stats.truncate(x, 0, 2),
        lambda x: 3 * x + 1,
        lambda x: stats.exp(x),
        lambda x: stats.abs(x),
        lambda x: x**2,
        lambda x: stats.order_statistic(x, r=2, n=5),
        lambda x: stats.Mixture([x, stats.Normal(mu=2, sigma=1)]),
    ],
)
def test_a_transformed_scipy_distribution_is_a_prior(make):
    law = make(stats.Normal())
    assert law.cdf(prior_of(law).value(SCORES)) == pytest.approx(ndtr(SCORES), abs=5e-4)


@pytest.mark.parametrize("given", ["rho=normal:1,2", [stats.norm()], stats.norm(), 3])
def test_priors_that_are_no_mapping_are_refused(given):
    with pytest.raises(sentinfer.InputError, match="priors must be a mapping"):
        sentinfer.fit("example:TSLA", priors=given)
    with pytest.raises(sentinfer.InputError, match="priors must be a mapping"):
        sentinfer.fit("example:TSLA", model=sentinfer.Model("own", given, weekly))


def test_a_prior_that_allows_negative_values_is_refused_for_rho():
    with pytest.raises(sentinfer.InputError, match="rho must be positive"):
        Experiment.of(Options(model="drift", priors={"rho": stats.norm(10, 3)}), 300)


def test_a_fit_with_such_priors_obeys_them_and_opens_again(simulated, tmp_path, brief_fits):
    priors = {"rho": stats.uniform(12, 2), "lambda": from_pymc(lambda pm: pm.Gamma.dist(4, 0.4))}
    result = sentinfer.fit(simulated, model="drift", priors=priors, **SMALL)
    rho = result.posteriors["emcee"].draws["rho"]
    assert 12 <= rho.min() < rho.max() <= 14
    folder = result.save(tmp_path / "fit")
    again = sentinfer.load(folder)
    assert again.to_dict() == result.to_dict()
    assert again.parameters == result.parameters
    written = json.loads((folder / "summary.json").read_text())["settings"]["priors"]
    assert written["rho"] == "scipy uniform (90 % from 12.1 to 13.9)"
    assert "No command can spell the prior of lambda" in (folder / "report.html").read_text()


def weekly(values, steps, rng):
    """One day in five has its own rho, which no built-in summary can place."""
    return Sentiments(0, np.inf, np.where(np.arange(steps) % 5, 10, values["rho_monday"]))


def monday_share(prices, volume):
    return np.log(volume[::5].mean())


def model_with(summaries):
    priors = {"rho_monday": stats.lognorm(0.3, scale=10)}
    return sentinfer.Model("weekly", priors, weekly, extra_summaries=(), summaries=summaries)


@pytest.fixture(scope="module")
def mondays():
    return sentinfer.simulate(250, model=model_with(None), fixed={"rho_monday": 7})


def test_own_summaries_sharpen_what_the_usual_ones_miss(mondays, brief_checks):
    usual, own = (
        sentinfer.fit(mondays, model=model_with(f), **SMALL) for f in (None, monday_share)
    )
    vague, sharp = (each.estimates["emcee"]["rho_monday"] for each in (usual, own))
    assert sharp.sd < vague.sd / 3
    assert abs(sharp.mean - 7) < 3.3 * sharp.sd
    assert usual.fits_volume is None
    assert own.volume_note == "Fitted to prices and volume."


def test_own_summaries_see_no_units_and_claim_volume_only_if_they_read_it(mondays):
    seen = []
    model = model_with(lambda prices, volume: seen.append((prices[0], volume)) or prices[-1])
    assert Prepared(sentinfer.read_prices(mondays), Options(model=model)).plan().volume is None
    experiment = Experiment.of(Options(model=model_with(monday_share)), 250)
    prices, volume = (mondays[name].to_numpy(float)[None] for name in ("Close", "Volume"))
    scaled = experiment.summarise(7 * prices, 1000 * volume)
    assert scaled == pytest.approx(experiment.summarise(prices, volume))
    assert {first for first, _ in seen} == {1}


@pytest.mark.parametrize(
    ("summaries", "options", "cause"),
    [
        (monday_share, {"volume": False}, "Volume is not fitted here"),
        (lambda prices, volume: "high", {}, "must be numbers"),
        (lambda prices, volume: np.nan, {}, "not finite"),
        (lambda prices, volume: prices[prices > 1], {}, "as many numbers"),
        (lambda prices: prices[-1], {}, r"summaries\(prices, volume\) failed"),
    ],
)
def test_unusable_summaries_are_refused_with_the_cause(mondays, summaries, options, cause):
    with pytest.raises(sentinfer.InputError, match=cause):
        sentinfer.fit(mondays, model=model_with(summaries), **SMALL, **options)
