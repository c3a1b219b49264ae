"""`python -m sentinfer`, and the `sentinfer` script."""

import gc
import sys

from sentinfer import cli

_MANY_MODULES = 50


def main() -> None:
    # Simulating threads need the GIL often and briefly, and would wait 5 ms a time for it.
    sys.setswitchinterval(0.0003)
    _collect_less_garbage()
    try:
        cli.main()
    finally:
        gc.freeze()  # Nothing need be collected at exit.


def _collect_less_garbage() -> None:
    """Search for garbage seldom, and never among the objects that a large import has made."""
    modules = len(sys.modules)

    def spare_imports(*_: object) -> None:
        nonlocal modules
        if len(sys.modules) > modules + _MANY_MODULES:
            gc.freeze()
        modules = len(sys.modules)

    gc.set_threshold(100_000, 20, 20)
    gc.callbacks.append(spare_imports)  # Python calls it as each search begins and ends.


if __name__ == "__main__":
    main()
