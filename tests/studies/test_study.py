"""Whatever a study file holds, reading it gives a study or an `InputError`."""

import copy
import datetime
import json
import tomllib
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leslie import InputError
from leslie.bundled import studies
from leslie.errors import held_warnings
from leslie.studies.study import read_study

SAMPLED = """\
model = "cohort"
inputs = { dataset = "india_1981", tfr = { file = "tfr.csv", select = { state = "A" } } }
settings = { start = 1981, end = 2001, step = 5, effort = { 1981 = 0.1, 2001 = 0.5 } }
grid = { mortality_decline = { from = 0, to = 0.02, count = 3 }, sex_ratio = [1, 1.1] }
output = { float32 = true }
[sample]
count = 4
seed = 7
method = "latin"
decay = { distribution = "triang", c = 0.5, scale = 0.02 }
[sample.fertility_scale]
distribution = "ar1"
central = { 1981 = 1, 1996 = 0.7 }
time = { from = 1981, to = 1996, count = 4 }
sd = 0.05
autocorrelation = 0.9
"""
TEXTS = [SAMPLED, SAMPLED, *(path.read_text("utf-8") for path in studies().values())]
WORDS = ["", " ", ".", "\0", "é", "²", "a" * 300, "1981", "tfr.csv", "cohort", "dynamics", "ar1"]
WORDS += ["poisson", "saltelli", "sobol", "file", "units", "encoding", "log", "loc", "count"]
WORDS += ["migration", "marriage_age", "population", "times", "end", "step", "from", "state"]
NUMBERS = [0, -1, 1, 3, 0.5, 1981, 1e-320, 1e308, -1e308, 2**63, 10**199, 10**400]
ODD = [*NUMBERS, float("nan"), float("inf"), True, datetime.date(1981, 1, 1)]

words = st.sampled_from(WORDS)
values = st.recursive(
    st.sampled_from(ODD) | words,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=4,
)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)


def entries(table):
    for key, value in table.items():
        yield table, key
        if isinstance(value, dict):
            yield from entries(value)


@st.composite
def documents(draw):
    """A sound study, with a key or two changed, added or taken out."""
    document = tomllib.loads(draw(st.sampled_from(TEXTS)))
    for _ in range(draw(st.integers(1, 2))):
        places = list(entries(document))
        table, key = places[draw(st.integers(0, len(places) - 1))]
        change = draw(st.sampled_from(["number", "number", "value", "add", "remove"]))
        if change == "remove":
            del table[key]
        else:
            new = draw(st.sampled_from(NUMBERS) if change == "number" else values)
            table[draw(words) if change == "add" else key] = copy.deepcopy(new)
    return "\n".join(f"{toml(key)} = {toml(value)}" for key, value in document.items()).encode()


@st.composite
def damaged(draw):
    text = draw(st.sampled_from(TEXTS)).encode()
    at = draw(st.integers(0, len(text)))
    return text[:at] + draw(st.binary(max_size=3)) + text[at + draw(st.integers(0, 9)) :]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    (folder / "tfr.csv").write_text("state,1981,2001\nA,5,3\nB,4,2\n")
    return folder


def test_the_documents_start_sound(folder):
    (folder / "study.toml").write_text(SAMPLED)
    assert read_study(str(folder / "study.toml")).parameters.sizes["scenario"] == 3 * 2 * 4


@settings(max_examples=200)
@given(content=documents() | damaged())
def test_an_odd_document_gives_a_study_or_an_input_error(folder, content):
    (folder / "study.toml").write_bytes(content)
    with suppress(InputError), held_warnings():
        assert read_study(str(folder / "study.toml")).parameters.sizes["scenario"] >= 1
