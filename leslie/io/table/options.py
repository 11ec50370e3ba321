"""The options of `read_table`, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from leslie.errors import InputError, require_choice
from leslie.io.table.cells import as_cell, text
from leslie.io.table.units import Units

# Those that a command or a study may give.
NAMES = ("header", "columns", "labels", "where", "units", "decimal", "encoding", "sheet")


@dataclass(frozen=True)
class Options:
    name: str
    columns: Mapping[str, str | None]
    units: Units
    decimal: str | None
    encoding: str | None
    sheet: str | None
    header: tuple[int, int] | None
    labels: dict[str, dict[str, str]]
    where: dict[str, list[str]]
    expected: tuple[str, ...] = ()  # Headings that a table of this kind may have.

    @property
    def headings(self) -> list[str]:
        """Those that help to find the header."""
        return [*self.columns, *self.labels, *self.where, *self.expected]

    @property
    def named_labels(self) -> set[str]:
        """The labels that the caller has asked for by name, in lower case."""
        lists = [*self.where.values(), *(new.values() for new in self.labels.values())]
        return {label.casefold() for labels in lists for label in labels}


def checked(
    *,
    name: str = "value",
    columns: Mapping[str, str | None] | None = None,
    units: Units = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: object = None,
    labels: object = None,
    where: object = None,
) -> Options:
    if decimal is not None:
        require_choice("decimal", decimal, ".,")
    for option, value in {"name": name, "encoding": encoding, "sheet": sheet}.items():
        if not (isinstance(value, str) and value) and (value is not None or option == "name"):
            raise InputError(f"{option} is {value!r}, where a name in quotes is needed.")
    renamed = _by_heading(
        columns, str | None, "columns must map headings to new ones, as in {'Wiek': 'age'}."
    )
    return Options(
        name,
        renamed,
        units,
        decimal,
        encoding,
        sheet,
        _lines(header),
        _labels(labels),
        _where(where),
    )


def _by_heading(option: object, kind: Any, advice: str) -> Mapping[str, Any]:
    if option is None:
        return {}
    if not isinstance(option, Mapping) or not all(
        isinstance(key, str) and isinstance(value, kind) for key, value in option.items()
    ):
        raise InputError(advice)
    return option


def _lines(header: Any) -> tuple[int, int] | None:
    if header is None:
        return None
    lines = list(header) if isinstance(header, list | tuple) else [header] * 2
    whole = all(isinstance(line, Integral) and not isinstance(line, bool) for line in lines)
    if len(lines) != 2 or not whole or not (1 <= lines[0] <= lines[1] < 10**9 or lines == [0, 0]):
        raise InputError(
            f"header is {header!r}. Give the line of the headings, counted from 1, or their first "
            "and last lines, or 0 if there are none."
        )
    return int(lines[0]), int(lines[1])


def _labels(labels: object) -> dict[str, dict[str, str]]:
    advice = "labels must give new labels by old for a heading, as in {'SEX': {'1': 'male'}}."
    return {
        heading: {_word(old): _word(new) for old, new in pairs.items()}
        for heading, pairs in _by_heading(labels, Mapping, advice).items()
    }


def _where(where: object) -> dict[str, list[str]]:
    advice = "where must give the labels to keep for a heading, as in {'geo': ['DE', 'FR']}."
    found = {}
    for heading, kept in _by_heading(where, object, advice).items():
        several = isinstance(kept, Iterable) and not isinstance(kept, str)
        found[heading] = list(map(_word, kept if several else [kept]))
        if not found[heading]:
            raise InputError(advice)
    return found


def _word(label: object) -> str:
    return text(as_cell(label))
