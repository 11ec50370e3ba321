"""The docs' tables of plot kinds, study keys and flags say what the code takes."""

import re
from pathlib import Path

import pytest
import typer

import leslie
from leslie.bundled import studies
from leslie.cli.app import app
from leslie.cli.plot_drawing import KINDS
from leslie.studies import draws, input_tables, inputs, moves, study
from leslie.studies.model import named_model

ROOT = Path(__file__).parents[1]
COHORT, USERS, DYNAMICS = map(named_model, ["cohort", "contraception", "dynamics"])
FLAGS = {
    name: {flag for word in command.params for flag in word.opts if flag.startswith("-")}
    for name, command in typer.main.get_command(app).commands.items()
}


def text(page):
    return (ROOT / "docs" / f"{page}.md").read_text("utf-8")


def listed(page, heading, after="", column=0):
    """The names in one column of the first table that has this heading."""
    rest = text(page)[text(page).index(after) :]
    table = rest[rest.index(f"\n| {heading} |") :].strip().partition("\n\n")[0]
    cells = (row.split("|")[column + 1] for row in table.splitlines()[2:])
    return {name for cell in cells for name in re.findall(r"`\[?([\w.-]+)", cell)}


def test_the_kinds_of_plot():
    assert listed("plots", "Function") == set(leslie.plot.__all__)
    assert listed("plots", "Function", column=1) == set(KINDS)


def test_the_sections_and_inputs_of_a_study():
    assert listed("studies", "Section") == set(study.SECTIONS)
    assert listed("studies", "Source") == set(inputs.SOURCES)
    assert listed("studies", "Table") == {
        *COHORT.inputs,
        *USERS.inputs,
        *inputs.BY_YEAR,
        *moves.MOVES,
    }
    assert listed("studies", "Key") | {"file"} == set(input_tables.KEYS)
    keys = {f"sample.{key}" for key in draws.OPTIONS} | {f"output.{key}" for key in study.OUTPUT}
    assert {key for key in listed("sweeps", "Key", "## In a study file") if "." in key} == keys
    assert all(f"`{name}`" in text("studies") for name in studies())


def test_each_models_keys():
    assert listed("studies", "Option") == set(COHORT.options)
    assert listed("studies", "Parameter") | listed("studies", "Name") == set(COHORT.parameters)
    assert listed("studies", "Key of `[summary]`") == set(COHORT.summary_options)
    assert listed("stable", "Key") == {*USERS.options, *USERS.parameters}
    assert listed("dynamics", "Key") == set(DYNAMICS.options)
    assert all(f"`{key}`" in text("dynamics") for key in DYNAMICS.parameters)
    assert listed("stages", "Parameter") == set(named_model("stages").parameters)


@pytest.mark.parametrize(
    ("command", "page", "heading", "after"),
    [
        ("export", "studies", "Option", "## Exporting"),
        ("forecast", "forecasts", "Option of `leslie forecast`", ""),
        ("run", "sweeps", "Option of `leslie run`", ""),
    ],
)
def test_a_table_of_flags_has_every_option(command, page, heading, after):
    assert listed(page, heading, after) | {"--output"} == FLAGS[command]


def test_every_flag_in_the_docs_is_a_commands():
    known = {"--help", "--version"}.union(*FLAGS.values())
    for page in (ROOT / "docs").glob("*.md"):
        assert set(re.findall(r"`(--[a-z][\w-]*)", text(page.stem))) <= known, page.name
