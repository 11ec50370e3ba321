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


@pytest.mark.parametrize(("title", "share"), [("Table I", 0.415), ("Table II", 0.516)])
def test_the_printed_policy_four_is_near_what_exchanged_ages_give(title, share):
    figures = verma.figures()
    tail = {age: figures[title, "discounted from this age", str(age)] for age in (15, 20, 25, 30)}
    slipped = (tail[15] + 0.4 * tail[30] - 0.3 * tail[25] - 1) / tail[20]
    assert slipped == pytest.approx(share, abs=5e-4)
