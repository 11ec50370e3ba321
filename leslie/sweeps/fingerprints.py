"""Digests that tell whether a sweep is the same one that left work unfinished."""

import datetime
import dis
import enum
import functools
import hashlib
import inspect
import numbers
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from leslie.cubes.slabs import slabs
from leslie.scenarios.recipes import identity

# Values whose repr says all that there is to them.
_SPELLED_OUT = (
    *(str, bytes, numbers.Number, range, slice, enum.Enum, re.Pattern, PurePath),
    *(np.generic, np.dtype, datetime.date, datetime.timedelta),
)
_DEEPEST = 40

CODE = "the code of"  # How the name of a function's own digest begins.


def digest(value: object) -> str:
    """A digest of numbers, text, arrays and their containers, the same in every process."""
    return _Walk().digest(value)


def model_digests(model: object) -> dict[str, str]:
    """Digests, by name, of a model's code and of every value that it can be seen to use."""
    walk = _Walk()
    walk.note("the model", model)
    return walk.named


class _Walk:
    """Follows the user's own functions, classes and objects, and stops at those of libraries."""

    def __init__(self) -> None:
        self.named: dict[str, str] = {}
        self._followed: dict[int, object] = {}
        self._open: list[int] = []

    def note(self, name: str, value: object) -> None:
        found = self.digest(value)
        self.named[f"{name} ({len(self.named)})" if name in self.named else name] = found

    def digest(self, value: object) -> str:
        if id(value) in self._open or len(self._open) > _DEEPEST:
            return "..."
        self._open.append(id(value))
        hashed = hashlib.sha256(type(value).__name__.encode())
        for part in self._parts(value):
            hashed.update(part.encode() if isinstance(part, str) else part)
        self._open.pop()
        return hashed.hexdigest()

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, _SPELLED_OUT):
            yield repr(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield f"{value.dtype}{value.shape}"
            yield np.ascontiguousarray(value).reshape(-1).view(np.uint8)
        elif isinstance(value, xr.Variable) and value.chunks is not None:
            yield f"{value.dims}{value.data.name}"  # Dask's own token, which computes nothing.
        elif isinstance(value, xr.Variable) and (known := identity(value)):
            yield self.digest([value.dims, value.attrs, known])
        elif isinstance(value, xr.Variable):
            yield self.digest([value.dims, value.attrs])
            yield from (self.digest(value.isel(slab).values) for slab in slabs(value.sizes))
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.digest, list(value)))
        else:
            yield from map(self.digest, self._members(value))

    def _members(self, value: Any) -> list[object]:
        if isinstance(value, xr.DataArray):
            return [value.variable, dict(value.coords.variables)]
        if isinstance(value, xr.Dataset):
            return [dict(value.variables), value.attrs]
        if isinstance(value, pd.DataFrame | pd.Series):
            return [value.to_numpy(), *value.axes]
        if isinstance(value, np.ndarray | pd.Index):
            return value.ravel().tolist()
        if isinstance(value, Mapping):
            return [{*value}, *(value[key] for key in sorted(value, key=self.digest))]
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if id(value) not in self._followed:
            self._followed[id(value)] = value  # Held, so that its id is not used again.
            for name, used in _uses(value):
                self.note(name, used)
        named = inspect.isroutine(value) or isinstance(value, type | ModuleType | np.ufunc)
        return [getattr(value, "__name__", None)] if named else []


def _uses(value: Any) -> Iterator[tuple[str, object]]:
    """What a function, class or object depends on, each with a name that its author would know."""
    if (wrapped := inspect.getattr_static(value, "__wrapped__", None)) is not None:
        yield "a decorated function", wrapped
    if isinstance(value, staticmethod | classmethod | property | functools.cached_property):
        inner = (getattr(value, name, None) for name in ("__func__", "fget", "func"))
        yield "a method", list(inner)
    elif isinstance(value, FunctionType):
        yield from _function_uses(value)
    elif isinstance(value, type) and _is_users(value.__module__):
        yield f"the bases of {value.__name__}", value.__bases__
        for name, member in vars(value).items():
            if callable(member) or not name.startswith("__"):
                yield f"{value.__name__}.{name}", member
    elif isinstance(value, SimpleNamespace) or _is_users(type(value).__module__):
        yield f"the class {type(value).__name__}", type(value)
        slots = inspect.getmembers_static(type(value), inspect.ismemberdescriptor)
        for name in [*getattr(value, "__dict__", ()), *dict(slots)]:
            yield f"{type(value).__name__}().{name}", getattr(value, name, None)


def _function_uses(function: FunctionType) -> Iterator[tuple[str, object]]:
    code = function.__code__
    yield f"{CODE} {code.co_name}", [code, function.__defaults__, function.__kwdefaults__]
    if not _is_users(function.__globals__.get("__name__", "")):
        return
    scope, attributes = function.__globals__, sorted(_names(code, "LOAD_ATTR", "LOAD_METHOD"))
    used = {n: scope[n] for n in sorted(_names(code, "LOAD_GLOBAL", "LOAD_NAME")) if n in scope}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            used[name] = cell.cell_contents
    for name, value in used.items():
        yield name, value
        if isinstance(value, ModuleType) and _is_users(value.__name__):
            yield from ((f"{name}.{n}", vars(value)[n]) for n in attributes if n in vars(value))


def _names(code: CodeType, *operations: str) -> set[str]:
    """The names that these operations read, in the code and in functions defined inside it."""
    own = {step.argval for step in dis.get_instructions(code) if step.opname in operations}
    inner = (_names(const, *operations) for const in code.co_consts if isinstance(const, CodeType))
    return own.union(*inner)


def _is_users(module: str) -> bool:
    """Whether a module is neither installed, nor Python's, nor this package's."""
    package = module.partition(".")[0]
    if package == "leslie" or package in sys.stdlib_module_names:
        return False
    if package == "__main__":  # Under `python -m` or a debugger, its file is an installed one.
        return True
    for name in (package, module):  # A namespace package has no file.
        if file := getattr(sys.modules.get(name), "__file__", None):
            return not _is_installed(file, name.count("."))
    return True


@functools.cache
def _is_installed(file: str, depth: int) -> bool:
    """Whether a module lies where libraries do, or the record of an installer lists it."""
    path = Path(file)
    if {"site-packages", "dist-packages"} & set(path.parts):
        return True
    with suppress(OSError, IndexError):
        folder = path.parents[depth + (path.stem == "__init__")]
        entry = f"\n{path.relative_to(folder).as_posix()},".encode()
        return any(entry in b"\n" + r.read_bytes() for r in folder.glob("*.dist-info/RECORD"))
    return False
