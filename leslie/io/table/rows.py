"""Give every row its labels, respell those that `labels` names, and keep what `where` names."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leslie.axes.units import mentioned
from leslie.errors import InputError, suggest, warn
from leslie.io.table.body import SUMMARY
from leslie.io.table.cells import Cell, Column, text, unguarded
from leslie.io.table.dimensions import is_readable
from leslie.io.table.header import CORE, role
from leslie.io.table.labels import TOTAL, aside, sex
from leslie.io.table.options import Options
from leslie.io.table.roles import Labels
from leslie.io.table.units import Values

_BRACKETS = re.compile(r" ?([(\[].*)")


def chosen(
    labels: list[Labels], values: list[Values], options: Options
) -> tuple[list[Labels], list[Values], NDArray[np.bool_]]:
    """The columns with only the chosen rows, and which rows those are."""
    totals = _totals(labels, len(values[0].column.codes))
    labels = [each._replace(column=_filled(each, totals)) for each in labels]
    kept = np.ones(len(totals), dtype=bool)
    for each in labels:
        if each.role == "age" and not any(map(each.is_called, options.where)):
            kept &= _are_groups(each.column)
    for key, wanted in options.where.items():
        if (column := _column("where", key, labels, values)) is None:
            flags = matches(
                key, [each.labels.get(_dim(key), "") for each in values], wanted, options
            )
            values = [
                v for v, f in zip(values, flags, strict=True) if f or _dim(key) not in v.labels
            ]
        else:
            kept &= np.array(matches(key, column.distinct, wanted, options))[column.codes]
    if not kept.any():
        raise InputError("No row has all the labels that where= names.")
    for key, meanings in options.labels.items():
        labels, values = _with_meanings(key, meanings, labels, values)
    if not kept.all():
        labels = [each._replace(column=each.column.only(kept)) for each in labels]
        values = [each._replace(column=each.column.only(kept)) for each in values]
    labels = [each for each in labels if each.role != "note"]
    for each in labels:
        _refuse_strays(each)
    return labels, values, kept


def presume_totals(labels: list[Labels], values: list[Values]) -> tuple[list[Labels], list[str]]:
    """Take the one unknown label among ages, years or sexes for their total, in any language.

    Also returns the dimensions whose figures have yet to confirm that.
    """
    taken = {each.role for each in labels} | {dim for each in values for dim in each.labels}
    result, unconfirmed = list(labels), []
    for at, each in enumerate(labels):
        cells, kind = each.column.distinct, each.role
        if len(cells) <= 3 and (kind == "sex" or (kind not in CORE and "sex" not in taken)):
            cells, kind = _as_sexes(cells) or (cells, kind)
            taken.add(kind)
        unknown = [cell for cell in cells if kind in CORE and not is_readable(cell, kind)]
        if len(unknown) == 1 and len(cells) > 2:
            cells = ["total" if cell == unknown[0] else cell for cell in cells]
            unconfirmed.append(kind)
        if cells is not each.column.distinct:
            result[at] = Labels(replace(each.column, distinct=cells), kind, kind, each.keys)
    return result, unconfirmed


def _as_sexes(cells: list[Cell]) -> tuple[list[Cell], str] | None:
    """Both sexes, if a third label or the same words in brackets have hidden them."""
    bare, units = zip(*(_BRACKETS.split(f"{text(cell)}()")[:2] for cell in cells), strict=True)
    hidden = not all(map(sex, cells)) and {"female", "male"} <= set(map(sex, bare))
    return (
        (list(bare), "sex") if hidden and len({*units}) == 1 and not mentioned(units[0]) else None
    )


def _totals(labels: list[Labels], rows: int) -> NDArray[np.bool_]:
    totals = np.zeros(rows, dtype=bool)
    for column in (each.column for each in labels if each.role != "note"):
        if any(flags := [aside(cell) == TOTAL for cell in column.distinct]):
            totals |= np.array(flags)[column.codes]
    return totals


def _filled(labels: Labels, totals: NDArray[np.bool_]) -> Column:
    """A label that heads a block of blanks, as a merged cell does, holds for all of them."""
    column = labels.column
    if labels.role == "note" or not any(flags := [not text(cell) for cell in column.distinct]):
        return column
    blank = np.array(flags)[codes := column.codes]
    if not blank[0] and (blank | totals | np.append(blank[1:], False)).all():
        codes = codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))]
    else:
        codes = np.where(blank & totals, len(column.distinct), codes)
    used, codes = np.unique(codes, return_inverse=True)
    cells = [*column.distinct, "total"]
    return replace(column, distinct=[cells[index] for index in used], codes=codes)


def _are_groups(ages: Column) -> NDArray[np.bool_]:
    summaries = np.array([bool(SUMMARY.match(text(cell))) for cell in ages.distinct])
    for index in np.flatnonzero(summaries).tolist():
        warn(f"{ages.place(index)}, which is no age group, and is left out.")
    return ~summaries[ages.codes]


def _refuse_strays(labels: Labels) -> None:
    column = labels.column
    for index, word in enumerate(map(text, column.distinct)):
        if index and word and word == column.heading:
            raise InputError(
                f"{column.place(index)}, so a second table starts there. Give each a file, or "
                "read the last with header=."
            )
        if not word and labels.role in (*CORE, "place"):
            raise InputError(
                f"Line {column.lines[np.argmax(column.codes == index)]}, column "
                f"{column.heading!r}, is empty. It needs a label: give the empty cells one with "
                "labels=, or keep other rows with where=."
            )


def _dim(key: str) -> str:
    return role(key) or key


def _column(option: str, key: str, labels: list[Labels], values: list[Values]) -> Column | None:
    """The column that an option names, or None for labels that run across the header."""
    exact = [each for each in labels if key in each.keys]
    for each in exact or [
        each for each in labels if each.is_called(key) or each.role == _dim(key) in CORE
    ]:
        return each.column
    across = {dim for each in values for dim in each.labels}
    if _dim(key) not in across:
        known = [each.column.heading or each.name for each in labels] + sorted(across)
        raise InputError(f"{option} names {key!r}, which holds no labels. {suggest(key, known)}")
    return None


def matches(key: str, cells: Iterable[Cell], wanted: list[str], options: Options) -> list[bool]:
    """A label is named as the file spells it, in any case, or as `labels` does."""
    meanings = options.labels.get(key, {})
    words = [text(cell) for cell in cells]
    spellings = [
        {w.casefold(), unguarded(w).casefold(), meanings.get(w, w).casefold()} for w in words
    ]
    known, kept = set().union(*spellings), {label.casefold() for label in wanted}
    for label in (label for label in wanted if label.casefold() not in known):
        nearest = suggest(label, list(dict.fromkeys(words))[:200])
        raise InputError(f"where asks for {label!r} in {key!r}, which has no such label. {nearest}")
    return [not kept.isdisjoint(each) for each in spellings]


def _with_meanings(
    key: str, meanings: dict[str, str], labels: list[Labels], values: list[Values]
) -> tuple[list[Labels], list[Values]]:
    if (column := _column("labels", key, labels, values)) is None:
        dim, meant = _dim(key), _translator(meanings)
        return labels, [
            each._replace(labels=each.labels | {dim: meant(each.labels[dim])})
            if dim in each.labels
            else each
            for each in values
        ]
    new = respelt(key, column, meanings)
    return [each._replace(column=new) if each.column is column else each for each in labels], values


def respelt(key: str, column: Column, meanings: dict[str, str]) -> Column:
    if {text(cell).casefold() for cell in column.distinct}.isdisjoint(map(str.casefold, meanings)):
        raise InputError(f"labels names no label of {key!r}. {column.place(0)}.")
    meant = list(map(_translator(meanings), column.distinct))
    codes, distinct = pd.factorize(np.array(meant, object))
    return replace(column, distinct=distinct.tolist(), codes=codes[column.codes])


def _translator(meanings: dict[str, str]) -> Callable[[Cell], str]:
    """The letter case counts only where it tells two labels apart."""
    folded = {old.casefold(): new for old, new in meanings.items()}
    return lambda cell: meanings.get(word := text(cell), folded.get(word.casefold(), word))
