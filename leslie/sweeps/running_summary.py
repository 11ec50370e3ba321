"""Where the reduced blocks of a summary go: into one tally, which may be kept on disk too."""

import json
import threading
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show_all
from leslie.cubes.summaries import NONE_LEFT_OUT, mislabelled_totals
from leslie.errors import InputError
from leslie.io.archives import is_whole, read_array, write_arrays
from leslie.io.atomic import replacing
from leslie.io.encoding import UNFINISHED
from leslie.io.loading import load
from leslie.io.netcdf import write
from leslie.io.saving import save
from leslie.sweeps.assembly import filled, require_same_layout
from leslie.sweeps.blocks import Finished, Model, scenario_range, scenarios_in
from leslie.sweeps.checkpoint import Checkpoint
from leslie.sweeps.destinations import InMemory, OnDisk
from leslie.sweeps.rerunning import MOST_BLOCKS, Caller
from leslie.sweeps.tallies import Reduction, Tally, numbers_of

_WORK_PER_SAVE = 30  # The time between two saves, as a multiple of the time that one takes.


class RunningSummary(InMemory):
    """A block joins the tally and the list of blocks in one step, so none is counted twice."""

    def __init__(self, reduction: Reduction, parameters: xr.Dataset, attrs: dict[str, Any]) -> None:
        super().__init__(parameters, attrs)
        self.reduction, self._lock, self._torn = reduction, threading.Lock(), False
        # The results of a few scenarios of a few blocks, with which a later run compares its model.
        self.samples: dict[tuple[int, int], dict[Hashable, NDArray[Any]]] = {}

    def clear(self) -> None:
        self._warnings, self.samples = {}, {}

    def begin(self, layout: xr.Dataset) -> None:
        self.layout, self.tally = layout, Tally(self.reduction, layout)

    def put(self, scenarios: slice, finished: Finished) -> None:
        if not hasattr(self, "tally"):
            self.begin(finished.result)
        require_same_layout(self.layout, finished.result)
        with self._whole():
            self.tally.add(finished.part)
            self._warnings[scenarios.start, scenarios.stop] = finished.warnings

    def keep_sample(self, scenarios: slice, result: xr.Dataset) -> None:
        """If there are too many, drop the one whose neighbours are closest together."""
        sample = {
            name: result.variables[name].transpose(*variable.dims).values
            for name, variable in self.layout.data_vars.variables.items()
        }
        with self._whole():
            self.samples[scenarios.start, scenarios.stop] = sample
            if len(blocks := sorted(self.samples)) > MOST_BLOCKS:
                starts = np.array(blocks)[:, 0]
                del self.samples[blocks[1 + np.argmin(starts[2:] - starts[:-2])]]

    def state(self) -> tuple[int, dict[str, NDArray[Any]]]:
        """How many scenarios are counted, and the arrays that `restore` needs."""
        with self._whole():
            blocks = json.dumps(list(self._warnings.items())).encode()
            arrays = self.tally.arrays() | {"blocks": np.frombuffer(blocks, np.uint8)}
            arrays["sampled"] = np.array(list(self.samples), np.int64)
            for (start, _), sample in self.samples.items():
                for at, name in enumerate(sorted(sample, key=str)):
                    arrays[f"sample{start}_{at}"] = sample[name]
            return scenarios_in(self.blocks()), arrays

    def restore(self, file: Path) -> None:
        self.tally.restore(lambda key: read_array(file, key))
        blocks = json.loads(read_array(file, "blocks").tobytes())
        self._warnings = {(start, stop): held for (start, stop), held in blocks}
        names = list(enumerate(sorted(self.layout.data_vars, key=str)))
        self.samples = {
            (start, stop): {name: read_array(file, f"sample{start}_{at}") for at, name in names}
            for start, stop in read_array(file, "sampled").tolist()
        }

    @contextmanager
    def _whole(self) -> Iterator[None]:
        """Ctrl-C may strike at any line. After that the tally must never be saved."""
        with self._lock:
            if self._torn:
                raise _Torn
            self._torn = True
            yield
            self._torn = False

    def doubts(self) -> list[str]:
        """The warnings about the finished summary."""
        mislabelled = mislabelled_totals(list(self.layout.data_vars.values()), self.layout)
        return [*mislabelled, *self._coarse_quantiles(), *self._gaps()]

    def _coarse_quantiles(self) -> list[str]:
        if not (names := self.tally.coarse_results()):
            return []
        return [
            f"The quantiles of {show_all(names)} may be off by 0.1% of their value, which is much "
            "beside the small spread between scenarios. Means and standard deviations are exact. "
            "Have the model subtract a typical value, as in growth - 1, or use sweep and quantiles."
        ]

    def _gaps(self) -> list[str]:
        words = []
        for name, (first, fewest) in self.tally.gaps().items():
            scenario = scenario_range(self._parameters.isel(scenario=[first]))
            more = f", and in {fewest - 1:,} or more others" * (fewest > 1)
            words.append(f"{name} is NaN at {scenario}{more}.")
        return [*words, NONE_LEFT_OUT] if words else []

    def cube(self) -> xr.Dataset:
        summary = self.tally.dataset()
        return summary.assign_attrs(self._parameters.attrs | summary.attrs | self._attrs)


