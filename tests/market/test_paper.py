"""The paper's figures. Each is one run, so it must lie within our spread over seeds."""

import numpy as np
import pytest

import sentinfer
from analyses import paper_figures as figures


def assert_plausible(values, published, rounding):
    """`published`, give or take its rounding, could be another of these runs."""
    assert abs(values.mean() - published) < 4 * values.std(ddof=1) + rounding


@pytest.mark.parametrize(
    ("law", "slope"), list(zip(figures.LAWS, (0.0142, 0.0152, 0.0145, 0.0165), strict=True))
)
def test_section_4(law, slope):
    ours = figures.participation(figures.experiment("participation", law, 8))
    assert_plausible(ours["resting price"], 96, 0.5)
    assert_plausible(ours["QQ slope"], slope, 0.00005)
    assert_plausible(ours["Pareto exponent"], 4, 0.5)


@pytest.mark.parametrize(
    ("law", "slope", "correlation"),
    list(zip(figures.LAWS, (0.01, 0.01, 0.01, 0.02), (0.93, 0.95, 0.92, 0.95), strict=True)),
)
def test_section_5(law, slope, correlation):
    ours = figures.downgrade(figures.experiment("downgrade", law, 40))
    assert_plausible(ours["price ratio, net of interest"], 0.74, 0.005)
    assert_plausible(ours["QQ slope"], slope, 0.005)
    assert_plausible(ours["QQ correlation"], correlation, 0.005)
    assert_plausible(ours["mean return"], 0.0006, 0.00005)


def test_section_6():
    ours = list(figures.four_groups(figures.experiment("four-groups", "identical", 40)).values())
    # Means from a separate implementation of the model, since the paper has only plots.
    expected = (0.27, 0.16, 0.37, 0.96, 1.12, -0.082, 0.019, 0.008)
    for values, value in zip(ours, expected, strict=True):
        assert abs(values.mean() - value) < 4 * values.std() * np.sqrt(2 / 40) + 0.005


def test_qq_plot_of_fb(root):
    slope, mean, r = figures.qq_line(sentinfer.read_prices(root / "data/FB.csv").prices)
    assert (round(slope, 3), round(mean, 4), round(r, 2)) == (0.019, 0.0017, 0.92)
