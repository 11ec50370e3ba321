"""Whatever a study file holds, reading it gives a study or an `InputError`."""

import copy
import datetime
import json
import tomllib
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leslie import InputError, run_study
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
REGIONS = """\
model = "cohort"
settings = { start = 2020, end = 2030 }
grid = { move_scale = [1, 2] }
[inputs]
population = { file = "people.csv", where = { state = ["A", "B"] }, decimal = "." }
fertility = { file = "rates.csv", column = "fertility" }
mortality = "rates.csv"
move_total = { file = "moves.csv", years = 5 }
"""
STAGES = """\
model = "stages"
inputs = { survival = { file = "u.csv", decimal = "." }, reproduction = "f.csv" }
settings = { population = [3, 2], steps = 4, runs = 5, seed = 1, births = "poisson" }
grid = { survival_scale = [0.5, 1], threshold = [1, 2] }
"""
FILES = {
    "tfr.csv": "state,1981,2001\nA,5,3\nB,4,2\n",
    "people.csv": "state,age,female\nA,0,90\nA,5,80\nA,10,70\nB,0,50\nB,5,45\nB,10,20\n",
    "rates.csv": "age,fertility,mortality\n0,,0.01\n5,0.3,0.01\n10,,0.05\n",
    "moves.csv": "origin,destination,movers\nA,B,12\nB,A,7\n",
    "u.csv": "young,adult\n0,0\n0.35,0.5\n",
    "f.csv": "young,adult\n0.7,0.7\n0,0\n",
}
STRAYS = ["", ",", '"', "\n", ";", "-", ".", "0", "9", "1e999", "nan", "Total", "A", "age", "\0"]
TEXTS = [
    SAMPLED,
    SAMPLED,
    REGIONS,
    STAGES,
    *(path.read_text("utf-8") for path in studies().values()),
]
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
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


def test_the_documents_start_sound(folder):
    (folder / "study.toml").write_text(SAMPLED)
    assert read_study(str(folder / "study.toml")).parameters.sizes["scenario"] == 3 * 2 * 4
    for text, count in ((REGIONS, 2), (STAGES, 4)):
        (folder / "study.toml").write_text(text)
        assert run_study(folder / "study.toml").sizes["scenario"] == count


@settings(max_examples=200)
@given(content=documents() | damaged())
def test_an_odd_document_gives_a_study_or_an_input_error(folder, content):
    (folder / "study.toml").write_bytes(content)
    with suppress(InputError), held_warnings():
        assert read_study(str(folder / "study.toml")).parameters.sizes["scenario"] >= 1


@settings(max_examples=60)
@given(study=st.sampled_from([SAMPLED, REGIONS, STAGES]), random=st.randoms(use_true_random=True))
def test_a_study_of_a_damaged_table_runs_or_gives_an_input_error(tmp_path_factory, study, random):
    files = {name: text for name, text in FILES.items() if name in study}
    for name in random.choices(list(files), k=random.randint(1, 2)):
        start = random.randint(0, len(text := files[name]))
        end = start + random.choice([0, 1, 2, 7, 999])
        files[name] = text[:start] + random.choice(STRAYS) + text[end:]
    folder = tmp_path_factory.mktemp("damaged")
    for name, text in (files | {"study.toml": study}).items():
        (folder / name).write_text(text)
    with suppress(InputError), held_warnings():
        assert run_study(folder / "study.toml", threads=1).data_vars
