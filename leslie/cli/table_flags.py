"""From a command's flags to the options of `read_table`, and back in its messages."""

import csv
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from leslie.errors import InputError, held_warnings, warn
from leslie.io.table.options import NAMES
from leslie.io.table.reading import Reading, opened


@contextmanager
def reading(path: Path | str, flags: Mapping[str, Any], name: str = "value") -> Iterator[Reading]:
    """`flags` may hold a command's other options too."""
    options = {option: flags.get(option) for option in NAMES}
    options |= {
        "header": _lines(options["header"]),
        "columns": _headings(options["columns"] or []),
        "labels": _meanings(options["labels"] or []),
        "where": _lists("--where", options["where"] or [], "geo=DE,FR"),
    }
    try:
        with held_warnings() as remarks, opened(path, name=name, **options) as found:
            yield found
    except InputError as error:
        raise InputError(_with_flags(str(error))) from error
    for remark in remarks:
        warn(_with_flags(remark))


def _lines(header: str | None) -> tuple[int, int] | None:
    if header is None:
        return None
    if not (found := re.fullmatch(r" *(\d{1,9})(?: *[-:,] *(\d{1,9}))? *", header)):
        raise InputError(f"--header is {header!r}. Give a line, or the first and last as in 2-4.")
    return int(found[1]), int(found[2] or found[1])


def _headings(columns: list[str]) -> dict[str, str | None]:
    for pair in (pair for pair in columns if "=" not in pair):
        raise InputError(f"--columns is {pair!r}. Write OLD=NEW, or OLD= to leave a column out.")
    return {old: new or None for old, _, new in (pair.rpartition("=") for pair in columns)}


def _lists(flag: str, given: list[str], example: str) -> dict[str, list[str]]:
    """By heading, the items between commas. Quotes keep a comma inside one."""
    found: dict[str, list[str]] = {}
    for each in given:
        heading, _, items = each.partition("=")
        if not heading or not items.strip():
            raise InputError(f"{flag} is {each!r}. Write it like {example}.")
        [cells] = csv.reader([" ".join(items.split())], skipinitialspace=True)
        found.setdefault(heading, []).extend(cells)
    return found


def _meanings(given: list[str]) -> dict[str, dict[str, str]]:
    lists = _lists("--labels", given, example := "SEX=1:male,2:female")
    for pair in (pair for pairs in lists.values() for pair in pairs if ":" not in pair):
        raise InputError(f"--labels has {pair!r}, with no meaning. Write it like {example}.")
    return {
        heading: {old: new for old, _, new in (pair.rpartition(":") for pair in pairs)}
        for heading, pairs in lists.items()
    }


def _with_flags(message: str) -> str:
    renaming = r"""columns=\{(['"])(.*?)\1: (?:None|'(.*?)')\}"""
    message = re.sub(renaming, r"--columns \1\2=\3\1", message)
    meaning = r"""labels=\{'(\w+)': \{(['"])(.*?)\2: '(.*?)'\}\}"""
    message = re.sub(meaning, r"--labels \2\1=\3:\4\2", message)
    message = re.sub(rf"\b({'|'.join(NAMES)})=(?=['\"\d])", r"--\1 ", message)
    return re.sub(rf"\b({'|'.join(NAMES)})=", r"--\1", message)
