import pytest

import leslie


@pytest.fixture(scope="session")
def schedule():
    return leslie.datasets.uttar_pradesh().net_maternity
