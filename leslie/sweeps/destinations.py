"""Where the blocks of a sweep go: into memory, or through a checkpoint into a file."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import xarray as xr

from leslie.axes.checks import show_all
from leslie.errors import InputError
from leslie.io.loading import load
from leslie.sweeps.assembly import Cube, scenario_bytes, with_parameters
from leslie.sweeps.blocks import Finished, Method, Model, Task
from leslie.sweeps.checkpoint import Checkpoint
from leslie.sweeps.cutting import Cutter
from leslie.sweeps.fingerprints import CODE, digest, model_digests
from leslie.sweeps.independence import RANDOM, PooledResult, describe_randomness
from leslie.sweeps.rerunning import Caller, Rerun, joined_ranges, sample_positions, spread_blocks
from leslie.version import __version__

ON_CHANGE = ("refuse", "restart", "resume")

Check = Callable[[], list[str] | None]


class ChangedSweep(InputError):
    """Unfinished work belongs to another sweep. `conflict` says so without Python's way out."""

    def __init__(self, conflict: str, way_out: str = "") -> None:
        super().__init__(f"{conflict} {way_out}".strip())
        self.conflict = conflict


class InMemory:
    """The first block must be put before any other, which may come from any thread."""

    method = Method()

    def __init__(self, parameters: xr.Dataset, attrs: dict[str, Any]) -> None:
        self._parameters, self._attrs = parameters, attrs
        self._warnings: dict[tuple[int, int], list[str]] = {}
        self._result: xr.Dataset | None = None

    def blocks(self) -> list[slice]:
        return [slice(*edges) for edges in sorted(self._warnings)]

    def put(self, scenarios: slice, finished: Finished) -> None:
        if not self._warnings:
            self.layout = finished.result
            self._cube = Cube(finished.result, self._parameters.sizes["scenario"])
        self._cube.put(scenarios, finished.result)
        self._warnings[scenarios.start, scenarios.stop] = finished.warnings

    def adopt(self, finished: Finished) -> None:
        """Take the result of one call for all scenarios as the cube, without a copy."""
        self._result = finished.result
        self._warnings[0, self._parameters.sizes["scenario"]] = finished.warnings

    def rest(self, block: int | None) -> tuple[Cutter, Task | None]:
        """How to cut the scenarios that are left, and what to do for each block if not as usual."""
        return _cutter(self.blocks(), self._parameters, self.layout, self.method, block, 1), None

    def checked(self, check: Check) -> list[str]:
        return check() or []

    def warnings(self) -> list[list[str]]:
        return [held for _, held in sorted(self._warnings.items())]

    def cube(self) -> xr.Dataset:
        result = self._cube.dataset() if self._result is None else self._result
        return with_parameters(result, self._parameters).assign_attrs(self._attrs)


