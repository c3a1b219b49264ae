"""`python -m sentinfer`, and the `sentinfer` script."""

import sys

from sentinfer import cli


def main() -> None:
    # Simulating threads need the GIL often and briefly, and would wait 5 ms a time for an import.
    sys.setswitchinterval(0.0003)
    cli.main()


if __name__ == "__main__":
    main()
