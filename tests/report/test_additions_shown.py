"""What a user sees of a fit with drivers and feedback."""

import json
import math
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer import Driver, InputError, LogNormal, Normal
from sentinfer.diagnostics.bounds import bound_findings, explained, what_was_learned
from sentinfer.diagnostics.feedback import FeedbackEvidence, Weight
from sentinfer.diagnostics.placebo import DriverEvidence
from sentinfer.inference.pilot import Route
from sentinfer.models.additions import Additions
from sentinfer.models.drivers import Drivers
from sentinfer.models.parameters import Parameters
from sentinfer.preparation.balance import from_balance
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.report.canvas import png
from sentinfer.report.effect_text import effect_reading, lags_table, order_line
from sentinfer.report.feedback_text import feedback_evidence_line, weight_reading
from sentinfer.report.page import repeat_command, report_files
from sentinfer.report.verdict import details_of
from sentinfer.report.view import view_of

NAME = '<b>$x^$, "消息" ' + "long " * 30 + "end"


@pytest.fixture(scope="module")
def fit(root, tmp_path_factory, brief_module):
    prices = sentinfer.read_prices(root / "data/TSLA.csv", end="2021-08")
    noise = np.random.default_rng(1).standard_normal((2, len(prices)))
    table = pd.DataFrame({"date": prices.labels, "posts": np.exp(noise[0]), "mood": noise[1]})
    table.to_csv(file := tmp_path_factory.mktemp("drivers") / "a, b.csv", index=False)
    drivers = [
        Driver(file, "rho", "posts", log=True, name=NAME, prior=Normal(0, 0.2)),
        Driver(file, "psi", "mood", lag=1, fixed=0.002),
    ]
    return sentinfer.fit(prices, drivers=drivers, feedback=True, method="emcee", simulations=1000)


def evidence(order="moves with", p=0.002, **scores):
    """`before` is the score against the market of a row before, and `after` of a row after."""
    scores = [0, scores.get("before", 0), scores.get("same", 9), scores.get("after", 0), 0]
    strongest = int(np.argmax(scores)) - 2
    return DriverEvidence("x", p, 400, [*range(-2, 3)], [0.1] * 5, 0.03, scores, order, strongest)


def row(median, low=None, fixed=False):
    low = median if low is None else low
    return {"median": median, "low": low, "high": median, "fixed": fixed}


@pytest.fixture
def driver(fit):
    usual = {"name": "messages", "lag": 0, "log": False}
    return lambda **changes: replace(fit._spec.drivers[0], **usual | changes)


@pytest.mark.parametrize(
    ("changes", "effect", "text"),
    [
        (  # Doubling is half an sd.
            {"log": True, "sd": 2 * math.log(2)},
            2 * math.log(1.3),
            "twice the messages go with 1.3 times the trading that day",
        ),
        (
            {"name": "VIX", "on": "sigma", "sd": 8, "lag": 2},
            0.8 * math.log(1.5),
            "10 points more VIX go with 1.5 times the volatility 2 days later",
        ),
        (
            {"on": "lambda", "sd": 500, "is_count": True},
            math.log(0.75),
            "500 more messages go with 25% less news that day",
        ),
        (
            {"name": "oil", "on": "psi", "log": True, "sd": math.log(1.1), "lag": 1},
            -0.02,
            "10% more oil goes with a psi 0.020 lower (2.0% of the price) 1 day later",
        ),
    ],
)
def test_a_clear_effect_is_read_in_the_drivers_units(driver, changes, effect, text):
    assert effect_reading(driver(**changes), evidence(), row(effect), "day") == text


@pytest.mark.parametrize(("low", "p"), [(-0.1, 0.002), (0.1, 0.2), (-0.1, 0.2)])
def test_any_other_effect_has_no_sign_and_says_what_failed(driver, low, p):
    text = effect_reading(driver(), evidence(p=p), row(0.3, low), "day")
    assert text.startswith("no clear effect of messages on trading that day: ")
    assert ("includes 0" in text, "placebo" in text) == (low < 0, p > 0.05)


