import gc
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from scipy import stats

import sentinfer
from sentinfer.cli import main
from sentinfer.report import page
from sentinfer.runtime.effort import FULL, Effort, spending
from sentinfer.summaries import basic
from simulator.compiling import is_yet_to_cache

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

gc.set_threshold(200_000)  # With PyMC loaded, each full collection takes a tenth of a second.

DRAW_PICTURES = page._pictures
ROOT = Path(__file__).parent.parent
REFERENCE = Path(os.environ.get("SENTINFER_REFERENCE_DATA", ROOT.parent / "shared"))

# Every stage still runs, with fewer draws, paths and iterations.
BRIEF_CHECKS = Effort(predictive_runs=10, predictive_kept=10)
BRIEF = replace(
    BRIEF_CHECKS,
    planned_rounds=2,
    edge_rounds=0,
    narrowing_rounds=1,
    prior_simulations=100,
    replicates=30,
    regression_iterations=3,
    half_samples=2,
    emcee_draws=200,
    emcee_burn_in=20,
    abc_draws=100,
    abc_oversampling=2,
    abc_moves=2,
    noise_simulations=150,
    needs_convergence=False,
    classifiers=2,
    filters=8,
    paths_per_filter=2,
    newton_steps=1,
    gibbs_burn_in=5,
    risk_paths=400,
)


def pytest_sessionstart(session):
    """One fit compiles the loops, which each worker would otherwise do for itself."""
    if session.config.getoption("numprocesses") and is_yet_to_cache(basic.compiled_statistics):
        sentinfer.fit("example:TSLA", end="2021-07", method="emcee")


def shared_fit(prices, **options):
    """At full effort, whichever test asks for it first."""
    with spending(FULL):
        return sentinfer.fit(prices, **options)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference():
    """Find a file of other people's data, or skip."""

    def find(name):
        if not (REFERENCE / name).exists():
            pytest.skip(f"{name} is not shipped; see data/README.md")
        return REFERENCE / name

    return find


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder. Gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


@pytest.fixture(scope="session", autouse=True)
def blank_pictures():
    """A report's 35 pictures take longer than most fits, so a test must ask for `pictures`."""
    blank = dict.fromkeys(("pair", "trace", "history", "qq"), b"")
    blank |= {name: {} for name in ("densities", "ranks", "checks", "drivers", "lags")}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "_pictures", lambda record: blank)
        yield


@pytest.fixture
def pictures(monkeypatch):
    monkeypatch.setattr(page, "_pictures", DRAW_PICTURES)


@pytest.fixture
def empty_pngs(monkeypatch):
    """For tests that save many results other than fits. Their plots are made, but not rendered."""
    monkeypatch.setattr("sentinfer.report.canvas.png", lambda figure: b"")


@pytest.fixture
def brief_checks():
    """For tests that make many fits and do not read their checks."""
    with spending(BRIEF_CHECKS):
        yield


@pytest.fixture
def brief_fits():
    """For tests that set no figure against its right value."""
    with spending(BRIEF):
        yield


@pytest.fixture(scope="module")
def brief_module():
    """As `brief_fits`, for a whole file and its own fixtures."""
    with spending(BRIEF):
        yield


@pytest.fixture(scope="session")
def truth():
    return {"psi": 0.4, "lambda": 10.0, "rho": 15.0, "sigma_b": 0.2, "psi_vol": 0.015}


@pytest.fixture(scope="session")
def simulated(truth):
    values = {name.replace("lambda", "lambda_"): value for name, value in truth.items()}
    return sentinfer.simulate(400, **values)


@pytest.fixture(scope="session")
def both(simulated):
    """A fit by both engines, from pilot rounds, of prices with known parameters."""
    return shared_fit(simulated, model="drift", from_scratch=True)


@pytest.fixture(scope="session")
def quick():
    """The shipped TSLA with `drift`, from its networks."""
    return shared_fit(ROOT / "data/TSLA.csv", model="drift", method="emcee", simulations=2000)


@pytest.fixture(scope="session")
def default():
    """The shipped TSLA with the default model, which takes its volume too."""
    return shared_fit(ROOT / "data/TSLA.csv", method="emcee")


@pytest.fixture(scope="session")
def saved(quick, tmp_path_factory):
    return quick.save(tmp_path_factory.mktemp("saved") / "fit")


@pytest.fixture(scope="session")
def recovers():
    """Whether each posterior is as near to the truth, and as narrow, as a right one would be."""

    def check(result, truths, narrower):
        true = result.parameters.standardise({k: np.array(x) for k, x in truths.items()})
        names = list(result.parameters.priors)
        for posterior in result.posteriors.values():
            z = np.concatenate(result.parameters.standardise(posterior.draws))
            error = z.mean(axis=0) - true
            assert error @ np.linalg.solve(np.cov(z.T), error) < stats.chi2(len(true)).isf(0.001)
            for name, sd in narrower.items():  # In prior sds.
                assert z[:, names.index(name)].std() < sd

    return check
