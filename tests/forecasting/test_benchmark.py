import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.jobs.updating.benchmark import LaterIndex
from sentinfer.preparation.aligning import aligned
from sentinfer.preparation.benchmark import Benchmark
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared

FITTED = 260


@pytest.fixture(scope="module")
def net(stocks, index):
    return sentinfer.fit(stocks["AAA"][:FITTED], benchmark=index, model="attention", method="emcee")


def read(table):
    return sentinfer.read_prices(table)


def test_it_finds_beta_and_the_stocks_own_sentiment(net, stocks, index, own):
    logs = (np.diff(np.log(x["Close"][:FITTED])) for x in (index, stocks["AAA"]))
    assert net.beta == pytest.approx((line := stats.linregress(*logs)).slope)
    assert net.beta == pytest.approx(1.5, abs=3.3 * line.stderr)
    alone = sentinfer.fit(own["AAA"][:FITTED], model="attention", method="emcee", checks=False)
    for name in ("lambda", "rho", "sigma_calm", "psi_vol"):
        ours, theirs = (fit.estimates["emcee"][name] for fit in (net, alone))
        assert ours.median == pytest.approx(theirs.median, abs=0.5 * theirs.sd)
    assert np.array_equal(net.series.prices, stocks["AAA"]["Close"][:FITTED])
    assert "psi is relative to the market" in " ".join(str(net).split())


def test_each_part_of_a_bar_and_the_volume_lose_the_markets(root):
    market = sentinfer.read_prices(root / "data/FB.csv")
    rng = np.random.default_rng(1)
    own = np.exp(rng.normal(0, 0.01, len(market)).cumsum())
    swings = np.log(market.volume / np.median(market.volume))
    stock = sentinfer.PriceSeries(
        own * market.prices,
        market.dates,
        rng.lognormal(10, 0.05, len(own)) * np.exp(0.5 * swings),
        open=np.append(1, own[:-1]) * market.open,
        high=np.maximum(own, np.append(1, own[:-1])) * market.high,
        low=np.minimum(own, np.append(1, own[:-1])) * market.low,
    )
    benchmark = Benchmark.of(stock, aligned(stock, market)[0])
    found = benchmark.net(stock)
    assert benchmark.loadings.volume_loading == pytest.approx(0.5, abs=0.02)
    assert np.diff(np.log(found.volume)).std() == pytest.approx(0.05 * 2**0.5, rel=0.1)
    gaps = [np.nanstd(np.log(x.open[1:] / x.prices[:-1])) for x in (found, stock)]
    assert gaps[0] < 0.05 * gaps[1]  # All of its gap was the market's.
    ranges = [np.nanmean(np.log(x.high / x.low)) for x in (found, stock)]
    assert ranges[0] < 0.8 * ranges[1]
    assert not (found.high < found.prices).any()
    earlier = benchmark.net(stock.part(0, 500))
    for name in ("prices", "volume", "open", "high", "low"):
        assert np.array_equal(getattr(earlier, name), getattr(found, name)[:500], equal_nan=True)


def test_a_forecast_has_the_markets_risk_too(net, index, brief_checks):
    def variance(fit):
        paths = sentinfer.forecast(fit, horizon=1, paths=20_000).paths
        assert (paths[:, 0] == fit.series.prices[-1]).all()
        return np.log(paths[:, 1] / paths[:, 0]).clip(-0.15, 0.15).var()

    market = sentinfer.fit(index[:FITTED], model="attention", method="emcee")
    alone = replace(net, series=net._net(net.series), _benchmark=None)
    assert variance(net) == pytest.approx(
        variance(alone) + net.beta**2 * variance(market), rel=0.15
    )
    assert variance(net) > 1.5 * variance(alone)


def test_it_is_saved_and_updated_by_any_route(net, stocks, index, tmp_path, brief_fits):
    again = sentinfer.load(net.save(tmp_path / "fit"))
    assert again.to_dict() == net.to_dict()
    stock, end = stocks["AAA"], FITTED + 4
    whole = net.update(stock[:end], benchmark=index)
    halved = index.assign(Close=index["Close"] / 2)  # As after a split of the index.
    parts = again.update(stock[: end - 2], benchmark=halved)
    parts = parts.update(stock[end - 2 : end], benchmark=halved[end - 2 :])
    assert parts.beta == net.beta
    one, other = (sentinfer.forecast(fit, paths=400).paths for fit in (whole, parts))
    assert one == pytest.approx(other)
    for given, cause in (
        (None, "give them with --benchmark"),
        (index[: end - 1], "is needed from"),
        (stocks["BBB"], "is not this fit's benchmark"),
    ):
        with pytest.raises(sentinfer.InputError, match=cause):
            net.update(stock[:end], benchmark=given)