@pytest.mark.parametrize(
    ("on", "found", "text", "leaks"),
    [
        ("rho", evidence(), "moves with trading of the same day. It passes", False),
        ("rho", evidence(before=8), "1 day earlier is about as strong, so it may follow", False),
        ("rho", evidence("leads", same=0, after=9), "leads trading", False),
        ("psi", evidence("leads", same=0, after=9), "the price 1 day later", True),
        ("psi", evidence(after=8), "1 day later is about as strong, so it may lead", True),
        ("psi", evidence("follows", same=0, before=9), "follows the price", False),
        ("sigma", evidence("unlinked", 0.4, same=1), "come first. It fails", False),
        ("lambda", evidence("unclear"), "unclear whether the driver messages or news", False),
    ],
)
def test_which_comes_first(driver, on, found, text, leaks):
    line = order_line(driver(on=on), found, False, "day")
    assert text in line
    assert ("leak of the future" in line) == leaks


def test_a_clear_effect_of_yesterdays_value_on_psi_is_a_likely_leak(driver):
    assert "leak" in order_line(driver(on="psi", lag=1), evidence("unclear"), True, "day")


def weight(median, sign=0, tested=True, vague=False):
    return Weight(median, median - 1, median + 1, sign, tested, not tested, vague)


def test_weights_are_read_by_their_sign():
    assert weight_reading("trend", weight(2.1, 1)).endswith("recent mean adds 0.20 to psi")
    assert weight_reading("value", weight(2.1, 1)).endswith("opening takes 0.20 from psi")
    assert weight_reading("trend", weight(-2, -1)).startswith("contrarians")
    assert weight_reading("value", weight(-0.5, -1)).startswith("a drift away from the opening")
    assert weight_reading("trend", weight(0.9)).startswith("no clear sign")
    assert weight_reading("trend", weight(2, tested=False)).startswith("assumed: trend followers")


def test_the_postulate_is_said_to_hold_only_where_it_was_tested():
    def line(trend, value, unstable=0.0, fits=True):
        return feedback_evidence_line(FeedbackEvidence(trend, value, unstable), not fits)

    none, held = weight(0.1), weight(2, tested=False)
    assert line(none, none).endswith("holds as far as these prices can tell.")
    assert "tell little about value," in line(none, weight(0.1, vague=True))
    assert "holds" not in line(held, none) + line(held, held) + line(weight(2, 1), none)
    assert "show trend followers, against" in (called := line(weight(2.5, 1), none, 0.4, False))
    assert "40% of the posterior lies past" in called
    assert "does not fit" in called
    assert "that is no test" in line(none, none, fits=False)


def test_additions_lead_the_table_and_are_never_dimmed(fit):
    view, added = view_of(fit), [*fit.effects().index, "trend", "value"]
    assert [cells[0] for cells in view.rows[: view.lead]] == ["psi", "lambda", "rho", *added]
    readings = fit.summary().loc["emcee"]["reading"]
    assert [cells[-1] for cells in view.rows] == [*readings]
    assert readings["mood_on_psi"].startswith("assumed: 1 point more mood goes with a psi")
    assert len(view.below) == 3
    assert "cause" not in " ".join([*view.below, *readings])
    assert fit.to_dict()["feedback"]["called"] is fit.feedback.called


def test_the_table_of_lags_has_each_drivers_own(fit):
    _, rows = lags_table(replace(fit, _evidence=(evidence(before=3), evidence(same=1))))
    assert rows[1] == ["-1", "+0.100 ± 0.030 *", "+0.100 ± 0.030", "the market"]


