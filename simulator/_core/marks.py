"""A bit for each order, by which a loop visits the marked orders and never tests the others.

for word in range(words_for(count)):
    bits = marks.words[word]
    while bits:
        order, bits = take_first(word, bits)
"""

from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uint64

from simulator._core.lanes import Lanes, as_bits
from simulator._core.state import LANES, WORD, Marks
from simulator.compiling import inlined


@inlined
def words_for(count: int) -> uint64:
    """How many words hold the marks of so many orders."""
    return uint64(count + WORD - 1) // uint64(WORD)


@inlined
def start_marking(marks: Marks, count: int) -> None:
    """Wipe the last word, which the marks of `count` orders may not fill."""
    marks.words[uint64(count) // uint64(WORD)] = 0


@inlined
def mark(marks: Marks, start: int, mask: Lanes) -> None:
    """Set the marks of the vector of orders that begins at `start`."""
    marks.vectors[uint64(start) // uint64(LANES)] = as_bits(mask)


@inlined
def take_first(word: uint64 | int, bits: uint64) -> tuple[uint64, uint64]:
    """The first order that these bits of a word mark, and the bits without it."""
    return uint64(WORD) * uint64(word) + trailing_zeros(bits), bits & (bits - uint64(1))
