"""Find countries by code or by name."""

import difflib
import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from leslie.errors import InputError

Countries: TypeAlias = int | str | Iterable[int | str] | None
Names: TypeAlias = "pd.Series[str]"  # By the UN's code.

FIRST_AGGREGATE = 900  # The UN numbers its regions and other groups from here.

# Names in everyday or former use that ISO 3166 does not list, by the UN's code.
_OTHER_NAMES = {
    70: ["Bosnia"],
    96: ["Brunei"],
    104: ["Burma"],
    132: ["Cape Verde"],
    178: ["Congo-Brazzaville", "Congo Republic", "Congo, Rep."],
    180: ["DR Congo", "DRC", "Congo-Kinshasa", "Congo, Dem. Rep.", "Zaire"],
    238: ["Falklands"],
    275: ["Palestine", "West Bank and Gaza"],
    336: ["Vatican", "Vatican City"],
    384: ["Ivory Coast"],
    408: ["DPRK"],
    410: ["Korea, Rep."],
    412: ["Kosovo", "XK", "XKX"],
    418: ["Lao PDR"],
    446: ["Macau"],
    528: ["Holland"],
    626: ["East Timor"],
    643: ["Russia"],
    748: ["Swaziland"],
    784: ["UAE"],
    792: ["Turkey"],
    807: ["Macedonia"],
    826: ["UK", "Britain", "Great Britain"],
    850: ["US Virgin Islands"],
}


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
        return names.loc[list(dict.fromkeys(_code(place, known, names) for place in wanted))]
    if not (countries := names.index < FIRST_AGGREGATE).any():
        raise InputError(
            f"The tables have no country. To read an aggregate, name it: {_some(names)}."
        )
    return names[countries]


def _code(place: object, known: Mapping[str, int], names: Names) -> int:
    """The tables' own codes and names come first, and then ISO codes and common names."""
    word = words(place)
    if word in known and (word.isdigit() or known[word] < FIRST_AGGREGATE):
        return known[word]
    country = _common_names().get(_key(word))
    if word in known and country in names.index:
        raise InputError(
            f"{place!r} is both the country {names[country]!r} and a region of the UN's. Give "
            f"the code {country} for the country, or {known[word]} for the region."
        )
    if word in known:
        return known[word]
    if country is not None and country in names.index:
        return country
    hint = _hint(place, names) if country is None else f"Its code is {country}."
    raise InputError(f"The tables have no values for the country {place!r}. {hint}")


@functools.cache
def _common_names() -> dict[str, int]:
    """The UN's code for each code and name of a country. It is also the country's ISO number."""
    import pycountry  # It is slow to import, and most calls name countries as the tables do.

    pairs = {(_key(name), code) for code, names in _OTHER_NAMES.items() for name in names}
    shortened = set()
    for country in pycountry.countries:
        code = int(country.numeric)
        fields = "alpha_2", "alpha_3", "name", "official_name", "common_name"
        pairs |= {(_key(name), code) for field, name in dict(country).items() if field in fields}
        shortened.add((_key(re.split(r"[,(]", country.name)[0]), code))
    # "Micronesia" is short for one country, but "Korea" is short for two.
    uses = Counter(name for name, _ in shortened)
    return {name: code for name, code in shortened if uses[name] == 1} | dict(pairs)


def _key(name: str) -> str:
    """The same for "St. Kitts & Nevis" and "Saint Kitts and Nevis", or for "U.S." and "US"."""
    parts = words(name).split()
    if len(parts) == 1 or all(len(part) == 1 for part in parts):  # AND and ST are codes.
        return "".join(parts)
    return " ".join("saint" if p == "st" else p for p in parts if p not in ("and", "the"))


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
    common = {key: code for key, code in _common_names().items() if len(key) > 3}
    by_words |= {key: names[code] for key, code in common.items() if code in names.index}
    near = near or difflib.get_close_matches(word, by_words, n=1, cutoff=0.75)
    if near:
        return f"Did you mean {_some(by_words[key] for key in near)}?"
    return f"Give an ISO code, the UN's code or a name, such as {_some(names.sort_index())}."


def _initials(name: str) -> str:
    return "".join(part[0] for part in name.split() if part[0].isupper()).casefold()


def _some(names: Iterable[str]) -> str:
    return " or ".join(repr(name) for name in list(names)[:3])
