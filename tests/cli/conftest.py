import sys
from types import SimpleNamespace

import pytest

from leslie.cli.app import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run ``leslie ...`` in an empty folder, and return its exit code and output."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["leslie", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run
