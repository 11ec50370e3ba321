"""Users' words in a picture: as they were written, and in a font that has their letters."""

from __future__ import annotations

import functools
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from leslie.axes.escapes import as_typed, escaped
from leslie.errors import optional

if TYPE_CHECKING:
    from matplotlib.text import Text

_TEX = re.compile(r"[#$%&\\^_{}~<>|]|[^\x00-\x7f]")
_UNREADABLE = (OSError, RuntimeError, ValueError)  # A font that is gone, damaged or only bitmaps.


def as_written(text: Text) -> None:
    """Keep matplotlib from reading a text as mathematics, or drawing its letters as boxes."""
    words = as_typed(text.get_text()).replace("\r\n", "\n").replace("\t", " ")
    text.set_text(words := escaped(words))
    if "$" in words:  # Only then, since an axes reuses its texts for labels that the user sets.
        text.set_parse_math(False)
    if _TEX.search(words):
        text.set_usetex(False)
    if not words.isascii():
        text.set_fontfamily([*text.get_fontfamily(), *_fallbacks(text)])


def _fallbacks(text: Text) -> list[str]:
    """Families for the letters that a text's own lack. The one with most of them comes first."""
    missing = {letter for letter in text.get_text() if not letter.isascii()}
    for family in text.get_fontfamily():
        wanted = text.get_fontproperties().copy()
        wanted.set_family(family)
        with suppress(ValueError):
            missing -= _letters_in(_fonts().findfont(wanted, fallback_to_default=False), missing)
    families = []
    while missing and (found := _best_family(frozenset(missing))):
        families.append(found[0])
        missing -= found[1]
    return families


@functools.lru_cache(256)
def _best_family(letters: frozenset[str]) -> tuple[str, set[str]] | None:
    known = _fonts().fontManager
    if found := _best_of(known.ttflist, letters):
        return found
    # matplotlib lists the fonts once, and never notices one that is installed afterwards.
    for file in sorted({*_fonts().findSystemFonts()} - {font.fname for font in known.ttflist}):
        if _letters_in(file, letters):
            with suppress(*_UNREADABLE):
                known.addfont(file)
    return _best_of(known.ttflist, letters)


def _best_of(fonts: list[Any], letters: frozenset[str]) -> tuple[str, set[str]] | None:
    """Each family is judged by its plainest face. "Last Resort" has a box for every letter."""
    faces: dict[str, str] = {}
    for font in sorted(fonts, key=lambda f: (f.style != "normal", f.weight != 400, f.name)):
        if not font.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            faces.setdefault(font.name, font.fname)
    found = [(name, has) for name, file in faces.items() if (has := _letters_in(file, letters))]
    return max(found, key=lambda each: (len(each[1]), "Sans" in each[0]), default=None)


def _letters_in(file: str, letters: set[str] | frozenset[str]) -> set[str]:
    try:
        font = _fonts().get_font(file)
    except _UNREADABLE:
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def _fonts() -> Any:
    return optional("matplotlib.font_manager", "plot")
