"""The fates and the offspring of whole individuals."""

from leslie.kernels.stages.matrices import Matrix, entry, line_times
from leslie.machine.blocks import Block
from leslie.machine.lanes import Lanes, any_lane, fma, lanes, where
from leslie.machine.runtime import inline
from leslie.machine.streams import substream, uniform
from leslie.machine.variates import binomial, floor, poisson


@inline
def share_out(
    stream: Lanes, columns: Matrix, factor: Lanes, members: Block, after: Block, placed: Block
) -> None:
    """Add to `after` a multinomial draw on each column times `factor`: a binomial for each entry.

    `placed` gets how many of each stage's members the draw sent anywhere. It may be `members`.
    """
    (starts, rows), stages = columns.pattern, members.shape[0]
    for stage in range(stages):
        waiting, unspent = members[stage], lanes(1)
        for index in range(starts[stage], starts[stage + 1]):
            if not any_lane(waiting > 0.0):
                break
            row, chance = int(rows[index]), factor * entry(columns, index)
            of_the_rest = where(chance > 0.0, chance / max(unspent, chance), 0.0)
            drawn = binomial(substream(stream, stage * stages + row), waiting, of_the_rest)
            after[row] += drawn
            waiting, unspent = waiting - drawn, unspent - chance
        placed[stage] = members[stage] - waiting


@inline
def poisson_births(
    stream: Lanes, rows: Matrix, factor: Lanes, parents: Block, after: Block
) -> None:
    starts = rows.pattern.starts
    for stage in range(parents.shape[0]):
        if starts[stage] < starts[stage + 1]:
            mean = factor * line_times(rows, stage, parents)
            after[stage] += poisson(substream(stream, stage), mean)


@inline
def cull(stream: Lanes, population: Block, counted: Block, spared: Lanes) -> None:
    """Multiply by a share, and round at random, so that each stage's mean is exact.

    What is rounded off one counted stage is carried to the next, so that their sum meets the
    ceiling. The stages that are not counted have a carry of their own.
    """
    inside = outside = uniform(stream)
    for stage in range(population.shape[0]):
        counts = counted[stage] > 0.0
        exact = fma(population[stage], spared, where(counts, inside, outside))
        whole = floor(exact)
        inside, outside = (
            where(counts, exact - whole, inside),
            where(counts, outside, exact - whole),
        )
        population[stage] = where(spared < 1.0, whole, population[stage])
