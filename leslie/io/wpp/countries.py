"""Find countries by code or by name."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from leslie.errors import InputError

Countries: TypeAlias = int | str | Iterable[int | str] | None
Names: TypeAlias = "pd.Series[str]"  # By the UN's code.

FIRST_AGGREGATE = 900  # The UN numbers its regions and other groups from here.


def listed(countries: Countries) -> list[object] | None:
    if countries is None:
        return None
    if hasattr(countries, "__array__"):
        countries = np.asarray(countries).tolist()
    if isinstance(countries, str) or not isinstance(countries, Iterable):
        return [countries]
    if not (wanted := list[object](countries)):
        raise InputError("countries is empty. Leave it out to read them all.")
    return wanted


def chosen(
    names: Names, wanted: list[object] | None, iso: Mapping[str, int] | None = None
) -> Names:
    """The wanted places in their order, or else every country. `iso` has three-letter codes."""
    if wanted is not None:
        known = {words(key): code for code, name in names[::-1].items() for key in (code, name)}
        known |= {words(key): code for key, code in (iso or {}).items() if code in names.index}
        for missing in (place for place in wanted if words(place) not in known):
            raise InputError(
                f"The tables have no values for the country {missing!r}. {_hint(missing, names)}"
            )
        return names.loc[list(dict.fromkeys(known[words(place)] for place in wanted))]
    if not (countries := names.index < FIRST_AGGREGATE).any():
        raise InputError(
            f"The tables have no country. To read an aggregate, name it: {_some(names)}."
        )
    return names[countries]


def words(label: object) -> str:
    """Lower-case words without accents or punctuation, or a code without leading zeros."""
    text = str(label).strip()
    if code := re.fullmatch(r"0*([0-9]+)(\.0)?", text):
        return code[1]
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


def _hint(missing: object, names: Names) -> str:
    word, by_words = words(missing), {words(name): name for name in names}
    if word.isdigit():
        return "Codes are the UN's M49, such as 356 for India."
    near = [key for key, name in by_words.items() if word == _initials(name) and len(word) > 1]
    near = near or [key for key in by_words if word and f" {word}" in f" {key}"]
    near = near or difflib.get_close_matches(word, by_words, n=1)
    if near:
        return f"Did you mean {_some(by_words[key] for key in near)}?"
    return f"Give the UN's code or its name, such as {_some(names.sort_index())}."


def _initials(name: str) -> str:
    return "".join(part[0] for part in name.split() if part[0].isupper()).casefold()


def _some(names: Iterable[str]) -> str:
    return " or ".join(repr(name) for name in list(names)[:3])
