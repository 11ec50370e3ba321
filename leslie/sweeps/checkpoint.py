"""The folder of finished blocks that lets a sweep to a file go on after any interruption.

A block's numbers go straight into the draft of the cube. Then it gets a record, with their
checksum, its warnings and any other results. A power cut may damage the newest blocks, which the
checksums then show, and the record of the model's check, which is then made again. `manifest.json`
says which sweep the blocks belong to.
"""

import fnmatch
import json
import re
import shutil
import tempfile
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.errors import InputError
from leslie.io.archives import DAMAGE, is_whole, read_array, write_arrays
from leslie.io.atomic import is_remote, replacing
from leslie.io.encoding import UNFINISHED
from leslie.io.netcdf import open_lazily, write
from leslie.io.netcdf_draft import NetCDFDraft
from leslie.io.places import is_store, names_in, remove
from leslie.io.streaming import is_streamable
from leslie.io.zarr_draft import DRAFT_NAMES, ZarrDraft
from leslie.machine.memory import show_bytes
from leslie.sweeps.assembly import (
    filled,
    require_same_layout,
    scenario_bytes,
    varying,
    with_parameters,
)
from leslie.sweeps.blocks import Finished, scenarios_in

_BLOCK = re.compile(r"(\d+)-(\d+)\.npz")
_MANIFEST, _LAYOUT, _CHECKED = "manifest.json", "layout", "checked.json"
SCRATCH = f".*.{'[0-9a-f]' * 8}.tmp", ".trial.tmp"  # Patterns of files that are being written.


def progress_towards(target: Path) -> str:
    """A sentence on the unfinished work towards a file, or nothing if there is none."""
    checkpoint = Checkpoint(target)
    if not (manifest := checkpoint.manifest()):
        return ""
    done = f"{scenarios_in(checkpoint.blocks()):,} of {manifest['scenarios']:,} scenarios"
    return f"{done} are done, and kept in {checkpoint.folder}."


