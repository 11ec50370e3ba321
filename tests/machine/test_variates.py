"""Against SciPy's distributions. One step of one stage is one draw, which spares a kernel."""

import numpy as np
import pytest
from scipy import stats

from leslie import stages

RUNS = 100_000


def assert_drawn_from(law, members, survival=0.0, births=0.0):
    model = {"survival": [[survival]], "reproduction": [[births]]}
    options = {"steps": 1, "times": 1, "keep": "total", "births": "poisson"}
    draws = stages.simulate(model, [members], runs=RUNS, seed=7, **options).total.values[0]
    edges = np.unique(np.floor(law.mean() + law.std() * np.linspace(-3.6, 3.6, 70)))
    edges = edges[(law.cdf(edges) > 1e-4) & (law.sf(edges) > 1e-4)]
    found = np.bincount(edges.searchsorted(draws), minlength=len(edges) + 1)
    assert stats.chisquare(found, RUNS * np.diff([0, *law.cdf(edges), 1])).pvalue > 1e-3


@pytest.mark.parametrize(
    ("trials", "chance"),
    [
        (1, 0.3),
        (7, 0.97),
        (79, 0.5),
        (80, 0.5),
        (5000, 0.009),
        (400, 0.8),
        (1e15, 3e-15),
        (1e13, 0.4),
    ],
)
def test_binomial(trials, chance):
    assert_drawn_from(stats.binom(trials, chance), trials, survival=chance)


@pytest.mark.parametrize("mean", [0.01, 2, 39.9, 40, 700, 1e9])
def test_poisson(mean):
    assert_drawn_from(stats.poisson(mean), 1, births=mean)
