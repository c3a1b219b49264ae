"""Random draws that vectorise.

A draw is a hash of a key and a counter, so it does not wait for the draw before it, and a
run does not depend on threads or on how it is cut into pieces. The transforms are
single-precision polynomials with no table, branch or library call, so the compiler
computes 8 or 16 of them at once. `tests/market/test_draws.py` holds them against SciPy.
"""

import numpy as np
from numpy import float32, int32, uint64

from simulator.compiling import inlined, inlined_polynomial

_SQRT_HALF_BITS = 0x3F3504F3


@inlined
def random_bits(key: uint64, counter: uint64 | int) -> uint64:
    """Element `counter` of the SplitMix64 sequence that starts at `key`."""
    bits = key + uint64(counter) * uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@inlined
def uniform(bits: uint64, start: int, width: int) -> float32:
    """A uniform number strictly inside (0, 1), from `width` <= 23 bits at position `start`."""
    field = int32((bits >> uint64(start)) & uint64((1 << width) - 1))
    return (float32(field) + float32(0.5)) * float32(1.0 / (1 << width))


@inlined_polynomial
def exponential(u: float32) -> float32:
    """-log(u), with a relative error under 2e-5."""
    # Split u into 2**exponent * (1 + x), with 1 + x between sqrt(1/2) and sqrt(2).
    bits = np.float32(u).view(np.int32)
    exponent = int32(int32(bits - _SQRT_HALF_BITS) >> 23)
    x = np.int32(bits - (exponent << 23)).view(np.float32) - float32(1)
    series = float32(-0.14021623)  # The Chebyshev interpolant of log(1 + x) / x.
    series = series * x + float32(0.21965708)
    series = series * x + float32(-0.25433356)
    series = series * x + float32(0.33265907)
    series = series * x + float32(-0.49989480)
    series = series * x + float32(1.00000370)
    return float32(exponent) * float32(-0.69314718) - series * x


@inlined
def normal(u: float32) -> float32:
    """The standard normal quantile of u, with a relative error under 3e-4."""
    return normal_at_depth(u, depth(u))


@inlined_polynomial
def depth(u: float32) -> float32:
    """How far u lies in either tail."""
    return exponential(float32(4) * u * (float32(1) - u))


@inlined_polynomial
def normal_at_depth(u: float32, w: float32) -> float32:
    """The second half of `normal`. A processor overlaps two short loops better than one long."""
    # quantile(u) / (2u - 1) is smooth in w = depth(u): this is its Chebyshev interpolant over
    # all that 23 bits reach, which is 5.3 standard deviations.
    series = float32(4.17966065e-07)
    series = series * w + float32(-2.36254989e-05)
    series = series * w + float32(5.25043387e-04)
    series = series * w + float32(-5.53860651e-03)
    series = series * w + float32(1.95252819e-02)
    series = series * w + float32(3.26281821e-01)
    series = series * w + float32(1.25356352)
    return series * (float32(2) * u - float32(1))
