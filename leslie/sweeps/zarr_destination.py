"""A Zarr store as the destination of a sweep: each block is written where it runs."""

import functools
from typing import Any

import xarray as xr

from leslie.io.zarr_draft import ZarrDraft
from leslie.sweeps.assembly import Cube
from leslie.sweeps.blocks import Finished, Model, Task, run_block
from leslie.sweeps.checkpoint import Checkpoint
from leslie.sweeps.cutting import Cutter
from leslie.sweeps.destinations import OnDisk


class InStore(OnDisk):
    """Only the first block's results come back, to show how the store is to be laid out."""

    def __init__(
        self,
        checkpoint: Checkpoint,
        model: Model,
        parameters: xr.Dataset,
        attrs: dict[str, Any],
        float32: bool,
        compress: bool,
        block: int | None,
    ) -> None:
        super().__init__(checkpoint, model, parameters, attrs, float32, compress)
        checkpoint.draft = ZarrDraft(checkpoint.folder, checkpoint.target, block, compress)
        self._digests["compress"] = str(bool(compress))
        self._task = functools.partial(_stored_block, checkpoint, float32, block)
        self._warnings: dict[tuple[int, int], list[str]] = {}

    def _resume(self) -> None:
        super()._resume()
        reached = 0
        for block, held in zip(self._checkpoint.blocks(), self._checkpoint.warnings(), strict=True):
            if block.start >= reached:  # A worker of a killed run may have finished another one.
                self._warnings[block.start, block.stop], reached = held, block.stop

    def _discard(self) -> None:
        super()._discard()
        self._warnings = {}

    def blocks(self) -> list[slice]:
        return [slice(*edges) for edges in sorted(self._warnings)]

    def warnings(self) -> list[list[str]]:
        return [held for _, held in sorted(self._warnings.items())]

    def rest(self, block: int | None) -> tuple[Cutter, Task]:
        cutter = super().rest(block)[0]
        if cutter.unit % self.run:
            whole_runs = max(cutter.unit // self.run, 1) * self.run
            cutter = Cutter(self.blocks(), self._parameters.sizes["scenario"], whole_runs)
        return cutter, self._task

    def put(self, scenarios: slice, finished: Finished) -> None:
        if not self._begun:
            self._begin(finished.result)
            if scenarios.stop % self.run and scenarios.stop < self._parameters.sizes["scenario"]:
                return  # It is run again, with the rest of its file.
            self._checkpoint.put(scenarios, finished)
        self._warnings[scenarios.start, scenarios.stop] = finished.warnings


def _stored_block(
    checkpoint: Checkpoint,
    float32: bool,
    most: int | None,
    model: Model,
    block: xr.Dataset,
    scenarios: slice,
) -> Finished:
    if most and most < block.sizes["scenario"]:
        finished = _in_calls(model, block, float32, most)
    else:
        finished = run_block(model, block, float32)
    checkpoint.put(scenarios, finished)
    return finished._replace(result=xr.Dataset())


def _in_calls(model: Model, block: xr.Dataset, float32: bool, most: int) -> Finished:
    """For a sweep that goes on with shorter blocks than its files hold."""
    count, warnings = block.sizes["scenario"], []
    for start in range(0, count, most):
        part = slice(start, start + most)
        finished = run_block(model, block.isel(scenario=part), float32)
        if not start:
            cube = Cube(finished.result, count)
        cube.put(part, finished.result)
        warnings += finished.warnings
    return finished._replace(result=cube.dataset(), warnings=warnings)
