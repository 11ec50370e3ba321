"""Survival and moves as the kernel for regions takes them, from a batch that links the regions."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leslie.axes.ages import age_width
from leslie.axes.batch import Batch
from leslie.axes.checks import Floats
from leslie.axes.layout import unexpanded
from leslie.axes.pairs import destination
from leslie.cohort.move_rates import fill_chances, sum_over_destinations
from leslie.cohort.moves import FEWER_FLOWS
from leslie.cohort.survival_input import survival_nodes, survival_table
from leslie.expressions import graph
from leslie.expressions.evaluation import evaluate
from leslie.kernels.cohort.moving import Passage
from leslie.machine.memory import allocate, require_memory
from leslie.machine.threads import thread_count

_WORKING_MATRICES = 8  # That a thread holds while it turns rates into chances.


class Piecewise:
    """Index it with a piece of the scenarios, to get an expression's values for that piece alone.

    The node has the `core` axes, and then those of the batch.
    """

    def __init__(self, node: graph.Node, batch: Batch, **core: int) -> None:
        self._node, self._dims = node, [*core, *batch.axes]
        self._shape, self._values = (*core.values(), *batch.shape), graph.plain_values(node)
        if self._values is None and node.shape[-1] == 1:
            self._values = evaluate(node, self._dims)

    def __getitem__(self, piece: tuple[Any, ...]) -> Floats:
        if self._values is not None:
            return np.broadcast_to(unexpanded(self._values), self._shape)[piece]  # type: ignore[no-any-return]
        node, shape = self._node, list(self._shape)
        for axis, key in enumerate(piece[1:], node.ndim + 1 - len(piece)):
            positions = range(shape[axis])[key if isinstance(key, slice) else slice(key, key + 1)]
            shape[axis] = len(positions)
            node = graph.take(node, axis, positions) if node.shape[axis] > 1 else node
        whole = (..., *(slice(None) if isinstance(key, slice) else 0 for key in piece[1:]))
        return np.broadcast_to(evaluate(node, self._dims), shape)[whole]  # type: ignore[no-any-return]


class Passages:
    """Index it with a piece of the scenarios, to get the `Passage` of the living and the newborn.

    Survival is found for each piece, since by age, time, region and scenario it is very large.
    """

    def __init__(self, batch: Batch, ages: NDArray[Any], steps: int, sexes: int) -> None:
        core = {"age": len(ages), "time": steps, "sex": sexes}
        if "mortality" in batch.arguments:
            nodes = [(survival_table(batch, ages), len(ages) + 1)]
        else:
            nodes = list(zip(survival_nodes(batch, ages)[::-1], (1, len(ages)), strict=True))
        self._survival = [Piecewise(node, batch, **core | {"age": size}) for node, size in nodes]
        grown, newborn = _chances(batch, core, age_width("population", ages))
        self._moves = [
            _with_leaving(grown, (*core.values(), *batch.shape[1:])),
            _with_leaving(newborn, (1, steps, sexes, *batch.shape[1:])),
        ]

    def __getitem__(self, piece: Any) -> tuple[Passage, ...]:
        parts = [each[piece] for each in self._survival]
        at_birth, of_groups = parts if len(parts) == 2 else np.split(parts[0], [1])
        return tuple(
            Passage(_half(survival), chances[piece], leaving[piece])
            for survival, (chances, leaving) in zip((of_groups, at_birth), self._moves, strict=True)
        )


def _half(survival: Floats) -> Floats:
    """The square root, with the region first but close in memory, as the kernel reads it."""
    distinct = unexpanded(survival).transpose(1, 0, 2, 3, 4)
    roots = np.sqrt(distinct, out=allocate(distinct.shape)).transpose(1, 0, 2, 3, 4)
    return np.moveaxis(np.broadcast_to(roots, survival.shape), 3, 0)


def _chances(batch: Batch, core: dict[str, int], step: float) -> tuple[Floats, Floats]:
    """Of the living and of the newborn, by destination, origin, age, time, sex and scenario."""
    if "moves.rate" in batch.arguments:
        rates = _flows(batch, "moves.rate", core)
        regions, _, ages, *others = rates.shape
        matrices = (ages + 1) * math.prod(others) + _WORKING_MATRICES * thread_count()
        require_memory(8 * regions**2 * matrices, FEWER_FLOWS)
        grown, newborn = _empty(rates.shape), _empty(rates[:, :, :1].shape)
        fill_chances(rates, step, grown, newborn)
    else:
        grown = _in_reading_order(_flows(batch, "moves.probability", core))
        newborn = np.broadcast_to(0.0, (*grown.shape[:2], *[1] * (grown.ndim - 2)))
    if "moves.newborn" in batch.arguments:
        newborn = _in_reading_order(_flows(batch, "moves.newborn", core))
    return grown, newborn


def _flows(batch: Batch, name: str, core: dict[str, int]) -> Floats:
    """With length 1 along every axis but the regions' where they do not vary."""
    regions = batch.shape[0]
    axes = {destination(batch.linked): regions, **core, "time": max(core["time"], 1)}
    flows = unexpanded(np.moveaxis(batch.plain(name, **axes), 4, 1))
    return np.broadcast_to(flows, (regions, regions, *flows.shape[2:]))


def _empty(shape: tuple[int, ...]) -> Floats:
    """Each matrix lies together in memory, with the last axis of scenarios inside it."""
    to, origins, *between, lanes = shape
    return np.moveaxis(allocate((*between, to, origins, lanes)), (-3, -2), (0, 1))


def _in_reading_order(chances: Floats) -> Floats:
    """Copied, unless it lies as `_empty` would have it. Sums just over 1 are brought to 1."""
    leaving = sum_over_destinations(chances)
    if np.moveaxis(chances, (0, 1), (-3, -2)).flags.c_contiguous and leaving.max() <= 1:
        return chances
    require_memory(8 * chances.size, FEWER_FLOWS)
    return np.divide(chances, np.maximum(leaving, 1), out=_empty(chances.shape))


def _with_leaving(chances: Floats, others: tuple[int, ...]) -> tuple[Floats, Floats]:
    regions = len(chances)
    return (
        np.broadcast_to(chances.swapaxes(0, 1), (regions, regions, *others)),
        np.broadcast_to(sum_over_destinations(chances).clip(max=1), (regions, *others)),
    )
