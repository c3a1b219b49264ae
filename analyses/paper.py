"""Redraw every result figure of Goykhman (2017), and tabulate its numbers beside ours."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import probplot

import sentinfer
from analyses import paper_figures as figures
from analyses.common import markdown, output_folder, paper_series
from analyses.paper_figures import LAWS
from simulator import inequality

SEEDS = 40
PAPER = {
    ("4", "resting price"): "about 96",
    ("4", "QQ slope"): ".0142 / .0152 / .0145 / .0165",
    ("4", "QQ correlation"): ".999 / .999 / .999 / .992",
    ("4", "Pareto exponent"): "about 4",
    ("5", "price ratio, net of interest"): "0.74",
    ("5", "QQ slope"): ".01 / .01 / .01 / .02",
    ("5", "QQ correlation"): ".93 / .95 / .92 / .95",
    ("5", "mean return"): "-.0006 / -.0005 / -.0006 / -.0006",
    ("6", "log(P/P0) at step 320"): "a dip after T/4",
    ("6", "log(P/P0) at step 500"): "a cusp",
    ("6", "log(P/P0) at step 750"): "a cusp",
    ("6", "log wealth, group 1 / group 4"): "group 1 trails",
    ("TSLA", "QQ"): ".029, .0018, .96",
    ("FB", "QQ"): ".019, .0017, .92",
}


def draw_price(axes: Axes, run: xr.Dataset) -> None:
    axes.plot(run["step"], run["price"], linewidth=0.6)
    axes.set(xlabel="step", ylabel="price")


def draw_log_price(axes: Axes, run: xr.Dataset) -> None:
    axes.plot(run["step"], np.log(run["price"] / 100), linewidth=0.8)
    axes.set(xlabel="step", ylabel="log(P / P0)")


def draw_qq(axes: Axes, run: xr.Dataset) -> None:
    (normal, returns), (slope, mean, r) = probplot(np.diff(np.log(run["price"].values)))
    axes.plot(normal, returns, ".", markersize=2)
    axes.plot(normal, mean + slope * normal, color="firebrick", linewidth=1)
    axes.text(0.04, 0.9, f"r = {r:.3f}, slope = {slope:.4f}", transform=axes.transAxes)
    axes.set(xlabel="normal quantile", ylabel="log return")


def draw_exponent(axes: Axes, run: xr.Dataset) -> None:
    later = run.isel(snapshot=slice(1, None))
    axes.plot(
        later["snapshot"], inequality.pareto_exponent(later["wealth"]), label="rank regression"
    )
    axes.plot(
        later["snapshot"],
        inequality.pareto_exponent_mle(later["wealth"]),
        label="MLE",
        linewidth=0.6,
    )
    axes.set(xlabel="step", ylabel="Pareto exponent", ylim=(0, 16))
    axes.legend(frameon=False)


def draw_wealth(axes: Axes, run: xr.Dataset) -> None:
    opening, close = run["wealth"].values[[0, -1]] / 1e6
    edges = np.linspace(0, np.quantile([opening, close], 0.997), 50).tolist()
    axes.hist(opening, edges, color="grey", alpha=0.5, label="opening", log=True)
    axes.hist(close, edges, histtype="step", linewidth=1.4, label="close", log=True)
    axes.set(xlabel="wealth, millions", ylabel="agents")
    axes.legend(frameon=False)


def draw_groups(axes: Axes, run: xr.Dataset) -> None:
    for group, colour in zip(run["group"].values, ("red", "blue", "green", "gold"), strict=True):
        wealth = np.log(run["group_wealth"].sel(group=group))
        axes.plot(run["snapshot"], wealth, color=colour, linewidth=1, label=f"group {group}")
    axes.set(xlabel="step", ylabel="log total wealth")
    axes.legend(frameon=False)


Draw = Callable[[Axes, xr.Dataset], None]
SECTIONS: dict[str, tuple[str, Callable[[xr.Dataset], dict[str, np.ndarray]], dict[str, Draw]]] = {
    "4": (
        "participation",
        figures.participation,
        {"price": draw_price, "qq": draw_qq, "exponent": draw_exponent, "wealth": draw_wealth},
    ),
    "5": ("downgrade", figures.downgrade, {"price": draw_price, "qq": draw_qq}),
    "6": ("four-groups", figures.four_groups, {"price": draw_log_price, "wealth": draw_groups}),
}


def save(path: Path, draw: Draw, runs: dict[str, xr.Dataset]) -> None:
    rows = (len(runs) + 1) // 2
    figure = Figure(figsize=(9, 3 * rows), layout="constrained")
    for index, (title, run) in enumerate(runs.items(), start=1):
        draw(figure.add_subplot(rows, 2, index, title=title), run)
    figure.savefig(path, dpi=90)


def simulated_rows(folder: Path) -> Iterator[list[str]]:
    for section, (name, measure, plots) in SECTIONS.items():
        every = 50 if name == "participation" else 25
        first = {law: figures.experiment(name, law, 1, every).isel(run=0) for law in LAWS}
        for plot, draw in plots.items():
            save(folder / f"section{section}-{plot}.png", draw, first)
        by_law = [measure(figures.experiment(name, law, SEEDS)) for law in LAWS]
        for figure in by_law[0]:
            ours = [spread(values[figure]) for values in by_law]
            yield [f"§{section} {figure}", PAPER.get((section, figure), ""), *ours]


def spread(values: np.ndarray) -> str:
    """The median, and the central 95 % of the seeds."""
    median, low, high = np.quantile(values, [0.5, 0.025, 0.975])
    places = max(0, -int(np.floor(np.log10((high - low) / 5))))
    return f"{median:.{places}f} ({low:.{places}f} to {high:.{places}f})"


def real_rows(folder: Path) -> Iterator[list[str]]:
    prices = {name: sentinfer.read_prices(path).prices for name, path in paper_series().items()}
    save(
        folder / "real-qq.png",
        draw_qq,
        {n: xr.Dataset({"price": ("step", p)}) for n, p in prices.items()},
    )
    for name, values in prices.items():
        yield [name, PAPER[name, "QQ"], "{:.4f}, {:.4f}, {:.3f}".format(*figures.qq_line(values))]


if __name__ == "__main__":
    out = output_folder("paper")
    text = markdown(["Figure", "Paper", *LAWS], simulated_rows(out)) + "\n"
    text += markdown(["QQ slope, mean, correlation", "Paper", "Ours"], real_rows(out))
    (out / "table.md").write_text(text, encoding="utf-8")
    print(text, f"Plots and this table are in {out}", sep="\n")
