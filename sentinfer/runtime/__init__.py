"""What every stage stands on: workers, seeds, files, the terminal, and the libraries."""