def test_the_commands_read_the_file_again(stocks, index, run, brief_fits):
    stocks["AAA"].to_csv("AAA.csv")
    index.to_csv("INDEX.csv")
    end, later = (str(index.index[k].date()) for k in (FITTED - 1, FITTED + 1))
    given = ["--benchmark=INDEX.csv", "--model=attention", "--json", "-q"]
    out = run("batch", "AAA.csv", "INDEX.csv", f"--end={end}", *given, "--out=b")[1]
    stock, itself = json.loads(out)["fits"]
    assert stock["benchmark_beta"] == pytest.approx(1.5, abs=0.2)
    assert "its own benchmark" in itself["error"]
    assert run("update", "b", f"--end={later}", "--out=c")[0] == 0
    assert pd.read_csv("c/batch.csv")["new_rows"][0] == 2
    assert "whole risk" in run("forecast", f"c/{stock['folder']}", "--paths=400")[1]
    out = run("contrast", "AAA.csv", "--at=2000-07-01", "--no-checks", *given)[1]
    assert "a beta of its own" in out


def test_days_that_only_one_has_are_noted(stocks, index):
    stock = read(stocks["AAA"].drop(index.index[10]))
    found, notes = aligned(stock, read(index.drop(index.index[20])))
    assert [note[:25] for note in notes] == [
        "The benchmark lacks 1 of ",
        "The stock lacks 1 of the ",
    ]
    assert found.prices[[10, 18, 19, 20]] == pytest.approx(index["Close"].iloc[[11, 19, 19, 21]])
    zones = (read(x.tz_localize(z)) for x, z in ((stocks["AAA"], "Asia/Tokyo"), (index, "EST5EDT")))
    assert "beta is too low" in aligned(*zones)[1][0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: x[:200], "give more of it, or use --end"),
        (lambda x: x[5:], "or use --start"),
        (lambda x: x[::5], "has a price per week"),
        (lambda x: x[(np.arange(len(x)) % 5 != 2)], "lacks 20% of the rows"),
        (lambda x: x.drop(x.index[100:120]), "lacks 20 .* from 2000-05-22 to 2000-06-16"),
        (lambda x: x["Close"].to_numpy(), "needs prices with dates"),
        (lambda x: x.assign(Close=5.0), "does not move"),
        (lambda x: "absent.csv", "--benchmark: .*absent.csv"),
    ],
)
def test_a_benchmark_that_cannot_serve_is_refused(stocks, index, change, cause):
    with pytest.raises(sentinfer.InputError, match=cause):
        sentinfer.fit(stocks["AAA"], benchmark=change(index))


def beta_of(stock, index, **reading):
    prepared = Prepared(sentinfer.read_prices(stock, **reading), Options(benchmark=index))
    return prepared.benchmark.loadings.beta, " ".join(prepared.notes)


def walks(rows=600):
    """A market's log returns and a stock's small own ones, by date."""
    days = pd.bdate_range("2020", periods=rows, name="Date")
    moves = np.random.default_rng(1).normal(0, [0.01, 0.002], (rows, 2))
    return (pd.Series(each, days) for each in moves.T)


def priced(returns, zone=None):
    return (50 * np.exp(returns.cumsum())).tz_localize(zone)


def test_days_that_the_benchmark_lacks_do_not_lower_beta():
    market, own = walks()
    index = priced(market).drop(market.index[4::11])
    error = 0.2 / np.sqrt(len(index))
    assert beta_of(priced(1.5 * market + own), index)[0] == pytest.approx(1.5, abs=3.3 * error)


@pytest.mark.parametrize(
    ("zone", "note"), [("Asia/Tokyo", "matched a row apart"), ("America/Toronto", "one row early")]
)
def test_a_benchmark_of_another_zone_is_matched_to_the_row_that_moves_the_stock(zone, note):
    market, own = walks()
    stock = priced(1.5 * market.shift(1, fill_value=0) + own, zone)[2:-2]
    beta, notes = beta_of(stock, priced(market, "America/New_York"))
    assert beta == pytest.approx(1.5, abs=3.3 * 0.2 / np.sqrt(len(stock)))
    assert note in notes


@pytest.mark.parametrize(("lag", "row"), [(1, "before"), (-1, "after")])
def test_a_benchmark_whose_day_only_overlaps_the_stocks_is_refused(lag, row):
    market, own = walks()
    stock = priced(market + 0.5 * market.shift(lag, fill_value=0) + own, "Europe/Paris")
    index = priced(market, "America/New_York")
    with pytest.raises(sentinfer.InputError, match=f"moves with its row {row} too"):
        beta_of(stock, index)
    assert "beta is too low" in beta_of(stock, index, jumps="benchmark:all=real")[1]


def scaled(table, rows, factor):
    table = table.copy()
    table.iloc[rows, 0] *= factor
    return table


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (lambda x: scaled(x, slice(100), 4), "split in the benchmark: 2000-05-22"),
        (lambda x: scaled(x, 100, 0.1), "tick in the benchmark: 2000-05-22"),
        (lambda x: x.shift(1).bfill(), "one row late"),
        (lambda x: x.shift(-1).ffill(), "one row early"),
    ],
)
def test_a_fault_in_the_benchmark_is_mended(stocks, index, spoil, note):
    stock = stocks["AAA"][2:-2]
    beta, notes = beta_of(stock, spoil(index))
    assert beta == pytest.approx(beta_of(stock, index)[0])
    assert note in notes


