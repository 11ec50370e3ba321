"""A Zarr store in the making, to which any process that can reach it may add a block."""

import json
import math
import os
import re
import uuid
import zlib
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.errors import InputError
from leslie.io.aliases import folder_names
from leslie.io.atomic import is_remote, naming, replacing
from leslie.io.encoding import storable
from leslie.io.places import ROOT, names_in, remove, sizes_under
from leslie.io.shards import Shards
from leslie.io.streaming import is_streamable
from leslie.io.swapping import restore, swap
from leslie.io.zarr_stores import small_files

_RUN_BYTES, _RUN_SCENARIOS = 2**25, 4096
_LABELS_IN_A_RUN = 2**20
DRAFT_NAMES = re.compile(r"plan\.json|old|store-[0-9a-f]{8}")


class ZarrDraft:
    """As `NetCDFDraft`, but a block must be whole runs, each of `block` scenarios if that is given.

    Each draft has a folder of its own, so a worker that outlives its sweep cannot spoil the next.
    """

    def __init__(self, folder: Path, target: Path, block: int | None, compress: bool) -> None:
        self._folder, self._target, self._block, self._compress = folder, target, block, compress
        self._plan, self._aside = folder / "plan.json", folder / "old"
        self._results: dict[Hashable, Shards] = {}
        restore(self._aside, target)

    def begin(self, cube: xr.Dataset, results: Mapping[Hashable, xr.Variable]) -> None:
        if ROOT in [*cube.variables, *results]:
            raise InputError(f"A Zarr store keeps the name {ROOT} for itself. Rename that result.")
        count = cube.sizes.get("scenario", 1)
        names = folder_names(cube, {})
        if results:  # To learn now if Zarr cannot hold some part of it.
            self._described(storable(cube.isel(scenario=slice(1)), names), {})
        run = min(self._block or _run_length(results.values(), count, _RUN_SCENARIOS), count)
        folders = {name: names[name] for name in results}
        plan = {"store": f"store-{uuid.uuid4().hex[:8]}", "run": run, "folders": folders}
        self._take(results, plan)
        with replacing(self._plan) as file:
            file.write_text(json.dumps(plan))

    def reopen(self, results: Mapping[Hashable, xr.Variable]) -> bool:
        """Whether an earlier run's draft can be gone on with. It keeps only the results' files."""
        try:
            self._take(results, json.loads(self._plan.read_bytes()))
        except (FileNotFoundError, FileExistsError, KeyError, ValueError):
            return False
        arrays = {self._names[name]: shards for name, shards in self._results.items()}
        remove(*(self._store / name for name in names_in(self._store) if name not in arrays))
        for name, shards in arrays.items():
            others = {*names_in(self._store / name)} - {*shards.keys(slice(0, shards.chunks.count))}
            remove(*(self._store / name / other for other in others))
        return True

    def write(self, scenarios: slice, block: xr.Dataset) -> int:
        """Gives the block's checksum, once its files are on disk."""
        if self._store.name not in self._planned():
            raise InputError(
                f"A worker cannot see {self._folder}. A Zarr store must lie in a folder or at an "
                "address that all workers share. A NetCDF file needs none."
            )
        checksum = 0
        for name, shards in self._results.items():
            for key, pieces in shards.files(scenarios, block.variables[name]):
                self._put(f"{self._names[name]}/{key}", pieces)
                for piece in pieces:
                    checksum = zlib.crc32(piece, checksum)
        return checksum

    def read(self, places: NDArray[np.intp]) -> dict[Hashable, NDArray[Any]]:
        """The values of a few scenarios that have been written. Their places are in order."""
        found, (runs, within) = {}, np.divmod(places, self.run)
        for name, shards in self._results.items():
            values = []
            for run in np.unique(runs).tolist():
                key = shards.key(slice(run * self.run, None))
                content = (self._store / self._names[name] / key).read_bytes()
                values.append(shards.decode(content)[:, :, within[runs == run]])
            found[name] = shards.chunks.restored(np.concatenate(values, axis=2))
        return found

    def holds(self, scenarios: slice, checksum: int) -> bool:
        files = [
            self._store / self._names[name] / key
            for name, shards in self._results.items()
            for key in shards.keys(scenarios)
        ]
        if not all(file.exists() for file in files):
            return False
        if is_remote(self._store):  # An object is whole or absent, and slow to fetch.
            return True
        found = 0
        for file in files:
            found = zlib.crc32(file.read_bytes(), found)
        return found == checksum

    def finish(self, cube: xr.Dataset, **_: bool) -> None:
        """Write all but the results that came in blocks, and give the store its name."""
        written = {self._names[name]: shards for name, shards in self._results.items()}
        held = sizes_under(self._store)
        for name, shards in written.items():
            if any(
                f"{name}/{key}" not in held for key in shards.keys(slice(0, cube.sizes["scenario"]))
            ):
                raise OSError(f"Blocks have gone from {self._folder}. Run the sweep again.")
        stored = storable(cube, folder_names(cube, self._names))
        arrays, files = self._described(stored, written)
        for name in map(str, stored.variables):
            (self._store / name).mkdir(exist_ok=True)
        for name in arrays.keys() - written.keys():
            self._copy(name, stored.variables[name], arrays[name])
        root = files.pop(ROOT)
        for key, content in files.items():
            self._put(key, [content])
        with naming(self._target):
            swap(self._store, root, self._target, aside=self._aside)

    def discard(self) -> None:
        for name in sorted(filter(DRAFT_NAMES.fullmatch, names_in(self._folder))):
            remove(self._folder / name)

    def _take(self, results: Mapping[Hashable, xr.Variable], plan: dict) -> None:
        self._store, self.run = self._folder / plan["store"], plan["run"]
        self._names = {name: plan["folders"][name] for name in results}
        self._results = {n: Shards(v, self.run, self._compress) for n, v in results.items()}
        for folder in (self._store, *(self._store / name for name in self._names.values())):
            folder.mkdir(exist_ok=True)

    def _planned(self) -> str:
        try:
            return self._plan.read_text()
        except FileNotFoundError:
            return ""

    def _described(
        self, stored: xr.Dataset, written: dict[str, Shards]
    ) -> tuple[dict[str, Shards], dict[str, bytes]]:
        """The arrays that lie in runs, and all other files."""
        arrays = {}
        for name, variable in stored.variables.items():
            if is_streamable(variable):
                most = _RUN_SCENARIOS if name in stored.data_vars else _LABELS_IN_A_RUN
                run = _run_length([variable], variable.sizes["scenario"], most)
                arrays[str(name)] = written.get(str(name)) or Shards(variable, run, self._compress)
        return arrays, small_files(stored, arrays, shown=self._target)

    def _copy(self, name: str, variable: xr.Variable, shards: Shards) -> None:
        for part in shards.chunks.parts(slice(0, shards.chunks.count)):
            for key, pieces in shards.files(part, variable.isel(scenario=part)):
                self._put(f"{name}/{key}", pieces)

    def _put(self, key: str, pieces: list[bytes]) -> None:
        """Whole or not at all, since two workers may be given the same block."""
        if is_remote(self._store):
            (self._store / key).write_bytes(b"".join(pieces))
            return
        whole = replacing(self._store / key, folder=self._folder, sync=False)
        with whole as draft, draft.open("wb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())  # Its folder is flushed once, at the end.


def _run_length(variables: Iterable[xr.Variable], count: int, most: int) -> int:
    """Runs are of one length, because the last takes its full size however empty it is."""
    each = sum(variable.nbytes for variable in variables) // max(count, 1)
    most = min(max(_RUN_BYTES // max(each, 1), 1), most)
    return math.ceil(max(count, 1) / math.ceil(max(count, 1) / most))
