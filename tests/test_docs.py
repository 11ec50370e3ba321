"""The examples in the README and the docs.

A page's blocks run in order in one empty folder. `python` blocks share their variables, and
`pycon` blocks are doctests. A block whose fence has ``title="name"`` is written to that file.
In `console` blocks, each ``$ leslie ...`` must print what follows it, where ``...`` is anything.
A page that names a folder of the reference data, such as "wpp2019", finds it there.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_commands(session):
    for line, expected in re.findall(r"^\$ leslie (.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE):
        words = [sys.executable, "-m", "leslie", *shlex.split(line)]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run(words, capture_output=True, text=True, env=environment)
        printed = done.stdout + done.stderr
        assert done.returncode == expected.startswith("Error"), printed
        assert doctest.OutputChecker().check_output(expected or "...", printed, FLAGS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_as_written(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    blocks, variables = BLOCK.findall(page.read_text()), {"__name__": "__main__"}
    for folder in set(re.findall(r'"(wpp2019|wpp2024|hmd|un_layouts|offices)["/]', str(blocks))):
        Path(folder).symlink_to(request.getfixturevalue("data") / folder)
    if re.search(r"wpp2024|leslie forecast", str(blocks)):
        request.getfixturevalue("data")  # It stands in for the download.
    for language, title, text in blocks:
        if title:
            Path(title).write_text(text)
        elif language == "python":
            exec(text, variables)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, variables, page.name, None, 0)
            assert (
                not doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False).failed
            )
            variables = example.globs
        elif language == "console":
            run_commands(text)
