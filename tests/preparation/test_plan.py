"""The choice of model, and what is done with volume."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.preparation.calendar import row_kinds
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared, choose_model
from sentinfer.preparation.volume import usable_volume


def plan_of(series, **options):
    return Prepared(series, Options(**options)).plan()


def chosen_for(*series):
    return choose_model(Options(), [Prepared(each, Options()) for each in series])[0]


@pytest.fixture(scope="module")
def fb(root):
    return sentinfer.read_prices(root / "data/FB.csv")


def made_by(model, count, steps):
    experiment, rng = Experiment.of(Options(model=model), steps), np.random.default_rng(1)
    prices, volume = experiment.run(rng.standard_normal((count, experiment.dimension)), rng)
    return [sentinfer.PriceSeries(p, volume=v) for p, v in zip(prices, volume, strict=True)]


@pytest.mark.parametrize("model", ["drift", "constant"])
def test_the_plain_markets_own_series_keep_drift(model):
    series = made_by(model, 120, 300)
    kept = sum(chosen_for(each) == "drift" for each in series)
    assert stats.binomtest(kept, len(series), 0.95, alternative="less").pvalue > 0.01
    assert chosen_for(*series[:20]) == "drift"


def test_turbulent_series_get_attention_with_or_without_volume(fb):
    caught = sum(chosen_for(each) == "attention" for each in made_by("attention", 40, 300))
    assert stats.binomtest(caught, 40, 0.95, alternative="less").pvalue > 0.01
    reason = plan_of(fb, volume=False).model_reason
    assert reason == "Chose attention: large moves cluster, which drift cannot make."


@pytest.mark.parametrize(
    ("steps", "volume"), [(80, True), (200, True), (250, False), (1000, False), (2000, False)]
)
def test_drift_is_seldom_taken_for_want_of_evidence(steps, volume):
    series = made_by("attention", 100, steps)
    taken = sum(chosen_for(x if volume else replace(x, volume=None)) == "drift" for x in series)
    assert stats.binomtest(taken, len(series), 0.02, alternative="greater").pvalue > 0.01


def test_a_year_of_real_closes_gets_attention(reference):
    for path in reference("recent/prices").glob("*.csv"):
        series = sentinfer.read_prices(path, start="2024-04-08", end="2025-04-08")
        assert chosen_for(replace(series, volume=None)) == "attention"


def test_auto_keeps_the_result_of_drift_and_yields_to_a_named_parameter():
    (series,) = made_by("drift", 1, 300)
    assert plan_of(series).experiment == Prepared(series, Options(model="drift")).plan().experiment
    assert "drift has no turbulence" in plan_of(series, fixed={"turbulence": 0.1}).model_reason


def test_sigma_calm_is_fitted_with_volume_unless_it_is_given(fb):
    assert "sigma_calm" in plan_of(fb).experiment.parameters.priors
    plan = plan_of(fb, sigma_calm=0.07)
    assert (plan.experiment.parameters.fixed, plan.experiment.fits_volume) == (
        {"sigma_calm": 0.07},
        True,
    )


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda volume: None, "the series has none"),
        (lambda volume: 0 * volume, "missing or zero on all days"),
        (lambda volume: np.where(np.arange(1008) < 303, np.nan, volume), "on 30% of days"),
        (np.ones_like, "hardly ever changes"),
    ],
)
def test_unusable_volume_is_left_out_with_its_reason(fb, spoil, reason):
    plan = plan_of(replace(fb, volume=spoil(fb.volume)))
    assert (plan.volume, plan.experiment.fits_volume) == (None, False)
    assert reason in plan.volume_note


def test_gaps_are_filled_as_roughly_as_the_rest(fb):
    volume = fb.volume.copy()
    volume[::24], volume[12::24] = 0, np.nan
    found = usable_volume(replace(fb, volume=volume))
    changes = [np.diff(np.log(path)) for path in (found.filled, fb.volume)]
    # A sixth of the changes are new. Bridging alone would take away most of their variance.
    assert changes[0].var() / changes[1].var() == pytest.approx(1, abs=4 * np.sqrt(2 * 2 / 168) / 6)
    assert "on 83 of 1,007 days" in found.warnings[0]


@pytest.mark.parametrize(("factor", "warned"), [(2, False), (20, True), (0.05, True)])
def test_a_step_in_volume_alone_is_left_as_it_is(fb, factor, warned):
    stepped = fb.volume * np.where(np.arange(1008) < 600, 1, factor)
    found = usable_volume(replace(fb, volume=stepped, dates=None))
    assert found.known * found.unit == pytest.approx(stepped, rel=1e-6)
    assert ["left as it is" in warning for warning in found.warnings] == [True] * warned


@pytest.mark.parametrize("ratio", [2, 7, 0.1])
@pytest.mark.parametrize("adjusted", [True, False])
@pytest.mark.parametrize("evidence", ["Adj Close", "Split factor"])
def test_volume_follows_a_split_that_the_prices_show(fb, ratio, adjusted, evidence):
    factor = np.where(np.arange(1008) < 600, ratio, 1)
    columns = {"Close": fb.prices * factor, "Volume": fb.volume / (1 if adjusted else factor)}
    columns[evidence] = fb.prices if evidence == "Adj Close" else factor
    found = usable_volume(sentinfer.read_prices(pd.DataFrame(columns, fb.dates)))
    assert found.known == pytest.approx(usable_volume(fb).known, rel=1e-5)
    assert [fb.labels[600] in warning for warning in found.warnings] == [True] * (not adjusted)


def day_kinds(series):
    return row_kinds(series._timetable, series.dates, series._timetable.following_own)


def test_the_calendar_is_learned_where_it_acts_and_nowhere_else():
    found = []
    for seed in range(12):
        series = sentinfer.read_prices(sentinfer.simulate(1000, model="attention", seed=seed))
        expiry = day_kinds(series)["quarterly expiries"].to_numpy()
        effects = usable_volume(replace(series, volume=series.volume * 2**expiry)).effects
        found.append([effects.pop("quarterly expiries"), len(effects)])
    (effect, others), errors = np.mean(found, axis=0), stats.sem(found)
    assert abs(effect - np.log(2)) < 4 * errors[0] + 0.05  # It is shrunk by about that much.
    assert others < 7 * 0.16 + 3 * errors[1]  # Each passes 1.4 standard errors so often by chance.


def test_a_forecast_of_volume_puts_the_calendar_back(default):
    fridays = day_kinds(default.series)["Fridays"].to_numpy()
    series = replace(default.series, volume=default.series.volume * 3**fridays)
    ahead = sentinfer.forecast(replace(default, series=series), horizon=3).summary()
    thursday, friday, _ = ahead["volume_q50"]
    assert friday / thursday == pytest.approx(3, rel=0.25)


def series_on(*parts, **options):
    dates = parts[0].append([*parts[1:]])
    walk = np.exp(np.random.default_rng(1).normal(0, 0.02, len(dates)).cumsum())
    return sentinfer.read_prices(pd.Series(walk, dates), **options)


@pytest.mark.parametrize(("spacing", "words"), [("MS", "month or less"), ("W-FRI", "week")])
def test_a_history_that_changes_its_spacing_is_fitted_only_in_part(spacing, words):
    parts = pd.date_range("2017", "2020", freq=spacing), pd.bdate_range("2020-01-02", "2020-12-31")
    cause = f"a price a {words} from 2017-01-0., and a price a day from 2020-01-0"
    with pytest.raises(sentinfer.InputError, match=cause):
        plan_of(series_on(*parts))
    assert plan_of(series_on(*parts, start="2020-01-02")).experiment.steps == len(parts[1]) - 1


def test_missing_rows_are_no_change_of_spacing():
    days = pd.bdate_range("2020", periods=600).delete(slice(300, 340))
    days = days[np.random.default_rng(1).random(len(days)) < 0.6]
    assert plan_of(series_on(days)).experiment.steps == len(days) - 1


def test_events_and_drivers_need_to_know_which_week_a_sunday_stands_for():
    sundays = pd.date_range("2018", "2021", freq="W-SUN")
    events = ["2018-04-25", "2019-04-24", "2020-04-29"]
    driver = sentinfer.Driver(pd.Series(np.random.default_rng(2).random(len(sundays)), sundays))
    for options in ({"events": events}, {"drivers": [driver]}):
        with pytest.raises(sentinfer.InputError, match=r"dated on Sundays.*--stamped start"):
            Prepared(series_on(sundays), Options(**options))
        Prepared(series_on(sundays, stamped="start"), Options(**options))
    assert plan_of(series_on(sundays)).experiment.steps == len(sundays) - 1