class Checkpoint:
    """Blocks are named by their scenarios, so a run may go on with blocks of another length."""

    def __init__(self, target: Path) -> None:
        self.target, self.folder = target, target.with_name(f"{target.name}.partial")
        self.layout = xr.Dataset()  # One scenario's result, with the labels of all.
        self.draft: NetCDFDraft | ZarrDraft = NetCDFDraft(self.folder, target)

    def manifest(self) -> dict[str, Any] | None:
        if not (self.folder / _LAYOUT).exists():
            return None
        try:
            return json.loads((self.folder / _MANIFEST).read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    def foreign_names(self) -> list[str]:
        """Names that a sweep would overwrite, if the folder shows no sign of an earlier one."""
        names = names_in(self.folder)
        if _LAYOUT in names and (self.folder / _LAYOUT).is_file():
            with (self.folder / _LAYOUT).open("rb") as layout:
                if layout.read(4) == b"\x89HDF":
                    return []
        with suppress(OSError, ValueError, TypeError):
            if "sweep" in json.loads((self.folder / _MANIFEST).read_bytes()):
                return []
        fixed = (_MANIFEST, _LAYOUT, _CHECKED, "draft", "plan")
        return [n for n in names if n in fixed or _BLOCK.fullmatch(n) or DRAFT_NAMES.fullmatch(n)]

    def begin(self, first: xr.Dataset, manifest: dict[str, Any]) -> None:
        """Start afresh, for results like the first block's."""
        with replacing(self.folder / _LAYOUT) as draft:
            one = first.isel(scenario=[0]).assign_attrs({UNFINISHED: 1})
            write(one, draft, shown=self.target)
        self.record(manifest)
        self.read_layout()

    def record(self, manifest: dict[str, Any]) -> None:
        with replacing(self.folder / _MANIFEST) as draft:
            draft.write_text(json.dumps(manifest, indent=1))

    def doubts(self, code: str) -> list[str] | None:
        """The warnings from the check of a model with this code, or None if it is yet to pass."""
        try:
            return json.loads((self.folder / _CHECKED).read_bytes()).get(code)
        except (FileNotFoundError, ValueError):
            return None

    def record_doubts(self, code: str, doubts: list[str]) -> None:
        (self.folder / _CHECKED).write_text(json.dumps({code: doubts}))

    def rehearse(self, parameters: xr.Dataset, attrs: dict[str, Any]) -> None:
        """Write a cube of one scenario, to learn now if NetCDF cannot hold some part of it."""
        cube = with_parameters(self.layout, parameters.isel(scenario=[0]))
        with tempfile.TemporaryDirectory() as scratch:
            write(cube.assign_attrs(attrs), Path(scratch, "cube"), shown=self.target)

    def lay_out(self, parameters: xr.Dataset, attrs: dict[str, Any]) -> None:
        """Make the draft of the cube."""
        results = _streamed(self.layout, parameters.sizes["scenario"])
        self.draft.begin(self._cube(parameters, attrs, {}), results)

    def resume(self, count: int) -> None:
        """Keep the blocks that are whole."""
        self.read_layout()
        if not self.draft.reopen(_streamed(self.layout, count)):
            return self.clear()
        for scenarios in self.blocks():
            file = self.file(scenarios)
            if not (is_whole(file) and self.draft.holds(scenarios, self._checksum(scenarios))):
                file.unlink()

    def blocks(self) -> list[slice]:
        """The finished blocks, in order."""
        found = map(_BLOCK.fullmatch, names_in(self.folder))
        return [slice(*edges) for edges in sorted((int(n[1]), int(n[2])) for n in found if n)]

    def put(self, scenarios: slice, finished: Finished) -> None:
        require_same_layout(self.layout, finished.result)
        arrays: dict[str, Any] = {"warnings": np.array(finished.warnings, str)}
        for key, (name, variable) in self._members().items():
            values = finished.result.variables[name].transpose(*variable.dims).values
            if values.dtype.hasobject and not all(isinstance(v, str) for v in values.flat):
                raise InputError(f"model's {name!r} holds objects that a file cannot store.")
            arrays[key] = values.astype(str) if values.dtype.hasobject else values
        arrays["checksum"] = np.array([self.draft.write(scenarios, finished.result)])
        with replacing(self.file(scenarios), sync=False) as draft:
            write_arrays(draft, arrays)

    def read(self, block: slice, positions: NDArray[np.intp]) -> xr.Dataset:
        """The stored results at these positions in a finished block."""
        values = self.draft.read(block.start + positions)
        for key, (name, variable) in self._members().items():
            values[name] = self._read(block, key).take(positions, variable.get_axis_num("scenario"))
        return filled(self.layout, values)

    def warnings(self) -> list[list[str]]:
        return [self._read(scenarios, "warnings").tolist() for scenarios in self.blocks()]

    def require_room(self, parameters: xr.Dataset, compress: bool) -> None:
        """Refuse to go on unless the disk can hold the rest of the cube."""
        done, netcdf = scenarios_in(self.blocks()), not is_store(self.target)
        require_disk(self.target, disk_needed(self.layout, parameters, done, compress, netcdf)[1])

    def assemble(
        self, blocks: list[slice], parameters: xr.Dataset, attrs: dict[str, Any], compress: bool
    ) -> None:
        """Complete the cube, give it its name, and remove the work."""
        count = parameters.sizes["scenario"]
        if [b.start for b in blocks] + [count] != [0] + [b.stop for b in blocks]:
            raise OSError(f"Blocks have gone from {self.folder}. Run the sweep again.")
        rest = {
            name: np.concatenate([self._read(b, key) for b in blocks], v.get_axis_num("scenario"))
            for key, (name, v) in self._members().items()
        }
        try:
            self.draft.finish(
                self._cube(parameters, attrs, rest), grown=bool(rest), compress=compress
            )
        except PermissionError as error:
            error.add_note(f"The work is kept in {self.folder}: the same call will finish it.")
            raise
        self.clear()

    def clear(self) -> None:
        """Remove the work, and nothing else that the folder may hold."""
        self.remove(_MANIFEST)
        remove(*map(self.file, self.blocks()))
        self.draft.discard()
        self.remove(_CHECKED, _LAYOUT, *SCRATCH)

    def remove(self, *patterns: str) -> None:
        names = names_in(self.folder)
        remove(*(self.folder / n for pattern in patterns for n in fnmatch.filter(names, pattern)))

    def read_layout(self) -> None:
        with tempfile.TemporaryDirectory() as scratch:  # NetCDF cannot read from an address.
            (copy := Path(scratch, _LAYOUT)).write_bytes((self.folder / _LAYOUT).read_bytes())
            with open_lazily(copy) as stored:
                self.layout = stored.load()
        del self.layout.attrs[UNFINISHED]

    def _cube(
        self, parameters: xr.Dataset, attrs: dict[str, Any], rest: dict[Hashable, NDArray[Any]]
    ) -> xr.Dataset:
        """With zeros for the draft's results, and of the others only those in `rest`."""
        results = _streamed(self.layout, parameters.sizes["scenario"])
        values = {name: result.data for name, result in results.items()} | rest
        layout = self.layout.drop_vars(varying(self.layout).keys() - values.keys())
        return with_parameters(filled(layout, values), parameters).assign_attrs(attrs)

    def _members(self) -> dict[str, tuple[Hashable, xr.Variable]]:
        """What the blocks' records hold, because the draft cannot: text, say."""
        return {f"result{n}": member for n, member in enumerate(_unstreamed(self.layout).items())}

    def _checksum(self, scenarios: slice) -> int:
        return self._read(scenarios, "checksum").item()

    def file(self, scenarios: slice) -> Path:
        return self.folder / f"{scenarios.start}-{scenarios.stop}.npz"

    def _read(self, scenarios: slice, key: str) -> NDArray[Any]:
        file = self.file(scenarios)
        try:
            return read_array(file, key)
        except DAMAGE as error:
            file.unlink()
            raise OSError(f"{file} was damaged. Run the sweep again to redo it.") from error


def _streamed(layout: xr.Dataset, count: int) -> dict[Hashable, xr.Variable]:
    """The numeric results, at their full size but holding nothing."""
    found = {}
    for name, one in layout.data_vars.variables.items():
        if is_streamable(one):
            shape = list({**one.sizes, "scenario": count}.values())
            found[name] = xr.Variable(one.dims, np.broadcast_to(np.zeros((), one.dtype), shape))
    return found


def _unstreamed(layout: xr.Dataset) -> dict[Hashable, xr.Variable]:
    results = varying(layout).items()
    return {n: v for n, v in results if n not in layout.data_vars or not is_streamable(v)}


def disk_needed(
    first: xr.Dataset,
    parameters: xr.Dataset,
    done: int = 0,
    compress: bool = False,
    netcdf: bool = True,
) -> tuple[int, int]:
    """The bytes of the uncompressed cube, and the most that the rest of the run needs."""
    count, each = parameters.sizes["scenario"], scenario_bytes(first)
    cube = count * each + parameters.nbytes
    left = (count - done) * each if done else cube
    return cube, left + cube * bool(netcdf and (compress or _unstreamed(first)))


def require_disk(target: Path, size: int) -> None:
    if not is_remote(target) and size > (free := shutil.disk_usage(target.parent).free):
        raise InputError(
            f"Writing {target} needs {show_bytes(size)} of disk, and {show_bytes(free)} is free. "
            "Store less with keep= and times=, or use float32."
        )
