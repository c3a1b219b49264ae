"""How the hot loops are compiled, and how their machine code is cached on disk.

`sentinfer` compiles its own loops with these too.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

# `_nrt=False` drops reference counting, whose atomic operations cost more than a step's
# arithmetic. The price is that these functions cannot allocate: callers pass scratch arrays.
# Nothing is called from C, and leaving out that wrapper shortens compilation.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def inlined(function: F) -> F:
    """Compile a helper into whichever compiled function calls it."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def spliced(function: F) -> F:
    """As `inlined`, for a large helper with one caller, which is then compiled only once."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def inlined_polynomial(function: F) -> F:
    """As `inlined`, with each multiply and add fused into one instruction."""
    return cast(F, numba.njit(forceinline=True, fastmath={"contract"}, **_OPTIONS)(function))


def helper_with_arrays(function: F) -> F:
    """Compile a helper that allocates arrays, for an entry point that does."""
    return cast(F, numba.njit(**_OPTIONS | {"_nrt": True})(function))


def compiled(function: F) -> F:
    """Compile an entry point, and cache it wherever Numba finds a writable folder."""
    return _cached(function, _OPTIONS)


def compiled_with_arrays(function: F) -> F:
    """As `compiled`, for an entry point that allocates arrays."""
    return _cached(function, _OPTIONS | {"_nrt": True})


def is_yet_to_cache(function: Any) -> bool:
    """Whether an entry point has a cache on disk, and machine code neither there nor in memory."""
    with suppress(Exception):  # There may be no cache, or a damaged one.
        return not (function.signatures or function._cache._cache_file._load_index())
    return False


def _cached(function: F, options: dict[str, Any]) -> F:
    # Numba notices edits to the entry point's own file only. Naming the cache entry after every
    # folder and constant that it draws on keeps an edit from running as stale machine code.
    sources = _with_helpers(function)
    folders = sorted({Path(each.__code__.co_filename).parent for each in sources})
    constants = {
        item for each in sources for item in each.__globals__.items() if _is_constant(*item)
    }
    function.__qualname__ += "_" + _digest(tuple(folders), repr(sorted(constants)))
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):  # Nowhere to write: compile in every process.
        dispatcher._cache = _DisposableCache(function)
    return cast(F, dispatcher)


class _DisposableCache(FunctionCache):
    """Numba's cache, except that a damaged file or a full disk only means compiling again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise nearly anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def _with_helpers(function: Callable[..., Any]) -> list[Any]:
    """The function, and the compiled helpers that its module imports."""
    items = function.__globals__.values()
    return [function, *(item.py_func for item in items if numba.extending.is_jitted(item))]


def _is_constant(name: str, value: Any) -> bool:
    return name.isupper() and isinstance(value, int | float)


@cache
def _digest(folders: tuple[Path, ...], constants: str) -> str:
    sources = [Path(__file__), *sorted(path for folder in folders for path in folder.glob("*.py"))]
    text = b"".join(path.read_bytes() for path in sources) + constants.encode()
    return hashlib.sha256(text).hexdigest()[:12]
