"""Carry stage vectors through the steps: as expected numbers, or as whole individuals.

A lane is one run of one scenario. A draw's stream is named by the seed, the run, the step and what
is drawn, so no other lane, and no entry that is 0 in this one, can change it.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from leslie.kernels.stages.individuals import cull, poisson_births, share_out
from leslie.kernels.stages.matrices import Matrix, Pattern, drawn_environment, for_step, line_times
from leslie.machine.blocks import Block, blocks, scratch
from leslie.machine.elementary import exp, log
from leslie.machine.lanes import WIDTH, Lanes, any_lane, fma, lanes, where
from leslie.machine.runtime import inline, kernel
from leslie.machine.streams import substream

# What limits growth. RESCALED keeps the total at 1, and stores the log of its growth as `total`.
UNLIMITED, RICKER, BEVERTON_HOLT, CEILING, RESCALED = range(5)
_SURVIVAL, _BIRTHS, _CULL = range(3)  # Substreams of a step's, which draws the environment.


class Inputs(NamedTuple):
    survival: Block  # entry, step, environment. The whole matrix, if births need no place apart.
    reproduction: Block  # the same
    population: Block  # stage
    counted: Block  # stage
    scale: Block  # step
    thresholds: Block  # as `drawn_environment` takes them
    seed: Block
    run: Block


class Results(NamedTuple):
    """One that is not kept has no times."""

    population: Block  # stage, time
    total: Block  # time
    lowest: Block  # time


class Plan(NamedTuple):
    survival: Pattern  # By row for expected numbers, and by column for individuals.
    reproduction: Pattern  # By row, but by column for `single_births`.
    slots: NDArray[np.int64]  # Each time's place in the results, or -1.
    limit: int
    reading: int
    tallies: bool  # Whether the steps that are not stored need their totals too.
    in_sequence: bool  # Whether the matrix changes with the step.
    single_births: bool  # Whether they are binomial, rather than Poisson.
    survivors_breed: bool  # If so, `reproduction` is per survivor.


class _Work(NamedTuple):
    survival: Block  # entry, as is the next
    reproduction: Block
    counted: Block  # stage, as are the rest
    now: Block
    after: Block
    survivors: Block


class _Tally(NamedTuple):
    total: Lanes
    weighted: Lanes
    lowest: Lanes


@kernel
def expected_numbers(inputs: Inputs, results: Results, plan: Plan) -> bool:
    """Returns False if any run overflowed."""
    work, finite = _working_memory(inputs), True
    for first in range(0, inputs.run.size, WIDTH):
        total = _run_expected(blocks(inputs, first), blocks(results, first), plan, work)
        finite &= not any_lane(~(total < np.inf))
    return finite


@kernel
def whole_individuals(inputs: Inputs, results: Results, plan: Plan) -> bool:
    """Returns False if any run overflowed."""
    work, finite = _working_memory(inputs), True
    for first in range(0, inputs.run.size, WIDTH):
        total = _run_whole(blocks(inputs, first), blocks(results, first), plan, work)
        finite &= not any_lane(~(total < np.inf))
    return finite


@inline
def _run_expected(given: Inputs, stored: Results, plan: Plan, work: _Work) -> Lanes:
    run, environment, tally = _start(given, stored, plan, work)
    now, after, growth = work.now, work.after, lanes(0)
    for step in range(len(plan.slots) - 1):
        environment = _environment(given, substream(run, step), environment)
        survival = _survival(given, plan, work, step, environment)
        for stage in range(now.shape[0]):
            after[stage] = line_times(survival, stage, now)
        if given.reproduction.shape[0]:
            births = _reproduction(given, plan, work, step, environment)
            share = _share_born(plan.limit, tally.weighted, given.scale[step])
            for stage in range(now.shape[0]):
                after[stage] = fma(share, line_times(births, stage, now), after[stage])
        if plan.limit == CEILING:
            _multiply(after, _share_spared(after, work.counted, given.scale[step]))
        if plan.tallies or plan.slots[step + 1] >= 0:
            tally = _tallied(after, work.counted, tally.lowest, step)
        if plan.limit == RESCALED:
            growth += log(tally.total)
            _multiply(after, where(tally.total > 0.0, 1.0 / tally.total, 0.0))
            tally = _Tally(growth, tally.weighted, tally.lowest)
        _store(stored, plan.slots[step + 1], after, tally)
        now, after = after, now
    return tally.total


@inline
def _run_whole(given: Inputs, stored: Results, plan: Plan, work: _Work) -> Lanes:
    run, environment, tally = _start(given, stored, plan, work)
    now, after = work.now, work.after
    for step in range(len(plan.slots) - 1):
        stream = substream(run, step)
        environment = _environment(given, stream, environment)
        for stage in range(now.shape[0]):
            after[stage] = 0.0
        survival = _survival(given, plan, work, step, environment)
        share_out(substream(stream, _SURVIVAL), survival, lanes(1), now, after, work.survivors)
        births = _reproduction(given, plan, work, step, environment)
        share = _share_born(plan.limit, tally.weighted, given.scale[step])
        parents = work.survivors if plan.survivors_breed else now
        if plan.single_births:
            share_out(substream(stream, _BIRTHS), births, share, parents, after, parents)
        else:
            poisson_births(substream(stream, _BIRTHS), births, share, parents, after)
        if plan.limit == CEILING:
            spared = _share_spared(after, work.counted, given.scale[step])
            cull(substream(stream, _CULL), after, work.counted, spared)
        tally = _tallied(after, work.counted, tally.lowest, step)
        _store(stored, plan.slots[step + 1], after, tally)
        now, after = after, now
    return tally.total


@register_jitable
def _working_memory(inputs: Inputs) -> _Work:
    stages = (len(inputs.population),)
    held = scratch((len(inputs.survival),)), scratch((len(inputs.reproduction),))
    return _Work(*held, scratch(stages), scratch(stages), scratch(stages), scratch(stages))


@inline
def _start(given: Inputs, stored: Results, plan: Plan, work: _Work) -> tuple[Lanes, Lanes, _Tally]:
    """The runs' streams, their environment before the first, and their tally."""
    now = work.now
    for stage in range(now.shape[0]):
        now[stage], work.counted[stage] = given.population[stage], given.counted[stage]
    tally = _tallied(now, work.counted, lanes(0), 0)
    _store(stored, plan.slots[0], now, tally)
    return substream(substream(given.seed[()], 0), given.run[()]), lanes(-1), tally


