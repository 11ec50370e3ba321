"""Labels: age grids, time, sex, input checks, and the one crossing from xarray to plain arrays."""
