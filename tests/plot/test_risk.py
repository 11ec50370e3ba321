import numpy as np
import pytest

import leslie
from leslie import plot, stages


@pytest.fixture
def runs():
    years = [[[0.7, 0.7], [0.35, 0.5]], [[0.2, 0.3], [0.35, 0.5]]]
    return stages.simulate(years, [30, 20], steps=12, runs=100, seed=1)


def test_the_line_is_the_share_of_runs_that_have_been_below(runs):
    ax = plot.extinction(runs, 20)
    below = np.logical_or.accumulate(runs.total.values < 20)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), below.mean(axis=1))
    assert (ax.get_xlabel(), ax.get_ylim()[0]) == ("Step", 0)
    with pytest.raises(leslie.InputError, match="threshold"):
        plot.extinction(runs)


def test_other_plots_add_up_the_stages_or_take_them_apart(runs):
    median = plot.fan(runs, variable="population").lines[0].get_ydata()
    np.testing.assert_allclose(median, runs.total.median("run"))
    lines = plot.trajectories(runs.isel(run=0), by="stage").lines
    np.testing.assert_allclose([line.get_ydata() for line in lines], runs.population[..., 0])