def test_a_doubt_in_the_benchmark_is_refused_only_within_the_stocks_rows(stocks, index):
    raw = scaled(index, -1, 0.5)["Close"]
    day, clean = f"{index.index[-1]:%F}", beta_of(stocks["AAA"], index)[0]
    assert "Mended" not in beta_of(stocks["AAA"][:FITTED], raw)[1]
    with pytest.raises(sentinfer.InputError, match=f"--jumps benchmark:{day}=2"):
        beta_of(stocks["AAA"], raw)
    assert beta_of(stocks["AAA"], raw, jumps=f"benchmark:{day}=2")[0] == pytest.approx(clean)


def test_a_benchmark_that_falls_a_row_behind_is_refused(stocks, index):
    late = pd.concat([index[:150], index.shift(1)[150:]])
    with pytest.raises(sentinfer.InputError, match=r"one row late from about 2000-0[78]"):
        beta_of(stocks["AAA"], late)
    assert beta_of(stocks["AAA"], late, jumps="benchmark:all=real")[0] < 1.2


@pytest.mark.parametrize("minutes", [30, 60])
@pytest.mark.parametrize("ends", [(False, True), (True, False), (True, True)])
def test_bars_are_matched_by_their_spans(stocks, index, minutes, ends):
    def stamped(table, at_end):
        times = pd.timedelta_range("9:30:00", "15:30:00", freq=f"{minutes}min")
        if at_end:
            times = [min(t + pd.Timedelta(minutes=minutes), pd.Timedelta(hours=16)) for t in times]
        stamps = [day + t for day in pd.bdate_range("2024-04-01", periods=50) for t in times]
        return table[:273].set_axis(pd.DatetimeIndex(stamps[:273], name="Date"))

    stock, market = stamped(stocks["AAA"], ends[0]), stamped(index, ends[1])
    assert beta_of(stock, market)[0] == pytest.approx(beta_of(stocks["AAA"][:273], index)[0])
    first = read(stock[:FITTED])
    fitted = Benchmark.of(first, aligned(first, read(market))[0])
    for later in (market[FITTED:], market):
        found, notes = LaterIndex(later).continued(fitted, read(stock))
        assert (found.index.prices.tolist(), notes) == (market["Close"].tolist(), [])


def test_the_benchmarks_later_rows_are_mended_and_corrected(net, stocks, index, brief_fits):
    stock = stocks["AAA"][: FITTED + 8]
    clean = net.update(stock, benchmark=index)
    split = net.update(stock, benchmark=scaled(index, slice(FITTED + 3), 4))
    assert split.since_fit.ranks == pytest.approx(clean.since_fit.ranks, abs=0.01)
    slight = net.update(stock, benchmark=scaled(index, FITTED + 6, 1.04))
    assert slight.since_fit != clean.since_fit
    assert slight.update(stock, benchmark=index).since_fit == clean.since_fit
    assert clean.update(stock, benchmark=index) is clean
    with pytest.raises(sentinfer.InputError, match=r"--benchmark: .* fit again"):
        clean.update(stock, benchmark=scaled(index, slice(100), 1.2))


def test_a_late_benchmark_is_moved_in_updates_until_it_is_corrected(stocks, index):
    first, whole, late = (
        read(stocks["AAA"][2:FITTED]),
        read(stocks["AAA"][2:-2]),
        index.shift(1)[1:],
    )
    fitted = Benchmark.of(first, aligned(first, read(late))[0])
    for later in (late, late[FITTED - 1 :], index):
        found, _ = LaterIndex(later).continued(fitted, whole)
        assert found.index.prices.tolist() == index["Close"][2:-2].tolist()


def test_the_benchmarks_column_is_named_once(stocks, index, run, brief_fits):
    stocks["AAA"].to_csv("AAA.csv")
    pd.DataFrame({"Small": stocks["BBB"]["Close"], "Large": index["Close"]}).to_csv("both.csv")
    end, later = (str(index.index[k].date()) for k in (FITTED - 1, FITTED + 1))
    given = "--model=constant", "--simulations=1000", "--method=emcee", f"--end={end}", "--out=a"
    assert "needs --benchmark" in run("fit", "AAA.csv", "--benchmark-column=Large")[2]
    assert run("fit", "AAA.csv", "--benchmark=both.csv", "--benchmark-column=Large", *given)[0] == 0
    for more in ((), ("--benchmark=both.csv",)):
        assert run("update", "a", f"--end={later}", *more, "--out=b", "--overwrite")[0] == 0
        prices = sentinfer.load("b")._benchmark.index.prices
        assert prices == pytest.approx(index["Close"][: FITTED + 2])
