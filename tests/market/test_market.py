import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analyses.plain_market import plain_prices
from simulator import (
    InputError,
    Market,
    MarketOverflowError,
    Sentiments,
    load_scenario,
    run_scenario,
    settled_portfolios,
)
from simulator import opening_portfolios as opening


@settings(max_examples=60)
@given(
    st.integers(2, 300),
    st.floats(-6, 6),
    st.floats(0.01, 500),
    st.floats(0.01, 5),
    st.sampled_from(["identical", "uniform", "normal", "pareto"]),
    st.integers(0, 2**32),
)
def test_trading_conserves_shares_and_cash(agents, psi, rho, sigma_b, law, seed):
    start = opening(law, agents, np.random.default_rng(seed))
    end = Market(agents).run(Sentiments(psi, 3, rho, sigma_b), 300, seed, start).closing
    assert end.shares.sum() == start.shares.sum()
    assert end.cash.sum() == pytest.approx(start.cash.sum(), rel=1e-12)
    assert min(end.cash.min(), end.shares.min()) >= 0


@pytest.mark.parametrize("sigma_calm", [0.02, 0.05, 0.1])
def test_the_settled_market_rests_at_its_opening_price(sigma_calm):
    prices = Market(sigma_calm=sigma_calm).run(Sentiments(lambda_=np.inf), 40_000, 1).prices
    blocks = np.log(prices[1:] / 100).reshape(20, -1).mean(axis=1)
    assert abs(blocks.mean()) < 4 * stats.sem(blocks)


def test_returns_match_a_plain_numpy_market_with_exact_draws():
    start, rng = settled_portfolios(1000, 0.05), np.random.default_rng(1)
    plain = [plain_prices(start, 1000, 0.5, 8, 10, 0.2, rng) for _ in range(12)]
    fast, _ = Market().run_many([Sentiments(0.5, 8, 10, 0.2)] * 100, 1000, 1)
    assert stats.ks_2samp(*(np.diff(np.log(p)).ravel() for p in (plain, fast))).pvalue > 0.001
    assert stats.ttest_ind(*(np.log(p).mean(axis=1) for p in (plain, fast))).pvalue > 0.001


def test_news_comes_as_often_as_lambda_says():
    news = Market().run(Sentiments(lambda_=4, rho=100), 20_000, 1).news[1:]
    assert stats.binomtest(int(news.sum()), len(news), 1 - np.exp(-1 / 4)).pvalue > 0.001
    assert not Market().run(Sentiments(lambda_=np.inf), 1000, 1).news.any()


def test_a_failed_run_spoils_no_other():
    bad = [
        Sentiments(rho=-1),
        Sentiments(psi=np.nan),
        Sentiments(lambda_=0),
        Sentiments(sigma_b=1e9),
    ]
    prices, _ = Market().run_many([*bad, Sentiments()], 100, 1)
    assert np.isfinite(prices).all(axis=1).tolist() == [False] * 4 + [True]
    for sentiments in bad:
        with pytest.raises(InputError, match="at every step"):
            Market().run(sentiments, 100, 1)


@pytest.mark.parametrize(("agents", "steps"), [(37, 20), (100_000, 120), (100_000, 400)])
def test_each_run_of_a_batch_starts_from_the_opening(agents, steps):
    # The batches take one call of the compiled loop, one for two runs, and two for each run.
    market, start = Market(agents), opening("uniform", agents, np.random.default_rng(1))
    usual = Sentiments(rho=agents / 20, cash_growth=1e-4)
    prices, volume = market.run_many([usual] * 3, steps, 1, start)
    others = [Sentiments(rho=-1), Sentiments(psi=1, rho=agents / 30), usual]
    prices_after_others, volume_after_others = market.run_many(others, steps, 1, start)
    assert volume[2].any()
    assert np.array_equal(prices_after_others[2], prices[2])
    assert np.array_equal(volume_after_others[2], volume[2])


def test_a_run_whose_cash_overflows_spoils_no_other():
    growing = Sentiments(rho=1e9, cash_growth=10)  # Nobody trades, so the price stays in range.
    prices, _ = Market().run_many([Sentiments(), growing, Sentiments()], 100, 1)
    assert np.isfinite(prices).all(axis=1).tolist() == [True, False, True]


def test_overflow_stops_with_a_message():
    with pytest.raises(MarketOverflowError, match="smaller rate"):
        Market(rate=0.9).run(Sentiments(), 5000, 1)


def test_one_sentiments_can_stand_for_several_runs():
    psi, rho = np.linspace(0, 1, 60).reshape(3, 20), np.array([[3.0], [9.0], [27.0]])
    apart = [Sentiments(psi[k], 5, rho[k, 0], sigma_calm=0.05) for k in range(3)]
    together = Market().run_many(Sentiments(psi, 5, rho), 20, 1)
    assert np.array_equal(together, Market().run_many(apart, 20, 1))


@pytest.mark.parametrize("source", ["sentiments", "scenario"])
def test_returns_widen_with_a_calm_sigma_that_varies(source, tmp_path):
    if source == "sentiments":
        sigma = np.repeat([0.02, 0.06], 3000)
        prices = Market().run(Sentiments(lambda_=np.inf, sigma_calm=sigma), 6000, 1).prices
    else:
        pieces = "{ start = 0, stop = 3000, value = 0.02 }, { start = 3000, value = 0.06 }"
        path = tmp_path / "wider.toml"
        schedule = f'[sigma_calm]\nkind = "schedule"\npieces = [{pieces}]'
        path.write_text(f'steps = 6000\nwealth = "uniform"\n{schedule}')
        data = run_scenario(load_scenario(path))
        assert data["sigma"].values[0, 0, [3000, 3001]].tolist() == [0.02, 0.06]
        prices = data["price"].values[0]
    narrow, wide = np.diff(np.log(prices)).reshape(2, -1).std(axis=1)
    assert np.log(wide / narrow) == pytest.approx(np.log(3), abs=4 / np.sqrt(3000))
