"""Control characters in users' text, spelt out so that they are seen and not obeyed."""

import re

# The last two ranges turn the direction of writing, which can reverse the figures beside a label.
_CONTROLS = r"\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069"
_IN_LINES = re.compile(rf"[{_CONTROLS}]|\r(?!\n)")
_IN_ONE_LINE = re.compile(rf"[{_CONTROLS}\t\n\r]")


def escaped(text: str, *, one_line: bool = False) -> str:
    r"""With ``\x1b`` and the like for control characters. Tabs and ends of lines may stay."""
    controls = _IN_ONE_LINE if one_line else _IN_LINES
    return controls.sub(lambda found: ascii(found[0])[1:-1], text)


def as_typed(words: str) -> str:
    """In an ASCII locale, the letters of a command's arguments arrive as undecoded bytes."""
    return re.sub(
        r"[\udc80-\udcff]+",
        lambda found: found[0].encode(errors="surrogateescape").decode(errors="replace"),
        words,
    )
