"""Random draws, a vector at a time.

A draw is a hash of a key and a counter, so it does not wait for the draw before it, and a
run does not depend on threads or on how it is cut into pieces. The transforms are
single-precision polynomials with no table, branch or library call.
`tests/market/test_draws.py` holds them against SciPy.
"""

import numpy as np
from numpy import float32, int32, uint64

from simulator._core.lanes import Lanes, convert, halves, load, view
from simulator._core.state import LANES
from simulator.compiling import inlined, inlined_polynomial

_ONE_BITS, _SQRT_HALF_BITS = 0x3F800000, 0x3F3504F3
_INCREMENT = uint64(0x9E3779B97F4A7C15)
_INCREMENTS = _INCREMENT * np.arange(LANES, dtype=uint64)


@inlined
def random_bits(key: uint64, counter: uint64 | int) -> uint64:
    """Element `counter` of the SplitMix64 sequence that starts at `key`."""
    return uint64(_mix(key + uint64(counter) * _INCREMENT))


@inlined
def random_halves(key: uint64, counter: int) -> Lanes:
    """The low and the high 32 bits of `random_bits`, for a vector of counters from this one on."""
    return halves(_mix(key + uint64(counter) * _INCREMENT + load(_INCREMENTS, 0)))


@inlined
def _mix(bits: Lanes) -> Lanes:
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@inlined
def uniform(bits: Lanes, width: int) -> Lanes:
    """Uniform numbers strictly inside (0, 1), from the lowest `width` <= 23 of 32 bits."""
    # As the fraction of a float from 1 to 2, the bits need no conversion.
    fraction = (bits & ((1 << width) - 1)) << (23 - width)
    return view(fraction | _ONE_BITS, float32) - (1 - 0.5 / (1 << width))


@inlined_polynomial
def exponential(u: Lanes) -> Lanes:
    """-log(u), with a relative error under 2e-5."""
    # Split u into 2**exponent * (1 + x), with 1 + x between sqrt(1/2) and sqrt(2).
    bits = view(u, int32)
    exponent = (bits - _SQRT_HALF_BITS) >> 23
    x = view(bits - (exponent << 23), float32) - 1
    series = -0.14021623 * x + 0.21965708  # The Chebyshev interpolant of log(1 + x) / x.
    series = series * x - 0.25433356
    series = series * x + 0.33265907
    series = series * x - 0.49989480
    series = series * x + 1.00000370
    return convert(exponent, float32) * -0.69314718 - series * x


@inlined
def normal(u: Lanes) -> Lanes:
    """The standard normal quantile of u, with a relative error under 3e-4."""
    return normal_at_depth(u, depth(u))


@inlined_polynomial
def depth(u: Lanes) -> Lanes:
    """How far u lies in either tail."""
    return exponential(4 * u * (1 - u))


@inlined_polynomial
def normal_at_depth(u: Lanes, w: Lanes) -> Lanes:
    """The second half of `normal`. A processor overlaps two short loops better than one long."""
    # quantile(u) / (2u - 1) is smooth in w = depth(u): this is its Chebyshev interpolant over
    # all that 23 bits reach, which is 5.3 standard deviations.
    series = 4.17966065e-07 * w - 2.36254989e-05
    series = series * w + 5.25043387e-04
    series = series * w - 5.53860651e-03
    series = series * w + 1.95252819e-02
    series = series * w + 3.26281821e-01
    series = series * w + 1.25356352
    return series * (2 * u - 1)
