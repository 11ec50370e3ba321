import numpy as np
import pytest
from scipy.optimize import brentq

from leslie.papers import verma
from leslie.papers.comparison import compare, printed_figures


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


def integral(start, end, rate, power=0):
    """Of a^power exp(-rate a) p(a) m(a), a year at a time, from Table I as printed."""
    groups, printed = np.arange(start, end) // 5 * 5, printed_figures("verma")
    yearly = np.array([printed["Table I", "net maternity", str(age)] for age in groups]) / 5
    return (yearly * (groups + 2.5) ** power * np.exp(-rate * (groups + 2.5))).sum()


def test_the_corrections_follow_from_the_papers_equations_with_no_model(cells):
    def equation_11(rate):
        whole, starting, stopping, resuming = (integral(x, 50, rate) for x in (15, 20, 25, 30))
        return (whole + 0.4 * stopping - 0.3 * resuming - 1) / starting

    def equation_17(k, rate):  # Eq. 14 is the case k = 15.
        averted = 0.75 * integral(23, 32, rate) + 0.5 * 0.25 * integral(28, 32, rate)
        return (averted - integral(k, 32, rate) + 1) / integral(k, 32, rate, power=1)

    root = brentq(lambda rate: integral(15, 50, rate) - 1, 0, 1)
    expected = [equation_11(0.02), equation_11(0.015)]
    for k in (15, 20):
        nrr = integral(k, 23, 0) + 0.25 * integral(23, 28, 0) + 0.125 * integral(28, 32, 0)
        expected += [equation_17(k, root), nrr]
    np.testing.assert_allclose(cells["corrected"].dropna(), expected, rtol=0, atol=1e-5)
    # The paper's own rate of 0.036 does not account for its falls of 0.004 and 0.019 either.
    assert [round(equation_17(k, 0.036), 3) for k in (15, 20)] == [0.016, 0.048]
