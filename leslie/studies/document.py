"""A study file as text and as TOML, refused first if the parser would choke on it."""

import codecs
import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from leslie.errors import InputError
from leslie.studies import limits

# Each kind of string also matches if it is left open, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.?|[^\\])*?(?:"{3,5}|\Z)|"[^"\\\n]*(?:\\.[^"\\\n]*)*"?'''
    r"""|'{3}.*?(?:'{3,5}|\Z)|'[^'\n]*'?|#[^\n]*""",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]+){{{limits.DEPTH}}}")
_LONG_NUMBER = re.compile(rf"\b\w{{{limits.DIGITS + 1}}}")


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(limits.BYTES + 1)
    if len(content) > limits.BYTES:
        raise InputError(
            f"It is over {limits.BYTES / 1e6:g} MB, the limit for a study file. "
            "Data go in tables that [inputs] names."
        )
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not UTF-8 text. Save the file as UTF-8.") from error


def parsed(text: str) -> dict[str, Any]:
    _require_plain(_STRING_OR_COMMENT.sub("_", text))
    return tomllib.loads(text)


def _require_plain(bare: str) -> None:
    """The parser recurses into brackets, and takes the square of a dotted key's length."""
    brackets = re.findall(r"[][{}]", bare)[: 2 * limits.VALUES]
    depth = max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0)
    if depth > limits.DEPTH or _LONG_KEY.search(bare):
        raise InputError(
            f"It nests lists, tables or dotted keys over {limits.DEPTH} deep, which is the limit. "
            "Look for brackets left open, or take out the inner ones."
        )
    if sum(map(bare.count, ",=[")) > limits.VALUES:
        raise InputError(
            f"It lists over {limits.VALUES:,} values and keys, which is the limit. "
            "Give a long axis as { from = 0, to = 1, count = 11 }, and data as a table."
        )
    if long := _LONG_NUMBER.search(bare):
        raise InputError(f"{long[0][:12]}... has over {limits.DIGITS} digits, which is the limit.")
