import json
import re

import pytest

from leslie.papers import dynamics_1983, kumar_1984, yadava


def test_all_five_papers_are_reproduced(command):
    done = command("reproduce")
    assert (done.code, done.err) == (0, "")
    papers = {line.split()[0] for line in done.out.splitlines() if line.endswith(" ok")}
    assert papers == {"kumar-1984", "kumar-2021", "verma", "dynamics-1983", "yadava"}
    assert "583 distinct figures: 548 agree, 35 misprinted, 0 missed. A fit was made to 124" in (
        done.out
    )


def test_a_figure_that_one_parameter_set_misses_is_one_miss(command, monkeypatch):
    ours = {**dynamics_1983.figures(), ("Text literal", "RUN1 P", "2001"): 0.0}
    monkeypatch.setattr(dynamics_1983, "figures", lambda: ours)
    printed = command("reproduce", "dynamics-1983").out
    assert "179 distinct figures: 174 agree, 4 misprinted, 1 missed" in printed


def test_every_misprint_has_its_reason(command):
    figures = json.loads(command("reproduce", "--json").out, parse_constant=pytest.fail)
    misprints = [figure for figure in figures if figure["corrected"] is not None]
    assert len(misprints) > 30
    assert all(figure["note"] and figure["verdict"] == "misprint" for figure in misprints)


def test_cells_show_the_misprint_its_correction_and_the_fit(command):
    printed = command("reproduce", "yadava", "--cells").out
    assert re.search(r"1.2715 +1.2741 +1.274\d+ +[+-]0.0000\d +misprint, fitted \[2\]", printed)
    assert "[2] The other two cells" in printed


@pytest.mark.parametrize("flags", [[], ["--cells"], ["--json"]])
def test_a_changed_constant_of_a_model_fails(command, monkeypatch, flags):
    defaults = kumar_1984.policy.family_planning.__kwdefaults__
    monkeypatch.setitem(defaults, "age_gradient", 1.02 * defaults["age_gradient"])
    done = command("reproduce", "kumar-1984", *flags)
    assert done.code == 1
    assert re.search(r'effort 0.2 +2041 +666 .* MISS|"verdict": "miss"', done.out)


def test_a_figure_that_comes_out_as_nan_is_a_miss(command, monkeypatch):
    lost = dict.fromkeys(yadava.figures(), float("nan"))
    monkeypatch.setattr(yadava, "figures", lambda: lost)
    done = command("reproduce", "yadava")
    assert done.code == 1
    assert "10 missed" in done.out


def test_an_unknown_paper_is_refused(command):
    done = command("reproduce", "yadav")
    assert done.code == 1
    assert "Did you mean 'yadava'?" in done.err