def test_the_plots_show_the_driver_and_its_part(fit):
    own, moved, *_ = (figure := fit.plot("drivers")).axes
    assert np.array_equal(own.lines[0].get_ydata(), fit._spec.drivers[0].raw)
    part = fit.sentiment()[fit.effects().index[0]]
    assert np.allclose(np.log(moved.lines[-1].get_ydata()), part)
    assert png(figure).startswith(b"\x89PNG")  # Its name is not taken for mathematics.
    assert len(fit.plot("lags").axes) == 2
    (parts,) = (axes for axes in fit.plot().axes if axes.get_ylabel() == "parts of psi")
    assert np.array_equal(parts.lines[1].get_ydata(), fit.sentiment()["psi_reaction"])


@pytest.mark.parametrize("name", ["drivers", "lags"])
def test_a_plain_fit_has_no_such_plots(quick, name):
    assert quick.feedback is quick.to_dict()["feedback"] is None
    with pytest.raises(InputError, match="has no drivers"):
        quick.plot(name)


def test_a_drivers_name_stays_text(fit):
    for page in (report_files(fit)["report.html"].decode(), fit._repr_html_()):
        assert "&lt;b&gt;$x^$" in page
        assert "<b>" not in page


def test_the_command_repeats_the_fit_and_diagnose_has_its_lags(fit, run):
    status, out, _ = run(*shlex.split(repeat_command(fit))[1:], "--json", "--out=again")
    assert (status, json.loads(out)) == (0, fit.to_dict())
    assert repeat_command(sentinfer.load("again")) == repeat_command(fit)
    assert "which is first" in run("diagnose", "again")[1]


def test_the_report_says_which_driver_had_no_file(fit):
    first, second = fit._spec.drivers
    unfiled = fit._respecified(drivers=(first, replace(second, source=None)))
    assert "--driver=DRIVER2.csv,on=psi,lag=1,name=mood " in repeat_command(unfiled)
    assert b"mood had no file. Save it as DRIVER2.csv" in report_files(unfiled)["report.html"]


@pytest.mark.parametrize(
    ("on", "effect", "is_expected"), [("rho", 0.3, True), ("rho", 0.03, False), ("psi", 0.3, False)]
)
def test_swings_that_a_driver_explains_are_no_fault(on, effect, is_expected):
    rng = np.random.default_rng(1)
    drivers = Drivers(("x",), (on,), rng.standard_normal((1, 200)))
    parameters = Parameters({"attention_vol": LogNormal(0.31, 0.35)}, {"x": effect})
    draws = {"attention_vol": rng.lognormal(math.log(0.1), 0.2, 1000)}
    learned = what_was_learned(draws, parameters)
    experiment = replace(Experiment.of(Options(model="drift"), 199), additions=Additions(drivers))
    assert bool(explained(learned, draws, parameters, drivers)) == is_expected
    assert bool([*bound_findings(learned, draws, parameters, experiment)]) != is_expected


@pytest.mark.parametrize(("after", "is_named"), [(1, True), (8, False)])
def test_a_driver_that_responds_to_the_market_is_named_when_volume_misfits(fit, after, is_named):
    checks = [replace(check, ok=check.is_about_prices) for check in fit.checks]
    found = replace(fit, checks=checks, findings=())
    found = replace(found, _evidence=(evidence(before=8, after=after), evidence()))
    assert any("responds to the market" in line for line in details_of(found)) == is_named


def test_the_route_of_a_fit_that_fell_back_still_credits_the_networks(fit):
    note = "The trained networks were not used, since it is too long"
    text = " ".join(view_of(fit._respecified(route=Route.PILOT, route_note=note)).above)
    assert "networks among its summaries. That was needed since it is too long." in text


def test_a_balance_moves_the_levels_of_psi_and_not_its_changes():
    names = ["psi_low", "psi_level", "psi_outside_high", "psi_reaction", "psi_survey_on_rho"]
    assert [*from_balance(dict.fromkeys(names, 1.0), 1.0).values()] == [0, 0, 0, 1, 1]
