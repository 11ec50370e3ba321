import numpy as np
import pytest
from numpy.testing import assert_allclose

from leslie import InputError, plot
from tests.plot.cubes import line


def printed(ax):
    return [drawn for drawn in ax.lines if drawn.get_gid() == "printed"]


@pytest.mark.parametrize(
    ("name", "figure"),
    [
        *(("kumar-1984", figure) for figure in (6, 7, 8, 9)),
        *(("dynamics-1983", figure) for figure in (3, 4, 8)),
        ("yadava", 1),
    ],
)
def test_printed_values_lie_on_our_lines(name, figure):
    ax = plot.paper(name, figure=figure)
    assert printed(ax)
    for dots in printed(ax):
        ours = ax.lines[list(ax.lines).index(dots) - 1]
        along_line = np.interp(dots.get_xdata(), *ours.get_xydata().T)
        assert_allclose(dots.get_ydata(), along_line, atol=0.03 * np.ptp(ax.get_ylim()))


@pytest.mark.parametrize(
    ("name", "figure", "label", "year", "expected"),
    [
        ("kumar-1984", None, "0", 2041, 1200e6),
        ("kumar-1984", 10, "0.02", 1981, 40.2e6),
        ("dynamics-1983", 5, "Deaths", 1976, 7.38e6),
        ("dynamics-1983", 6, "Deaths", 1976, 7.38e6),
        ("dynamics-1983", 7, "RUN1", 1961, 0),
        ("kumar-2021", None, "Arithmetic", 2051, 1777.15e6),
    ],
)
def test_lines_pass_through_known_values(name, figure, label, year, expected):
    points = dict(line(plot.paper(name, figure=figure), label))
    assert points[year] == pytest.approx(expected, rel=0.02)


def test_vermas_fourth_policy_stands_above_its_printed_share():
    ax = plot.paper("verma")
    assert_allclose([bar.get_height() for bar in ax.containers[0]], [49, 61.5, 43.3, 63.3], 1e-3)
    assert_allclose(printed(ax)[0].get_ydata(), [49, 61, 43, 42])


def test_an_unknown_figure_is_refused():
    with pytest.raises(InputError, match="kumar-1984 has 6, 7, 8, 9, 10"):
        plot.paper("kumar-1984", figure=1)