@inline
def _environment(given: Inputs, stream: Lanes, last: Lanes) -> Lanes:
    count = given.survival.shape[2]
    if count == 1:
        return lanes(0)
    return drawn_environment(stream, given.thresholds, count, last)


@inline
def _survival(given: Inputs, plan: Plan, work: _Work, step: int, environment: Lanes) -> Matrix:
    changed = plan.in_sequence or step == 0
    return for_step(
        plan.survival, given.survival, work.survival, plan.reading, step, environment, changed
    )


@inline
def _reproduction(given: Inputs, plan: Plan, work: _Work, step: int, environment: Lanes) -> Matrix:
    changed, held = plan.in_sequence or step == 0, work.reproduction
    return for_step(
        plan.reproduction, given.reproduction, held, plan.reading, step, environment, changed
    )


@inline
def _share_born(limit: int, weighted: Lanes, scale: Lanes) -> Lanes:
    if limit == RICKER:
        return exp(-weighted / scale)
    return scale / (scale + weighted) if limit == BEVERTON_HOLT else lanes(1)


@inline
def _share_spared(population: Block, counted: Block, ceiling: Lanes) -> Lanes:
    weighted = lanes(0)
    for stage in range(population.shape[0]):
        weighted = fma(counted[stage], population[stage], weighted)
    return where(weighted > ceiling, ceiling / weighted, 1.0)


@inline
def _multiply(population: Block, factor: Lanes) -> None:
    for stage in range(population.shape[0]):
        population[stage] *= factor


@inline
def _tallied(population: Block, counted: Block, lowest: Lanes, step: int) -> _Tally:
    """A run that overflows is NaN in every stage from then on, whatever the pattern."""
    total, weighted = lanes(0), lanes(0)
    for stage in range(population.shape[0]):
        total += population[stage]
        weighted = fma(counted[stage], population[stage], weighted)
    if any_lane(~(total < np.inf)):
        spoilt = where(total < np.inf, 1.0, np.nan)
        _multiply(population, spoilt)
        total, weighted = total * spoilt, weighted * spoilt
    return _Tally(total, weighted, min(lowest, weighted) if step else weighted)


@inline
def _store(stored: Results, slot: int, population: Block, tally: _Tally) -> None:
    if slot < 0:
        return
    if stored.population.shape[1]:
        for stage in range(population.shape[0]):
            stored.population[stage, slot] = population[stage]
    if stored.total.shape[0]:
        stored.total[slot] = tally.total
    if stored.lowest.shape[0]:
        stored.lowest[slot] = tally.lowest
