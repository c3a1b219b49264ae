"""Letting the compiler move arithmetic on a model's parameters out of a loop.

The equations work out numbers such as exp(-1 / tau) wherever they need them. The compiler would do
that once, before the loop, but it must assume that a write to any array may change the parameters.
It knows that none can change a copy on the stack, and Numba has no call that makes one.
"""

from typing import Any

from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def on_stack(_: Any, record: Any) -> Any:
    """A copy of a NumPy record, which lasts until the compiled function that made it returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        copy = cgutils.alloca_once(builder, context.get_data_type(record))
        cgutils.raw_memcpy(builder, copy, arguments[0], cgutils.intp_t(1), record.size)
        return copy

    return record(record), generate
