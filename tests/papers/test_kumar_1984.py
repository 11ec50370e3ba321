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


def test_each_correction_follows_from_other_printed_figures(cells):
    figures = cells.set_index(["table", "row", "column"]).sort_index()
    printed, corrected = figures["printed"], figures["corrected"]
    around = [printed["Table 11", f"effort {effort}", "2031"] for effort in (0.15, 0.2, 0.3, 0.35)]
    cubic = np.polyfit([-2, -1, 1, 2], around, 3)[-1]
    assert corrected["Table 11", "effort 0.25", "2031"] == pytest.approx(cubic)
    both_sexes = printed["Table 11", "effort 0.2", "2001"] / 0.48
    assert corrected["Table 12", "effort 0.2", "2001"] == pytest.approx(both_sexes, abs=0.05)
    ever = printed["Table 9", "married 17", "35"] + 100 * 0.0619 / 1.0619
    assert corrected["Table 9", "ever married 17", "35"] == pytest.approx(ever, abs=0.005)
