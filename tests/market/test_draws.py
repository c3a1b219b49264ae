"""The compiled short cuts have the distributions that they stand for."""

import numba
import numpy as np
from scipy import special, stats

from simulator._core import draws, orders
from simulator._core.lanes import load, store
from simulator._core.state import LANES, empty_book, scratch_for

EVERY_UNIFORM = ((np.arange(2**23) + 0.5) / 2**23).astype(np.float32)


@numba.njit
def transforms(fields):
    out = np.empty((3, len(fields)), np.float32)
    for k in range(0, len(fields), LANES):
        u = draws.uniform(load(fields, k), 23)
        store(out[0], k, u)
        store(out[1], k, draws.exponential(u))
        store(out[2], k, draws.normal(u))
    return out


def test_polynomials_match_scipy_on_every_possible_input():
    uniform, exponential, normal = transforms(np.arange(2**23, dtype=np.uint32) | 0xA5800000)
    assert np.array_equal(uniform, EVERY_UNIFORM)
    exact = EVERY_UNIFORM.astype(float)
    assert np.abs(exponential / -np.log(exact) - 1).max() < 2e-5
    assert np.abs(normal / special.ndtri(exact) - 1).max() < 3e-4


def test_hash_is_splitmix64():
    assert draws.random_bits(np.uint64(0), np.uint64(1)) == 0xE220A8397B1DCDAF


def test_side_stake_and_limit_are_independent_with_the_right_laws():
    count, scratch = 200_000, scratch_for(200_000)
    orders.draw_intentions(np.uint64(1), 0, count, 0.3, 0.05, scratch)
    stake, offset = scratch.stake[:count], scratch.offset[:count]
    assert stats.binomtest(int((stake > 0).sum()), count, 0.3).pvalue > 0.001
    assert stats.kstest(np.abs(stake), "uniform").pvalue > 0.001
    assert stats.kstest(offset.astype(float) / 0.05, "norm").pvalue > 0.001
    correlations = np.corrcoef([stake > 0, np.abs(stake), offset, np.roll(offset, 1)])
    assert np.abs(correlations - np.eye(4)).max() < 4 / np.sqrt(count)


def test_an_order_takes_its_side_stake_and_limit_from_the_hash_of_its_place():
    key, scratch = np.uint64(7), scratch_for(50)
    orders.draw_intentions(key, 5, 42, 0.3, 0.05, scratch)
    bits = np.array([draws.random_bits(key, np.uint64(k)) for k in range(37)], np.uint64)
    limit, side, stake = (
        ((bits >> start) % 2**width + 0.5) / 2**width
        for start, width in [(0, 23), (23, 21), (44, 20)]
    )
    assert np.array_equal(scratch.stake[5:42], np.where(side < 0.3, stake, -stake))
    assert np.allclose(scratch.offset[5:42], 0.05 * special.ndtri(limit), 4e-4, 0)


def test_every_agent_trades_independently_with_the_stated_chance():
    agents, steps = 200, 3000
    book, scratch = empty_book(agents), scratch_for(agents)
    rng = np.random.default_rng(1)
    for rho in (0.3, 1.7, 10.0, 150.0):
        traded = np.zeros((steps, agents), bool)
        for step, key in enumerate(rng.bit_generator.random_raw(steps)):
            count = orders.pick_traders(key, 0, agents, rho, book, scratch, 0)
            traded[step, book.agent[:count]] = True
        chance = -np.expm1(-1 / rho)
        variance = chance * (1 - chance)
        assert stats.binomtest(int(traded.sum()), traded.size, chance).pvalue > 0.001
        by_agent = ((traded.sum(axis=0) - steps * chance) ** 2 / (steps * variance)).sum()
        assert stats.chi2.sf(by_agent, agents) > 0.001
        assert abs(traded.sum(axis=1).var() / (agents * variance) - 1) < 4 * np.sqrt(3 / steps)
