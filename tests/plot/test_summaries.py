import numpy as np
import pytest

import leslie
from leslie import InputError, plot


@pytest.fixture
def summary(india):
    def model(scale):
        return leslie.project(**india, fertility_scale=scale, start=1981, end=2001)

    scales = leslie.grid(scale=np.linspace(0.5, 1, 101))
    return leslie.summarise(model, scales, q=[0.05, 0.25, 0.5, 0.75, 0.95])


def test_a_fan_draws_a_summarys_own_quantiles(summary):
    ax = plot.fan(summary)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), summary.total.sel(quantile=0.5))
    heights = np.concatenate([band.get_paths()[0].vertices[:, 1] for band in ax.collections])
    assert set(heights) == set(summary.total.values.flat)
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert legend == {"Median", "Middle 50%", "Middle 90%"}
    assert "101 scenarios" in ax.get_title("left")


def test_a_band_that_a_summary_lacks_is_refused(summary):
    with pytest.raises(InputError, match="needs the quantiles 0.1, 0.5, 0.9"):
        plot.fan(summary, bands=[0.8])


def test_only_means_are_added_up_over_age(summary):
    for variable in ("population", "population_sd"):
        with pytest.raises(InputError, match="do not add up over age"):
            plot.trajectories(summary, variable=variable)
    [line] = plot.trajectories(summary, variable="population_mean").lines
    np.testing.assert_allclose(line.get_ydata(), summary.total_mean)


def test_a_pyramid_has_a_summarys_medians(summary):
    lengths = [bar.get_width() for bar in plot.pyramid(summary).patches]
    np.testing.assert_array_equal(lengths, summary.population.sel(time=2001, quantile=0.5))


def test_everyones_mean_is_not_drawn_under_the_label_of_an_age(summary):
    with pytest.raises(InputError, match="everyone's"):
        plot.trajectories(summary.sel(age=0), variable="total_mean")
    assert plot.fan(summary.sel(time=[1996, 2001])).lines


def test_what_is_computed_from_quantiles_by_age_is_warned_of(summary):
    with pytest.warns(leslie.LeslieWarning, match="quantiles or spreads"):
        leslie.regroup(summary.population_sd, age=[0, 60])
    with pytest.warns(leslie.LeslieWarning, match="quantiles or spreads"):
        leslie.indicators(summary[["population"]], working_ages=(15, 60))
