"""`python -m sentinfer`, and the `sentinfer` script."""

import gc
import sys

from sentinfer import cli


def main() -> None:
    # Simulating threads need the GIL often and briefly, and would wait 5 ms a time for an import.
    sys.setswitchinterval(0.0003)
    # Imports and plots make many objects and little garbage, which need not be searched so often.
    gc.set_threshold(100_000, 20, 20)
    try:
        cli.main()
    finally:
        gc.freeze()  # Nor at exit.


if __name__ == "__main__":
    main()
