"""Pictures. Each function draws on the matplotlib axes `ax`, or on new ones, and returns them.

`regions` alone fills a whole figure.

They need the extra `plot`. Data are drawn in their own units and only the tick labels are scaled,
so ``ax.axhline(1.3e9)`` lands at 1,300 on an axis in millions.
"""

from leslie.plot.forecasts import trends
from leslie.plot.maps import policy_map
from leslie.plot.panels import regions
from leslie.plot.pyramids import pyramid
from leslie.plot.reprints import paper
from leslie.plot.risk import extinction
from leslie.plot.series import fan, trajectories

__all__ = [
    "extinction",
    "fan",
    "paper",
    "policy_map",
    "pyramid",
    "regions",
    "trajectories",
    "trends",
]
