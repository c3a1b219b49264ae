"""`python -m sentinfer`, and the `sentinfer` script."""

from sentinfer.cli import main

if __name__ == "__main__":
    main()