class _Torn(RuntimeError):
    """Another thread was interrupted while it changed the tally."""


class SummaryOnDisk(OnDisk):
    """One file holds the tally with its list of blocks, and is replaced whole.

    It is named as a block of that many scenarios would be, so the folder shows the progress.
    """

    run = 1

    def __init__(
        self,
        checkpoint: Checkpoint,
        model: Model,
        parameters: xr.Dataset,
        attrs: dict[str, Any],
        summary: RunningSummary,
    ) -> None:
        super().__init__(checkpoint, model, parameters, attrs, float32=False, compress=False)
        self._digests["q"] = str(summary.reduction.levels.tolist())
        self._summary, self._saving, self._due = summary, threading.Lock(), 0.0

    @contextmanager
    def taken_over(self, on_change: str, call: Caller) -> Iterator[None]:
        with super().taken_over(on_change, call):
            try:
                yield
            except BaseException:
                with suppress(OSError, InputError, _Torn):
                    if self.blocks() and self._checkpoint.manifest():
                        self._save()
                raise

    def _resume(self) -> None:
        self._checkpoint.read_layout()
        for counted in reversed(self._checkpoint.blocks()):
            if is_whole(file := self._checkpoint.file(counted)):
                self._summary.begin(self.layout)
                return self._summary.restore(file)

    def _discard(self) -> None:
        super()._discard()
        self._summary.clear()

    def _accept_model(self, earlier: dict[str, Any]) -> None:
        super()._accept_model(earlier)
        self._summary.samples.clear()  # This makes room for those of the new model.

    def _readable_blocks(self) -> list[slice]:
        return [slice(*edges) for edges in sorted(self._summary.samples)]

    def _stored(self, block: slice) -> xr.Dataset:
        return filled(self.layout, self._summary.samples[block.start, block.stop])

    def _kept(self, result: xr.Dataset) -> xr.Dataset:
        return numbers_of(result)

    def _lay_out(self) -> None:
        """Write a summary of nothing, to learn now if NetCDF cannot hold some part of it."""
        self._summary.begin(self.layout)
        with replacing(trial := self._checkpoint.folder / ".trial.tmp", sync=False) as draft:
            empty = self._summary.cube().assign_attrs({UNFINISHED: 1})
            write(empty, draft, shown=self._checkpoint.target)
        trial.unlink()

    def blocks(self) -> list[slice]:
        return self._summary.blocks()

    def put(self, scenarios: slice, finished: Finished) -> None:
        if not self._begun:
            self._begin(finished.result)
        self._summary.put(scenarios, finished)
        self._summary.keep_sample(scenarios, finished.result)
        if time.monotonic() >= self._due and self._saving.acquire(blocking=False):
            try:
                self._save()
            finally:
                self._saving.release()

    def _save(self) -> None:
        started, older = time.monotonic(), self._checkpoint.blocks()
        count, arrays = self._summary.state()
        with replacing(self._checkpoint.file(slice(0, count))) as draft:
            write_arrays(draft, arrays)
        for counted in (counted for counted in older if counted.stop != count):
            self._checkpoint.file(counted).unlink()
        self._due = started + (1 + _WORK_PER_SAVE) * (time.monotonic() - started)

    def cube(self) -> xr.Dataset:
        save(self._summary.cube(), self._checkpoint.target)
        self._checkpoint.clear()
        return load(self._checkpoint.target)
