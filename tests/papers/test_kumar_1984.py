import numpy as np
import pytest

from leslie.papers import kumar_1984
from leslie.papers.comparison import compare


@pytest.fixture(scope="module")
def cells():
    return compare("kumar-1984", kumar_1984.figures())


@pytest.mark.parametrize("number", range(6, 13))
def test_the_thesis_tables_are_reproduced(cells, number):
    table = cells[cells["table"] == f"Table {number}"]
    assert len(table) >= 7
    assert table[table["verdict"] == "miss"].empty


def test_the_first_step_matches_a_calculation_by_hand(india):
    cube = kumar_1984.run(india.fertility).sel(time=1986) / 1e6
    np.testing.assert_allclose(
        cube.population.sel(age=[0, 5, 60]), [50.2676, 35.7217, 25.7130], atol=5e-5
    )
    assert cube.total == pytest.approx(360.328, abs=5e-4)
