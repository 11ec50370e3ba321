"""The AR(1) of a country whose long-run level is normal around the world's.

``next = level + memory * (value - level) + N(0, sd**2)``. The level integrates out exactly.
"""

from typing import NamedTuple

import numpy as np

from leslie.axes.checks import Floats
from leslie.forecast.variates import Numbers


class Posterior(NamedTuple):
    """Given each memory and sd: the log likelihood of a series, and its level's distribution."""

    log_likelihood: Floats
    level: Floats
    level_sd: Floats


def posterior(
    series: Floats, memory: Floats, sd: Numbers, level: Numbers, level_sd: Numbers
) -> Posterior:
    """All but `series` broadcast. `level` and `level_sd` are the world's."""
    before, after, steps = series[:-1], series[1:], len(series) - 1
    x, y = before - before.mean(), after - after.mean()
    scatter = (y * y).sum() - memory * (2 * (x * y).sum() - memory * (x * x).sum())
    offset = after.mean() - memory * before.mean() - (1 - memory) * level
    pull = (1 - memory) * level_sd
    variance = sd**2 + steps * pull**2
    deviance = scatter / sd**2 + steps * offset**2 / variance + np.log(variance)
    return Posterior(
        -deviance / 2 - (steps - 1) * np.log(sd),
        level + level_sd * steps * pull * offset / variance,
        level_sd * sd / np.sqrt(variance),
    )
