"""A made-up market: an index, and stocks with known betas on it."""

import pytest

import sentinfer

FITTED, BETAS = 260, {"AAA": 1.5, "BBB": 1.0, "=CCC": 0.8}


def own_table(seed):
    table = sentinfer.simulate(FITTED + 29, model="attention", psi=0, rho=3, seed=seed)
    return table.set_index("Date")[["Close", "Volume"]]


@pytest.fixture(scope="session")
def index():
    return own_table(100)


@pytest.fixture(scope="session")
def own():
    return {name: own_table(seed) for seed, name in enumerate(BETAS)}


@pytest.fixture(scope="session")
def stocks(index, own):
    return {
        name: own[name].assign(Close=own[name]["Close"] * (index["Close"] / 100) ** beta)
        for name, beta in BETAS.items()
    }


@pytest.fixture(scope="session")
def batch(stocks, tmp_path_factory):
    """With one series that gives no fit."""
    sources = {name: table[:FITTED] for name, table in stocks.items()}
    sources["SHORT"] = stocks["AAA"][:20]
    return sentinfer.batch(sources, tmp_path_factory.mktemp("market") / "all", model="attention")


@pytest.fixture(scope="session")
def fits(batch):
    rows = batch.dropna(subset="folder").itertuples()
    return {row.name: sentinfer.load(f"{batch.attrs['batch']}/{row.folder}") for row in rows}
