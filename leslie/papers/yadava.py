"""Yadava: India's size in the first 15 years after an abrupt fall in fertility."""

import numpy as np
import xarray as xr

from leslie import stable
from leslie.bundled import table
from leslie.papers.comparison import Figures


def figures() -> Figures:
    """Table 1, and the figure in the text."""
    under = table("yadava/structure")
    structure = xr.DataArray(np.diff(under["share_under"], append=1), {"age": under["age"].values})
    india = xr.Dataset(
        {
            "growth_rate": 0.0212,
            "nrr": 1.6,
            "first_age_of_childbearing": 15,
            "stable_structure": structure,
        }
    )
    found: dict[tuple[str, str, str], float] = {}
    for nrr in (1.5, 1.3, 1):
        females = stable.abrupt_change(
            india, nrr=nrr, time=[5, 10, 15]
        ).relative_females.to_series()
        found |= {("Table 1", str(years), str(nrr)): size for years, size in females.items()}
    return found | {("Text", "5", "1"): found["Table 1", "5", "1"]}
