"""Users' words and units are drawn as they were given."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import xarray as xr
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, pyplot

from leslie import plot
from leslie.plot import lettering, style

LABELS = ["$5 (10%) to $10", "$5 to $10", "_base", r"a\$b \frac{", "<&>"]


def cube(**coords):
    shape = [len(labels) for labels in coords.values()]
    return xr.DataArray(1.0 + np.arange(np.prod(shape)).reshape(shape), coords, name="result")


def drawn_words(ax):
    """Each line of text in the picture. Mathematics would be in pieces, without its dollars."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file := io.BytesIO(), format="svg")
    return [each.text for each in ElementTree.fromstring(file.getvalue()).findall(".//{*}text")]


@pytest.mark.parametrize("label", LABELS)
def test_every_legend_shows_a_label_as_written(label):
    lines = cube(time=[1, 2], policy=[label, "b"], scenario=range(8))
    assert label in drawn_words(plot.trajectories(lines.isel(scenario=0, drop=True)))
    assert label in drawn_words(plot.trajectories(lines, by="policy"))
    ax = plot.fan(lines.isel(policy=1, drop=True), label=label)
    assert label in drawn_words(plot.fan(lines.isel(policy=1, drop=True), label="next", ax=ax))
    assert f"Group {label}" in drawn_words(plot.pyramid(cube(age=[0, 5], group=[label, "b"])))


def test_captions_axes_targets_and_colour_bars_are_not_mathematics():
    odd = "$5 (10%) to $10"
    lines = cube(time=[1, 2], **{odd: [1, 2]}).assign_coords(plan=odd).assign_attrs(units=odd)
    words = drawn_words(plot.trajectories(lines, target=2))
    assert {odd, f"plan = {odd}", f"Result ({odd})", f"Target: 2 {odd}"} <= set(words)
    surface = cube(**{odd: [1, 2], "b": [1, 2]}).assign_attrs(units=odd)
    words = drawn_words(plot.policy_map(surface, target=2))
    assert {odd, f"Result ({odd})", f"Target: 2 {odd}"} <= set(words)


def test_control_characters_are_spelt_out():
    assert r"a\x1b[1m" in drawn_words(plot.trajectories(cube(time=[1, 2], k=["a\x1b[1m", "b"])))


def test_the_users_own_lines_and_labels_follow_matplotlibs_rules():
    ax = pyplot.subplots()[1]
    ax.plot([1, 2], label=r"$\alpha$")
    ax.plot([1, 2], label="_hidden")
    plot.trajectories(cube(time=[1, 2], k=["a", "b"]), ax=ax).set_ylabel("$x$")
    texts = ax.get_legend().get_texts()
    assert [text.get_text() for text in texts] == [r"$\alpha$", "a", "b"]
    assert texts[0].get_parse_math()
    assert ax.yaxis.label.get_parse_math()


def font_with(letters, name, folder):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((250, 700))
    pen.lineTo((500, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "letter"], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, letters), "letter"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (600, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    font.setupOS2()
    font.setupPost()
    font.save(path := folder / f"{name}.ttf")
    return str(path)


@pytest.mark.filterwarnings("error:Glyph")
def test_letters_come_from_a_font_that_has_them_even_if_newly_installed(tmp_path, monkeypatch):
    """Two made-up fonts stand in for all that are installed."""
    (damaged := tmp_path / "damaged.ttf").write_bytes(b"no font")
    files = [
        font_with("भारत", "Indic", tmp_path),
        font_with("東京", "Kanji", tmp_path),
        str(damaged),
    ]
    own = [f for f in font_manager.fontManager.ttflist if matplotlib.get_data_path() in f.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    monkeypatch.setattr(lettering, "_best_family", lettering._best_family.__wrapped__)
    settings = dict(matplotlib.rcParams)
    ax = plot.trajectories(cube(time=[1, 2], place=["भारत 東京", "Łódź"]))
    ax.figure.savefig(io.BytesIO(), format="png")
    families = [text.get_fontfamily()[1:] for text in ax.get_legend().get_texts()]
    assert families == [["Indic", "Kanji"], []]
    assert dict(matplotlib.rcParams) == settings


@pytest.mark.parametrize(
    ("value", "units", "words"),
    [
        (1_460_000, "thousands", "1,460 million"),
        (1_460_000, "thousand persons", "1,460 million"),
        (25_000, "thousands/year", "25 million per year"),
        (500, "thousands", "500 thousand"),
        (0.5, "millions", "0.5 million"),
        (14_600, "millions", "14.6 billion"),
        (14_600, "lakhs", "14,600 lakhs"),
    ],
)
def test_counts_that_are_already_in_thousands_are_not_scaled_twice(value, units, words):
    assert style.amount(value, units) == words


def test_censuses_in_thousands_are_labelled_so():
    census = (1e5 * cube(time=[1981, 1991, 2001])).assign_attrs(units="thousands")
    ax = plot.trends(census, end=2021, method="arithmetic")
    assert ax.get_ylabel() == "Population (millions)"
    assert ax.yaxis.get_major_formatter()(3e5, 0) == "300"
