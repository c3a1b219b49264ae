"""sentinfer beside sbi's NPE and pyABC, with one simulator, prior and set of summaries.

    python -m analyses.peers [npe] [pyabc] [--drift]

Needs the `peers` extra. It reaches past the public API, to give the peers our own summaries. Times
are processor time on one core, without imports. Our side is `attention`, or with `--drift` that
model, from the package's networks.
"""

import logging
import sys
import time
from contextlib import chdir, redirect_stdout
from functools import partial
from io import StringIO
from tempfile import TemporaryDirectory

import numpy as np
import torch
from sbi.inference import NPE
from threadpoolctl import threadpool_limits

import sentinfer
from analyses.common import markdown
from sentinfer.inference.reference_table import simulate_table
from sentinfer.jobs.calibrate import prior_series
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.runtime.workers import Workers

STEPS, RUNS, NPE_SIMULATIONS = 1007, 300, 24_000
ABC_RUNS, ABC_SIMULATIONS = 8, 15_000
MODEL = "drift" if "--drift" in sys.argv else "attention"
BOX = Experiment.of(Options(model=MODEL), STEPS)
PRIORS = BOX.parameters.priors
SHOWN = ["psi", "lambda", "rho"]  # They come first.
UNITS = np.array([getattr(PRIORS[n], "sd", None) or PRIORS[n].log_sd for n in SHOWN])  # type: ignore[attr-defined]
Outcome = tuple[np.ndarray, float, float]  # Means and intervals, simulations, and seconds.


def describe(draws: np.ndarray) -> np.ndarray:
    """In z, which `UNITS` turns into psi itself and the logs of the rest."""
    shown = draws[:, : len(SHOWN)]
    return np.array([shown.mean(axis=0), *np.quantile(shown, [0.05, 0.95], axis=0)])


def ours(series: list[sentinfer.PriceSeries]) -> Outcome:
    calm = None if "sigma_calm" in PRIORS else BOX.market.sigma_calm
    fit = partial(sentinfer.fit, model=MODEL, method="emcee", rate=0, sigma_calm=calm)
    start = time.process_time()
    simulations = fit(series[0], checks=False, jobs=1).simulations
    made = time.process_time()
    draws = [fit(x, checks=False, jobs=1).posteriors["emcee"].draws for x in series]
    each = (time.process_time() - made) / len(series)
    print(f"Once it has learned, sentinfer takes {each:.2f} s a series")
    found = [describe(np.concatenate(BOX.parameters.standardise(own))) for own in draws]
    return np.array(found), simulations, made - start


def npe(summaries: np.ndarray) -> Outcome:
    torch.manual_seed(1)
    rng, start = np.random.default_rng(1), time.process_time()
    table = simulate_table(
        BOX, rng.standard_normal((NPE_SIMULATIONS, len(PRIORS))), rng, Workers(1)
    )
    prior = torch.distributions.MultivariateNormal(torch.zeros(len(PRIORS)), torch.eye(len(PRIORS)))
    with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(StringIO()):
        trainer = NPE(prior, show_progress_bars=False)
        trainer.append_simulations(*(torch.tensor(a).float() for a in (table.z, table.summaries)))
        posterior = trainer.build_posterior(trainer.train())
    trained = time.process_time()
    found = [
        describe(
            posterior.sample((4000,), x=torch.tensor(x).float(), show_progress_bars=False).numpy()
        )
        for x in summaries
    ]
    each = (time.process_time() - trained) / len(summaries)
    print(f"Once trained, NPE takes {each:.2f} s a series")
    return np.array(found), NPE_SIMULATIONS, trained - start + each


def abc(summaries: np.ndarray) -> Outcome:
    import pyabc

    np.random.seed(1)  # noqa: NPY002  (pyABC draws from the global state.)
    logging.getLogger("ABC").setLevel(logging.ERROR)
    rng, start, found, used = np.random.default_rng(1), time.process_time(), [], []

    def model(z: dict[str, float]) -> dict[str, np.ndarray]:
        return {"summaries": np.nan_to_num(BOX(np.array([[z[n] for n in PRIORS]]), rng)[0])}

    prior = pyabc.Distribution(**{name: pyabc.RV("norm", 0, 1) for name in PRIORS})
    for observed in summaries:
        sampler = pyabc.ABCSMC(
            model, prior, pyabc.AdaptivePNormDistance(), 300, sampler=pyabc.SingleCoreSampler()
        )
        sampler.new("sqlite://", {"summaries": observed})
        history = sampler.run(max_total_nr_simulations=ABC_SIMULATIONS)
        particles, weights = history.get_distribution()
        found.append(describe(rng.choice(particles[list(PRIORS)].to_numpy(), 4000, p=weights)))
        used.append(history.total_nr_simulations)
    return np.array(found), float(np.mean(used)), (time.process_time() - start) / len(summaries)


def rows(name: str, result: Outcome, truths: np.ndarray) -> list[list[str]]:
    centre, low, high = result[0][: len(truths)].transpose(1, 0, 2)
    figures = {
        "RMSE": UNITS * np.sqrt(np.mean((centre - truths) ** 2, axis=0)),
        "90 % coverage": np.mean((low <= truths) & (truths <= high), axis=0),
        "interval width": UNITS * np.mean(high - low, axis=0),
    }
    title = f"{name}: {result[1]:,.0f} simulations, {result[2]:.1f} s"
    return [[title * (k == "RMSE"), k, *(f"{x:.3f}" for x in v)] for k, v in figures.items()]


def against_npe(mine: Outcome, summaries: np.ndarray, truths: np.ndarray) -> str:
    theirs = npe(summaries)
    table = rows("sentinfer", mine, truths) + rows("NPE", theirs, truths)
    picks = np.random.default_rng(1).integers(len(truths), size=(2000, len(truths)))
    first, second = (((r[0][:, 0] - truths) ** 2)[picks].mean(axis=1) for r in (mine, theirs))
    ratio = np.sqrt(first / second)
    spread = zip(ratio.mean(axis=0), ratio.std(axis=0), strict=True)
    table.append(["sentinfer / NPE", "RMSE ratio", *(f"{m:.3f} ± {e:.3f}" for m, e in spread)])
    return markdown([f"{len(truths)} series", "", *SHOWN], table)


def against_pyabc(mine: Outcome, summaries: np.ndarray, truths: np.ndarray) -> str:
    few = truths[:ABC_RUNS]
    table = rows("sentinfer", mine, few) + rows("pyABC", abc(summaries[:ABC_RUNS]), few)
    return markdown([f"{ABC_RUNS} series", "", *SHOWN], table)


if __name__ == "__main__":
    torch.set_num_threads(1)
    threadpool_limits(1)
    cases = [prior_series(BOX, 1, run) for run in range(RUNS)]
    series = [each for _, each in cases if each is not None]
    truths = np.concatenate([z[:, : len(SHOWN)] for z, each in cases if each is not None])
    volume = np.array([each.volume for each in series]) if BOX.fits_volume else None
    summaries = BOX.summarise(np.array([each.prices for each in series]), volume)
    mine = ours(series)
    peers = {"npe": against_npe, "pyabc": against_pyabc}
    for peer in [word for word in sys.argv if word in peers] or peers:
        print(peers[peer](mine, summaries, truths), flush=True)
