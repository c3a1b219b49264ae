"""One seed, and an independent random stream for each purpose."""

import zlib

import numpy as np

from simulator.errors import whole_number


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """Streams are named, so leaving out one stage of a fit never changes another."""
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in purpose]
    return np.random.default_rng(np.random.SeedSequence(checked_seed(seed), spawn_key=key))


def checked_seed(seed: int) -> int:
    return whole_number("seed", seed, 0)


def seed_for_prices(seed: int, prices: np.ndarray) -> int:
    """A seed of this series' own, so that the errors of two fits are independent.

    It rests on the signs of the returns, which are the same in any unit of price.
    """
    signs = np.sign(np.diff(prices)).astype(np.int8)
    return int(stream(seed, "series", zlib.crc32(signs.tobytes())).integers(2**62))