class OnDisk:
    """As `InMemory`, and it keeps the blocks of an earlier run if that was the same sweep."""

    method = Method()

    def __init__(
        self,
        checkpoint: Checkpoint,
        model: Model,
        parameters: xr.Dataset,
        attrs: dict[str, Any],
        float32: bool,
        compress: bool,
    ) -> None:
        self._checkpoint, self._model, self._parameters = checkpoint, model, parameters
        self._attrs, self._float32, self._compress = attrs, float32, compress
        self._begun = self._resumed = False
        self._random: set[Hashable] = set()  # Results that a rerun showed to be random.
        self._model_digests = model_digests(model)
        self._code = digest([found for name, found in self._model_digests.items() if CODE in name])
        self._digests = {
            "the parameters": digest(parameters),
            "float32": str(bool(float32)),
            "the version of leslie": __version__,
            **{f"the attribute {name}": digest(value) for name, value in attrs.items()},
        }

    @property
    def layout(self) -> xr.Dataset:
        return self._checkpoint.layout

    @property
    def run(self) -> int:
        return self._checkpoint.draft.run

    @contextmanager
    def taken_over(self, on_change: str, call: Caller) -> Iterator[None]:
        """Resume, discard or refuse what an earlier run left, and leave word for a later one."""
        self._take_over(on_change)
        try:
            if self._resumed and on_change != "resume":
                self._require_same_results(on_change, call)
            yield
        except BaseException:
            # What the model has changed by itself, such as a count of failures, is not an edit.
            with suppress(OSError, InputError):
                if manifest := self._checkpoint.manifest():
                    changes = model_digests(self._model).items() - self._model_digests.items()
                    left = manifest.get("left", {}) | dict(changes)
                    self._checkpoint.record(manifest | {"left": left})
            raise

    def _take_over(self, on_change: str) -> None:
        if (earlier := self._checkpoint.manifest()) and self._checkpoint.blocks():
            names = {**self._digests, **earlier["sweep"]}
            changed = [n for n in names if earlier["sweep"].get(n) != self._digests.get(n)]
            edited = [
                name
                for name, old in earlier["model"].items()
                if self._model_digests.get(name)
                not in (old, earlier.get("left", {}).get(name, old))
            ]
            if not changed and (not edited or on_change == "resume"):
                self._resume()
                self.method = Method(*earlier.get("method", ()))
                self._begun = self._resumed = bool(self.blocks())
                if not self._resumed:
                    self._discard()
                elif on_change == "resume":
                    self._accept_model(earlier)
                return
            if on_change != "restart":
                raise self._refusal(show_all(changed or edited), may_resume=not changed)
        self._discard()

    def _refusal(self, change: str, may_resume: bool) -> ChangedSweep:
        return ChangedSweep(
            f"{self._checkpoint.folder} holds unfinished work of a different sweep. "
            f"What changed: {change}.",
            "Pass on_change='restart' to discard it"
            + (", or 'resume' if its results still hold." if may_resume else "."),
        )

    def _discard(self) -> None:
        self._checkpoint.clear()
        self._begun = self._resumed = False

    def _accept_model(self, earlier: dict[str, Any]) -> None:
        """Record this model as the sweep's. It is not compared with the blocks done so far."""
        logs = earlier.get("logs", [])
        model = {name: found for name, found in self._model_digests.items() if name not in logs}
        accepted = joined_ranges(self.blocks())
        self._checkpoint.record(earlier | {"model": model, "left": {}, "accepted": accepted})

    def _require_same_results(self, on_change: str, call: Caller) -> None:
        if any(RANDOM in doubt for doubt in self._checkpoint.doubts(self._code) or []):
            return
        accepted = (self._checkpoint.manifest() or {}).get("accepted", [])
        blocks = [
            block
            for block in self._readable_blocks()
            if not any(start <= block.start < stop for start, stop in accepted)
        ]
        rerun = Rerun(call, self._parameters, self.method.recorded, self._float32, self._kept)
        for block in spread_blocks(blocks):
            change, random = rerun.compare(block, self._stored(block))
            if change and on_change == "restart":
                return self._discard()
            if change:
                raise self._refusal(change, may_resume=True)
            if random:  # A further block would cost as much, and might repeat itself by chance.
                self._random = random
                return

    def _readable_blocks(self) -> list[slice]:
        return self.blocks()

    def _stored(self, block: slice) -> xr.Dataset:
        return self._checkpoint.read(block, sample_positions(block))

    def _kept(self, result: xr.Dataset) -> xr.Dataset:
        """The part of a model's result that is stored."""
        return result

    def blocks(self) -> list[slice]:
        return self._checkpoint.blocks()

    def put(self, scenarios: slice, finished: Finished) -> None:
        if not self._begun:
            self._begin(finished.result)
        self._checkpoint.put(scenarios, finished)

    def rest(self, block: int | None) -> tuple[Cutter, Task | None]:
        done, layout = self.blocks(), self.layout
        return _cutter(done, self._parameters, layout, self.method, block, self.run), None

    def _begin(self, first: xr.Dataset) -> None:
        # What the model itself has changed by now is a log or a cache, and not one of its inputs.
        steady = dict(self._model_digests.items() & model_digests(self._model).items())
        manifest = {
            "scenarios": self._parameters.sizes["scenario"],
            "sweep": self._digests,
            "method": self.method,
            "model": dict(sorted(steady.items())),
            "logs": sorted(self._model_digests.keys() - steady.keys()),
        }
        try:
            self._checkpoint.begin(first, manifest)
            self._lay_out()
        except InputError:
            self._checkpoint.clear()
            raise
        self._begun = True

    def _lay_out(self) -> None:
        self._checkpoint.rehearse(self._parameters, self._attrs)
        self._checkpoint.require_room(self._parameters, self._compress)
        self._checkpoint.lay_out(self._parameters, self._attrs)

    def _resume(self) -> None:
        self._checkpoint.resume(self._parameters.sizes["scenario"])
        if self.blocks():
            self._checkpoint.require_room(self._parameters, self._compress)

    def checked(self, check: Check) -> list[str]:
        doubts = self._checked_once(check)
        if any(RANDOM in doubt for doubt in doubts):
            return doubts
        return [*doubts, *describe_randomness(self._random)]

    def _checked_once(self, check: Check) -> list[str]:
        """The warnings of a check that is made once for each version of the model's code."""
        if (doubts := self._checkpoint.doubts(self._code)) is not None:
            return doubts
        try:
            doubts = check()
        except PooledResult:
            if not self._resumed:  # Or its one block would stand in the way of the mended model.
                self._checkpoint.clear()
            raise
        if doubts is not None:
            self._checkpoint.record_doubts(self._code, doubts)
        return doubts or []

    def warnings(self) -> list[list[str]]:
        return self._checkpoint.warnings()

    def cube(self) -> xr.Dataset:
        self._checkpoint.assemble(self.blocks(), self._parameters, self._attrs, self._compress)
        return load(self._checkpoint.target, lazy=True)


def _cutter(
    done: list[slice],
    parameters: xr.Dataset,
    layout: xr.Dataset,
    method: Method,
    block: int | None,
    run: int,
) -> Cutter:
    total, each = parameters.sizes["scenario"], max(scenario_bytes(layout), method.working_bytes)
    if block:
        return Cutter(done, total, block)
    return Cutter.by_size(done, total, each, run, method.steps)
