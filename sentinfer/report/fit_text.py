"""A fit as text: the rows of its table, and their printing."""

import math
from collections.abc import Iterator

from rich.console import Console

from sentinfer.record import FitRecord
from sentinfer.report import words
from sentinfer.report.terminal import print_line, print_warnings, table

HEADERS = ("", "engine", "median", "90 % interval", "R-hat", "ESS", "reading")


def parameter_rows(record: FitRecord) -> Iterator[list[str]]:
    """A row for each parameter, with a line in each cell for each engine."""
    by_method = {method: record.parameter_rows(method) for method in record.posteriors}
    for name, main in by_method[record.main_method].items():
        reading = words.reading(name, main["median"], record.market, record.series.step_name)
        if main["fixed"]:
            yield [name, "fixed", f"{main['median']:g}", "", "", "", reading]
            continue
        lines = []
        for method, rows in by_method.items():
            row = rows[name]
            median, low, high = _figures(name, row["median"], row["low"], row["high"])
            mixing = f"{row['r_hat']:.3f}", f"{row['ess_bulk']:.0f}"
            lines.append((words.METHOD_NAMES[method], median, f"{low} to {high}", *mixing))
        yield [name, *("\n".join(cell) for cell in zip(*lines, strict=True)), reading]


def _figures(name: str, *values: float) -> list[str]:
    if name == "psi":  # Its precision has nothing to do with its size.
        places = max(2, 1 - math.floor(math.log10(max(values) - min(values) + 1e-9)))
        return [f"{value:.{places}f}" for value in values]
    return [words.figure(value) for value in values]


def print_fit(console: Console, record: FitRecord) -> None:
    print_line(console, words.series_line(record.series))
    print_line(
        console, f"Model {record.model}, seed {record.seed}, {record.simulations:,} simulations"
    )
    console.print()
    estimates = table(*HEADERS, numeric=HEADERS[2:6])
    for row in parameter_rows(record):
        estimates.add_row(*row)
    console.print(estimates)
    console.print()
    if record.agreement:
        print_line(console, words.agreement_line(record.agreement))
    print_warnings(console, record.warnings)
