import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.diagnostics.differences import change_between, with_error

SMALL = {"model": "drift", "simulations": 2000, "from_scratch": True}


@pytest.fixture(scope="module")
def prices():
    """rho goes from 6 to 18 on 2021-12-02."""
    a, b = (
        sentinfer.simulate(500, rho=rho, psi=0, seed=seed)["Close"].to_numpy()
        for seed, rho in enumerate((6, 18))
    )
    both = np.append(a, b * a[-1] / b[0])
    return pd.Series(both, pd.bdate_range("2020-01-01", periods=len(both)))


@pytest.fixture(scope="module")
def found(prices):
    return sentinfer.contrast(prices, at="2021-12-02", **SMALL)


def test_a_tripled_rho_is_found(found):
    rho = found.summary().loc["rho"]
    assert (rho["kind"], rho["p_higher"] > 0.99) == ("ratio", True)
    assert abs(np.log(rho["change"] / 3)) < np.log(rho["high"] / rho["low"])  # 3.3 sds.
    assert rho["mcse_b"] == found.b.summary().loc[("emcee", "rho"), "mcse"]
    assert "agents trade less often" in found.sentences[-1]
    assert found.a.market == found.b.market
    assert (found.a.series.labels[-1], found.b.series.labels[0]) == ("2021-12-01", "2021-12-02")


def test_psi_level_counts_both_sides_from_one_price(found):
    table, moved = found.summary(), np.log(found.b.series.prices[0] / found.a.series.prices[0])
    assert table.loc["psi_level", "change"] - table.loc["psi", "change"] == pytest.approx(moved)


def test_the_chance_allows_for_both_monte_carlo_errors():
    rng = np.random.default_rng(1)
    a, b = (with_error(rng.normal(mean, 1, 10**6), 1.0, False, rng) for mean in (0, 2))
    assert change_between(a, b, False)["p_higher"] == pytest.approx(stats.norm.cdf(1), abs=0.006)


def test_it_saves_and_the_command_reads_its_fits(found, run):
    folder = found.save("both")
    assert "<table" in found._repr_html_()
    status, out, _ = run("contrast", folder / "a", folder / "b", "--json")
    assert (status, json.loads(out)["parameters"]["rho"]) == (
        0,
        found.to_dict()["parameters"]["rho"],
    )
    assert run("contrast", folder / "a")[0] == 2
    assert "need --at" in run("contrast", folder / "a", folder / "b", "--agents", 500)[2]


def test_what_cannot_be_compared_is_refused(found, quick, default, prices):
    with pytest.raises(sentinfer.InputError, match="drift and attention"):
        sentinfer.contrast(quick, default)
    weeks = np.datetime64("2000-01-07", "s") + np.arange(501) * np.timedelta64(7, "D")
    with pytest.raises(sentinfer.InputError, match="per week"):
        sentinfer.contrast(found.a, replace(found.b, series=replace(found.b.series, dates=weeks)))
    with pytest.raises(sentinfer.InputError, match="each side needs"):
        sentinfer.contrast(prices, at="2020-01-10")


def test_what_is_doubtful_is_warned_of(found):
    assert "overlap by 501 prices" in " ".join(sentinfer.contrast(found.a, found.a).warnings)
    crowded = sentinfer.contrast(
        found.a, found.b._respecified(market=replace(found.b.market, agents=2000))
    )
    assert np.isnan(crowded.summary().loc["rho", "p_higher"])
    assert (
        "1,000 agents in 2020-01-01 to 2021-12-01, and 2,000 in 2021-12-02" in crowded.warnings[0]
    )


@pytest.fixture
def periods(found, prices, tmp_path, monkeypatch):
    """Gives the contrast of the two sides, as each would be read from the file as it then stood."""
    monkeypatch.chdir(tmp_path)

    def read(fit, table, path, **reading):
        table.rename_axis("Date").to_csv(path)
        start, end = fit.series.labels[0], fit.series.labels[-1]
        series = sentinfer.read_prices(path, start=start, end=end, **reading)
        return replace(fit, series=series)

    def contrast(first, second, path="s.csv", options=({}, {}), keep=True):
        a, b = read(found.a, first, path, **options[0]), read(found.b, second, path, **options[1])
        if not keep:
            (tmp_path / path).unlink()
        return sentinfer.contrast(a, b)

    return contrast


def shift_in(contrast):
    return (
        contrast.summary().loc["psi_level", "median_b"] - contrast.summary().loc["psi", "median_b"]
    )


@pytest.mark.parametrize("path", ["s.csv", "prices.csv", "the close.csv"])
def test_psi_level_does_not_depend_on_the_path(found, prices, periods, path):
    table = prices.to_frame("Close")
    assert shift_in(periods(table, table, path, keep=False)) == pytest.approx(shift_in(found))


def test_psi_level_is_right_across_a_split_or_from_returns(found, prices, periods):
    table, returns = prices.to_frame("Close"), prices.pct_change().to_frame("Return")
    assert shift_in(periods(table.iloc[:600], table / 4)) == pytest.approx(shift_in(found))
    built = periods(returns, returns, options=[{"returns": "simple"}] * 2)
    assert shift_in(built) == pytest.approx(shift_in(found))


def test_psi_level_is_left_out_with_its_reason(prices, periods):
    table = prices.to_frame("Close").assign(Open=prices * 0.5)
    cases = {
        "different units": periods(table, table / 4, keep=False),
        "the column 'Close' and the other 'Open'": periods(
            table, table, options=({}, {"column": "Open"})
        ),
    }
    for reason, contrast in cases.items():
        assert "psi_level" not in contrast.summary().index
        assert reason in " ".join(contrast.warnings)


def test_both_sides_take_the_options_of_fit(run, tmp_path, brief_fits):
    dates = pd.date_range("2016-01-05", "2016-08-01", freq="14D")
    (tmp_path / "events.csv").write_text("\n".join(dates.strftime("%F")))
    options = "--start=2016 --end=2016-07 --at=2016-04-15 --simulations=1000 --out=both"
    assert (
        run("contrast", "example:FB", *options.split(), "--events=events.csv", "--no-ohlc")[0] == 0
    )
    for side in "ab":
        settings = sentinfer.load(f"both/{side}").settings
        assert (len(settings["events"]), settings["ohlc"]) == (len(dates), False)


def test_two_stocks_are_named_and_their_psi_is_not_compared(default, brief_checks):
    other = sentinfer.fit("example:FB", end="2013-12", method="emcee")
    found = sentinfer.contrast(default, other)
    assert found.to_dict()["labels"] == {"a": "TSLA", "b": "FB"}
    assert "measured from different points" in found.sentences[0]
    assert default.series.labels[0] in found.sentences[0]
    assert "chance" not in found.sentences[0]
    assert all(" for TSLA and " in sentence for sentence in found.sentences[1:])
