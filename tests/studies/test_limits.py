import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leslie import InputError
from leslie.studies import limits, study
from leslie.studies.spans import Span

COHORT = 'model = "cohort"\ninputs.dataset = "india_1981"\n[settings]\nstart = 1981\n'
TO_2041 = COHORT + "end = 2041\n"
SPAN = "{ from = 0, to = 0.1, count = 20000000 }"
AR1 = 'effort = { distribution = "ar1", central = 0.1, sd = 0, autocorrelation = 0, time = %s }'

BEYOND = {
    "lists": (TO_2041 + "times = " + "[" * 600 + "]" * 600, "over 16 deep"),
    "tables": (TO_2041 + "effort = " + "{ a = " * 600 + "1" + "}" * 600, "over 16 deep"),
    "open lists": (TO_2041 + "times = " + "[" * 100_000, "over 16 deep"),
    "dotted key": (TO_2041 + "a." * 100_000 + "a = 1", "over 16 deep"),
    "quoted key": (TO_2041 + '"a".' * 100_000 + "a = 1", "over 16 deep"),
    "bytes": (TO_2041 + "#" * limits.BYTES, "over 10 MB"),
    "values": (TO_2041 + "[grid]\ndecay = [" + "0," * 300_000 + "]", "over 250,000 values"),
    "digits": (TO_2041 + "decay = " + "9" * 400, "9... has over 200 digits"),
    "more digits": (TO_2041 + "decay = " + "9" * 5000, "over 200 digits"),
    "hexadecimal": (TO_2041 + "decay = 0x" + "f" * 5000, "over 200 digits"),
    "end": (COHORT + "end = 20411981\neffort = { 1981 = 0.1 }", "settings.end is 20411981"),
    "year of a path": (TO_2041 + "effort = { 19812001 = 0.1 }", "A year of settings.effort"),
    "step": (TO_2041 + "step = 5000", "settings.step is 5000, and the limit is 1,000"),
    "integration": (
        'model = "dynamics"\nsettings = { step = 1e-4, end = 20000 }',
        "2,000,000",
    ),
    "grid": (TO_2041 + f"[grid]\ndecay = {SPAN}\neffort = {SPAN}", "400,000,000,000,000 scenarios"),
    "sample": (TO_2041 + "[sample]\nseed = 1\ncount = 10_000_000_000_000", "by sample.count"),
    "drawn path": (
        TO_2041 + "[sample]\nseed = 1\ncount = 2\n" + AR1 % SPAN,
        "sample.effort.time has 20,000,000 years",
    ),
}


@pytest.mark.parametrize(("text", "message"), BEYOND.values(), ids=BEYOND)
def test_a_limit_is_refused_from_the_text_alone(tmp_path, monkeypatch, text, message):
    monkeypatch.delattr(study, "read_inputs")  # The first step that takes time.
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        study.read_study(str(tmp_path / "study.toml"))


@pytest.mark.parametrize("line", ['title = "%s"', "title = '''\n%s'''", "# %s"])
def test_brackets_and_dots_in_text_are_not_nesting(tmp_path, line):
    (tmp_path / "study.toml").write_text(line % ("[{" * 50 + "a." * 50) + "\n" + TO_2041)
    assert study.read_study(str(tmp_path / "study.toml")).settings["end"] == 2041


def test_the_docs_state_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "studies.md").read_text("utf-8")
    stated = re.findall(r"\| ([\d,]+) \|$", page.partition("## Limits")[2], re.MULTILINE)
    held = [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]
    assert stated == held


@given(st.floats(-1e30, 1e30) | st.integers(-9, 9), st.floats(-100, 100), st.integers(2, 300))
def test_a_span_holds_its_values_as_they_would_be_typed(first, last, count):
    typed = [float(f"{value:.15g}") for value in np.linspace(first, last, count)]
    assert np.asarray(Span(first, last, count)).tolist() == typed


def test_a_study_at_the_limit_is_read_without_holding_its_scenarios(tmp_path):
    grid = "[grid]\neffort = { from = 0, to = 1, count = 1000 }\n"
    draws = 'count = 1_000_000_000\nseed = 1\ndecay = { distribution = "uniform", scale = 0.02 }'
    (file := tmp_path / "study.toml").write_text(f"{TO_2041}{grid}[sample]\n{draws}")
    assert study.read_study(file).parameters.sizes["scenario"] == limits.SCENARIOS
