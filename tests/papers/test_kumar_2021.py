import pytest

import leslie


@pytest.fixture(scope="module")
def cells():
    return leslie.papers.reproduce("kumar-2021")


def test_the_printed_forecasts_follow_from_the_printed_parameters(cells):
    given = cells[cells["row"].str.startswith("from the printed")]
    assert given["verdict"].tolist() == ["agrees"] * 15


def test_the_forecasts_from_the_censuses_are_the_corrected_ones(cells):
    assert cells[cells["row"] == "from the censuses"]["verdict"].tolist() == ["misprint"] * 12


def test_nothing_is_missed_or_fitted(cells):
    assert set(cells["verdict"]) == {"agrees", "misprint"}
    assert not cells["fitted"].any()
