"""Saving every plot of any result as a file for a paper."""

from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.report.view import Plotted
from sentinfer.runtime.files import PathLike, check_writable, naming_errors, new_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_plots(result: Any, path: PathLike, *, overwrite: bool = False) -> list[Path]:
    """Save each plot of a result as a PDF, SVG or PNG file, and return their paths.

    Text stays text in a PDF, which embeds its TrueType fonts, and in an SVG. The same result gives
    the same bytes. For one plot alone, `result.plot(name).savefig(path)` gives such a file too.

    Args:
        result: What any job returns, such as a fit, a forecast, or the table of `batch` or
            `simulate`; or what `simulator.run_scenario` returns.
        path: Its ending gives the format, and each plot's name is added to its stem. So
            "paper/tsla.pdf" gives "paper/tsla-history.pdf", "paper/tsla-pair.pdf" and so on.
        overwrite: Replace files of those names. Without it, if one exists and differs, none is
            written.
    """
    path = Path(path)
    check_plots_path(path)
    files = {
        path.with_stem(f"{path.stem}-{name}"): _content(draw(), path.suffix[1:].lower())
        for name, draw in _plots_of(result).items()
    }
    for file, content in files.items():
        with naming_errors(file):
            if not overwrite and file.exists() and file.read_bytes() != content:
                raise InputError(f"{file} already exists: choose another name, or add --overwrite")
    for file, content in files.items():
        with new_file(file, overwrite=True) as stage:
            stage.write_bytes(content)
    return list(files)


def check_plots_path(path: Path) -> None:
    """Refuse a path that names no format, or whose folder takes no files."""
    if path.suffix.lower() not in (".pdf", ".svg", ".png"):
        raise InputError(
            f"plots need a name that ends in .pdf, .svg or .png, such as paper/tsla.pdf, not {path}"
        )
    with naming_errors(path):
        check_writable(path.parent)


def _content(figure: "Figure", kind: str) -> bytes:
    from sentinfer.report.canvas import PRINT_DPI

    buffer = BytesIO()
    figure.savefig(buffer, format=kind, dpi=PRINT_DPI)
    return buffer.getvalue()


def _plots_of(result: Any) -> dict[str, Callable[[], "Figure"]]:
    """What draws each of a result's plots, by its name."""
    if isinstance(result, Plotted):
        return result._plots()
    import xarray as xr

    from sentinfer.report import batch_plots, simulation_plots

    if isinstance(result, xr.Dataset) and "group_wealth" in result:
        return {"simulation": partial(simulation_plots.scenario_plot, result)}
    if isinstance(result, pd.DataFrame) and {"Close", "true_psi"} <= {*result}:
        return {"simulation": partial(simulation_plots.prices_plot, result)}
    if isinstance(result, pd.DataFrame) and {*result} >= batch_plots.NEEDED:
        if plots := batch_plots.plots_of(result, rolling=result["name"].duplicated().any()):
            return plots
        raise InputError("this batch has no fits to plot")
    raise InputError(
        f"this {type(result).__name__} has no plots: give the whole result of a job, such as fit, "
        "load, forecast or batch"
    )
