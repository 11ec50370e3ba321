from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def world(wpp2019):
    """Every country's population in 2020, and its rates in the five years from then."""
    names = "population", "fertility", "mortality"
    return SimpleNamespace(**{name: wpp2019[name].sel(time=2020, drop=True) for name in names})
