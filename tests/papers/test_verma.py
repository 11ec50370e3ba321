import pytest

from leslie.papers import verma
from leslie.papers.comparison import compare


@pytest.fixture(scope="module")
def cells():
    return compare("verma", verma.figures())


@pytest.mark.parametrize("title", ["Table I", "Table II", "Table III", "Table IV", "Text"])
def test_the_papers_figures_are_reproduced(cells, title):
    table = cells[cells["table"] == title]
    assert len(table) >= 7
    assert table[table["verdict"] == "miss"].empty


def test_only_policies_four_to_six_differ_from_the_print(cells):
    wrong = cells[cells["verdict"] == "misprint"]
    assert set(wrong["row"]) == {"policy IV", "policy V", "policy VI"}
