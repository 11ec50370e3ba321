"""Units in words, such as ``thousands`` or ``per 1,000``, as powers of ten."""

import functools
import re

from leslie.errors import InputError

_POWERS = {"hundred": 2, "thousand": 3, "lakh": 5, "million": 6, "crore": 7, "billion": 9}
_POWERS |= {"tausend": 3, "millier": 3, "mille": 3, "mio": 6, "mn": 6, "bn": 9}
_POWERS |= {"thous": 3, "ths": 3, "tsd": 3, "mln": 6}
_WORD = rf"(?:(?:ten|hundred) )?(?:{'|'.join(_POWERS)})s?"
_FIGURE = rf"(?:100? ?(?:{'|'.join(_POWERS)})s?|1(?:[,.' ]?0){{2,9}}(?!\d))"
# These count only in brackets or after "in", since they may as well end an amount.
_ABROAD = dict.fromkeys(["millares", "milhares", "migliaia", "tusental", "tusen", "tusinde"], 3)
_ABROAD |= dict.fromkeys(["millones", "milhões", "milioni", "millionen", "miljoen"], 6)
# Spanish miles are thousands, and English ones are not.
_MILES = "|".join(
    [r"(?<=\ben )", r"(?=miles de (?:personas|habitantes))"]
    + [rf"(?<={whom} \()" for whom in ("hombres", "mujeres", "sexos", "población", "personas")]
)
_WHOM = r"(?: (?:of )?(?:persons|people|population|inhabitants|women|females|(?:live )?births))?"
_UNIT = re.compile(
    rf"(?i)(?<![^\W_])(?:(?:in )?(?P<percent>per ?cent(?:age)?|pct)|"
    rf"(?:per|pro|pour|por|je) ?(?P<per>{_FIGURE}|{_WORD}|100k|(?<=por )mil){_WHOM}|"
    rf"(?:[ie]n |em |i |(?<=[(\[]))(?P<abroad>{'|'.join(_ABROAD)})(?: d[ei] \w+)?|"
    rf"(?:en )?(?:{_MILES})(?P<miles>miles)(?: de \w+)?|"
    rf"(?:in |en )?(?P<word>{_WORD}){_WHOM}|"
    rf"(?:in |[x\u00d7] ?|(?<=[(\[]))(?P<times>{_FIGURE})s?{_WHOM}|"
    rf"(?:in )?(?<!\d[,. ])['\u2019]?(?P<zeros>000)'?s?|(?<=[(\[])(?P<k>k)(?=[)\]]))(?![^\W_])|"
    rf"(?:in )?(?P<sign>[%‰])|/ ?(?P<over>{_FIGURE}){_WHOM}"
)
_AS_THEY_STAND = r"persons|people|number|count|years|(?:\w+ )?per (?:woman|person|capita)"


def stated(heading: str) -> tuple[str, int | None]:
    """A heading without its units, and their power of ten."""
    spaced = heading.replace("_", " ")
    mentions = mentioned(spaced)
    powers = set(map(power_in, mentions))
    if len(powers) > 1:
        raise InputError(f"The heading {heading!r} states two units. Rename it with columns=.")
    for found in reversed(mentions):
        spaced = spaced[: found.start()] + spaced[found.end() :]
    rest, count = re.subn(rf"(?i)[(\[](?:in )?(?:{_AS_THEY_STAND})[)\]]", "", spaced)
    rest = re.sub(r"\(\W*\)|\[\W*\]", "", rest).strip(" ,")
    return rest, powers.pop() if powers else 0 if count else None


@functools.lru_cache(maxsize=64)
def power_of_units(units: str) -> int:
    """Of an attribute such as ``thousands``, ``1000 persons`` or ``1e6``; 0 if it states none."""
    spelled = re.sub(r"^(1e|10[*^]+)([2-9])", lambda found: str(10 ** int(found[2])), units)
    return sum(set(map(power_in, mentioned(f"({spelled.replace('_', ' ')})"))))


def mentioned(words: str) -> list[re.Match[str]]:
    """Units, but no amounts such as ``95%`` or ``1.2 million``."""
    return [
        found
        for found in _UNIT.finditer(words)
        if not (
            re.fullmatch(r"(?i)%|per ?cent|[a-z]+[^s]", found[0])
            and re.search(r"(?<!\d)\d{1,3} ?$", words[max(found.start() - 5, 0) : found.start()])
        )
    ]


def power_in(found: re.Match[str]) -> int:
    kind = str(found.lastgroup)
    word = found[kind].lower()
    fixed = {"%": -2, "‰": -3, "000": 3, "k": 3, "100k": -5, "mil": -3, "miles": 3} | _ABROAD
    if word in fixed:
        return fixed[word]
    if kind == "percent":
        return -2
    powers, parts = _POWERS | {"ten": 1}, re.findall("[a-z]+", word)
    size = word.count("0") + sum(powers.get(part) or powers[part[:-1]] for part in parts)
    return -size if kind in ("per", "over") else size
