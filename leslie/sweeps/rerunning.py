"""Before a sweep goes on, run a few finished scenarios again and compare them with what is stored.

This finds the changes that no digest of a model can see, such as an edited input file.
"""

import functools
import itertools
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show_all
from leslie.errors import InputError
from leslie.sweeps.assembly import require_same_layout
from leslie.sweeps.blocks import Model, Recording, run_block, scenario_range
from leslie.sweeps.independence import differing_results

MOST_BLOCKS = 6
_FROM_A_BLOCK = 6
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples never fall in step with an axis of a grid.

Caller = Callable[
    [Callable[[Model], Any]], Any
]  # It passes the model to a function, where it runs.


def sample_positions(block: slice) -> NDArray[np.intp]:
    """The scenarios that stand for a block, counted from its start."""
    count = block.stop - block.start
    if count <= _FROM_A_BLOCK:
        return np.arange(count)
    between = np.arange(1, _FROM_A_BLOCK - 1) * _GOLDEN % 1 * count
    return np.union1d([0, count - 1], between.astype(np.intp))


def spread_blocks(blocks: Sequence[slice]) -> list[slice]:
    """A few of these ordered blocks, with the first and the last."""
    positions = np.linspace(0, len(blocks) - 1, min(len(blocks), MOST_BLOCKS)).round()
    return [blocks[int(position)] for position in positions]


def joined_ranges(blocks: Sequence[slice]) -> list[tuple[int, int]]:
    """The start and stop of each unbroken run of these ordered blocks."""
    if not blocks:
        return []
    gaps = [(one.stop, other.start) for one, other in itertools.pairwise(blocks)]
    inner = [edge for gap in gaps if gap[0] != gap[1] for edge in gap]
    edges = [blocks[0].start, *inner, blocks[-1].stop]
    return list(zip(edges[::2], edges[1::2], strict=True))


class Rerun(NamedTuple):
    """Calls a model as its sweep does, and keeps the results that the sweep would store."""

    call: Caller
    parameters: xr.Dataset
    recorded: bool
    float32: bool
    kept: Callable[[xr.Dataset], xr.Dataset]

    def compare(self, block: slice, stored: xr.Dataset) -> tuple[str, set[Hashable]]:
        """Words for what has changed in a block, if anything has, and the results that are random.

        `stored` holds the scenarios at the block's `sample_positions`.
        """
        positions = sample_positions(block)
        sample = self.parameters.isel(scenario=block.start + positions)
        with suppress(Exception):  # The model may need a whole block.
            require_same_layout(stored, found := self._run(sample, slice(None)))
            if not differing_results(stored, found):
                return "", set()
        # A solver's steps depend on the whole block, so only the very same call can settle it.
        whole = self.parameters.isel(scenario=block)
        found = self._run(whole, positions)
        try:
            require_same_layout(stored, found)
        except InputError:
            return "the names, labels or types of the model's results", set()
        if not (names := differing_results(stored, found)):
            return "", set()
        random = differing_results(found, self._run(whole, positions))
        if not (names := names - random):
            return "", random
        return (
            f"the model's {show_all(sorted(map(repr, names)))}, which now differs from what is "
            f"stored for {scenario_range(whole)}"
        ), random

    def _run(self, scenarios: xr.Dataset, positions: Any) -> xr.Dataset:
        given = scenarios.compute(), positions, self.recorded, self.float32
        return self.kept(self.call(functools.partial(_results_at, *given)))


def _results_at(
    scenarios: xr.Dataset, positions: Any, recorded: bool, float32: bool, model: Model
) -> xr.Dataset:
    finished = run_block(Recording(model) if recorded else model, scenarios, float32)
    return finished.result.isel(scenario=positions)
