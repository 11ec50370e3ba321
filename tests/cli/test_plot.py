import sys
from pathlib import Path

import matplotlib
import pytest

import leslie
from tests.plot.cubes import ladder, two_sexes


@pytest.fixture(autouse=True)
def _files(command):
    leslie.save(ladder(), "many.nc")
    leslie.save(two_sexes(), "one.nc")
    labels = {"country": [356, 404], "name": ("country", ["India", "Kenya"])}
    leslie.save(two_sexes().expand_dims(country=2).assign_coords(labels), "both.nc")
    grid = leslie.grid(a=[0, 1], b=[0, 1])
    leslie.save((grid.a + grid.b).rename("share").assign_coords(grid.data_vars), "flat.nc")
    Path("towns.csv").write_text("year,North,South\n1990,100,50\n2000,150,70\n2010,180,80\n")


@pytest.mark.parametrize(
    ("words", "kind", "text"),
    [
        ("many.nc", "fan", "101 scenarios"),
        ("many.nc -s lever=0.1:0.4", "fan", "lever from 0.1 to 0.4; 31 scenarios"),
        ("many.nc -s lever=0.1,0.2", "trajectories", "lever = 0.1, 0.2"),
        ("many.nc -s lever=0.1: -s lever=:0.4", "fan", "lever from 0.1 to 0.4; 31 scenarios"),
        ("one.nc -s sex=Male", "trajectories", "Population, males (millions)"),
        ("both.nc -s country=india", "trajectories", "country = India"),
        ("one.nc --time 2005", "pyramid", "10+"),
        ("flat.nc --target 1", "policy_map", "Target: 1"),
        ("towns.csv --to 2030 -s column=south --method arithmetic", "trends", "column = south"),
        ("verma --title $5_or_$6", "paper", "$5_or_$6"),
    ],
)
def test_the_kind_suits_the_source_and_options(command, words, kind, text):
    done = command("plot", *words.split(), "--dpi", 30)
    name = f"{Path(words.split()[0]).stem}-{kind}.png"
    assert (done.out, done.err) == (f"Wrote {name}\n", "")
    assert Path(name).read_bytes().startswith(b"\x89PNG")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        command("plot", *words.split(), "-o", "picture.svg")
    assert f">{text}<" in Path("picture.svg").read_text()


def test_a_file_is_replaced_only_by_force(command):
    Path("one.pdf").write_text("mine")
    assert "--force" in command("plot", "one.nc", "-o", "one.pdf").err
    assert Path("one.pdf").read_text() == "mine"
    command("plot", "one.nc", "-o", "one.pdf", "--force")
    assert Path("one.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("one.nc -o one.nc --force", "must end in one of .png"),
        ("one.nc -k piramid", "Did you mean 'pyramid'"),
        (
            "one.nc -k pyramid --target 5",
            "--target is for --kind fan or trajectories or policy_map",
        ),
        ("many.nc -s lever", "like time=2050"),
        ("towns.csv", "--to 2051"),
        ("towns.csv --to 2030", "--select column='north'"),
        ("kumar", "The papers are kumar-1984"),
        ("none.nc", "There is no file none.nc"),
    ],
)
def test_a_mistake_is_one_message_and_no_file(command, words, message):
    done = command("plot", *words.split())
    assert done.code == 1
    assert message in done.err
    assert not list(Path().glob("*.png"))


def test_without_matplotlib_the_extra_is_named(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "leslie-toolkit[plot]" in command("plot", "one.nc").err
