"""Whatever a label holds, no command prints a control character or fails to print."""

import io
import sys
import warnings

import pytest
import xarray as xr

import leslie
from leslie.axes.text_tables import in_columns
from leslie.cli.app import main
from leslie.cli.terminal import escaping_output

CODES = "\x1b]0;x\x07\x1b[2J\x9b1m\x08\u202e"
COMMANDS = [
    ["info", "cube.nc"],
    ["export", "cube.nc"],
    ["trend", "towns.csv", "--to", "2031"],
    ["trend", "towns.csv", "--to", "2031", "--csv"],
    ["run", "study.toml", "--dry-run"],
    ["export", "cube.nc", "--select", "town=elsewhere"],
]


def write_inputs(command, folder, label):
    cube = xr.Dataset({"total": ("town", [1.0, 2])}, {"town": [label, "b"]}, {"title": label})
    leslie.save(cube, folder / "cube.nc")
    rows = [f"{town},{1981 + 10 * n},{100 + n * n}" for town in (label, "b") for n in range(5)]
    (folder / "towns.csv").write_text("\n".join(["town,year,population", *rows]), "utf-8")
    command("init")
    study = folder / "study.toml"
    title = "".join(f"\\u{ord(letter):04x}" for letter in label)
    study.write_text(study.read_text("utf-8").replace('title = "', f'title = "{title}'), "utf-8")


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("words", COMMANDS)
def test_escape_codes_are_spelt_out(command, tmp_path, words):
    write_inputs(command, tmp_path, f"a{CODES}")
    done = command(*words)
    assert not set(done.out + done.err) & set("\x1b\x07\x9b\x08\u202e")
    assert r"a\x1b]0;x\x07\x1b[2J\x9b1m\x08\u202e" in done.out + done.err


@pytest.mark.parametrize("words", [["info", "a", CODES], ["info", f"--{CODES}"], [CODES]])
def test_a_usage_error_does_not_echo_escape_codes(command, words):
    done = command(*words)
    assert done.code == 2
    assert "\x1b[2J" not in done.err


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize("words", COMMANDS[:5])
def test_letters_that_the_encoding_lacks_are_not_lost(
    command, tmp_path, monkeypatch, words, encoding
):
    write_inputs(command, tmp_path, "Łódź")
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), encoding))
    assert command(*words).code == 0
    out.flush()
    spelt, whole = "Łódź".encode(encoding, "backslashreplace"), "Łódź".encode()
    printed = out.buffer.getvalue()
    assert whole in printed or (spelt in printed and words[0] != "export")


@pytest.mark.filterwarnings("default")
def test_a_warning_is_spelt_out(monkeypatch, capsys):
    monkeypatch.setattr("leslie.cli.app.app", lambda **_: warnings.warn("a\x1b[1m\r", stacklevel=1))
    main()
    assert capsys.readouterr().err == "Warning: a\\x1b[1m\\r\n"


def test_a_progress_bar_keeps_its_own_escape_codes(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with escaping_output():
        leslie.sweep(lambda a: 2 * a, leslie.grid(a=[1, 2]), progress=True)
    shown = capsys.readouterr().err
    assert "\x1b[" in shown
    assert "\\x1b" not in shown


def test_columns_line_up_whatever_their_letters():
    rows = [["東京", "1"], ["a\nb", "22"], ["Pune", "3"]]
    assert in_columns(rows, "<>") == ["東京   1", "a\\nb  22", "Pune   3"]


def test_a_label_typed_in_an_ascii_locale_can_be_selected(command, tmp_path):
    write_inputs(command, tmp_path, "Łódź")
    typed = "town=Łódź".encode().decode("ascii", "surrogateescape")
    assert command("export", "cube.nc", "--select", typed).out == "town,total\nŁódź,1.0\n"
