import pytest

from leslie.papers import dynamics_1983
from leslie.papers.comparison import compare


@pytest.fixture(scope="module")
def cells():
    return compare("dynamics-1983", dynamics_1983.figures())


@pytest.mark.parametrize("parameters", ["literal", "calibrated"])
@pytest.mark.parametrize(("title", "count"), [("Table 5", 105), ("Table 6", 48), ("Text", 26)])
def test_the_papers_figures_are_reproduced(cells, title, count, parameters):
    table = cells[cells["table"] == f"{title} {parameters}"]
    assert len(table) == count
    assert table[table["verdict"] == "miss"].empty


def test_the_only_misprint_is_the_column_printed_upside_down(cells):
    assert set(cells.loc[cells["verdict"] == "misprint", "row"]) == {"ST2 dTF"}
