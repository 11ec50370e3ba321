"""Project a population by a matrix: once, or many times under chance."""

from collections.abc import Iterable
from dataclasses import replace

import xarray as xr
from numpy.typing import ArrayLike

from leslie.axes.checks import SMALLEST, Value, number, refuse
from leslie.axes.results import kept
from leslie.axes.squares import MATRIX_PARTS, Matrices, Square, Vectors, checked_matrix
from leslie.errors import InputError, require_choice
from leslie.kernels.stages.projection import BEVERTON_HOLT, CEILING, RICKER
from leslie.stages import arguments
from leslie.stages.building import CENSUSES
from leslie.stages.engine import RESULTS, Job, run
from leslie.stages.environments import ENVIRONMENT, checked_chances, warn_if_misnamed

DENSITIES = {"ricker": RICKER, "beverton_holt": BEVERTON_HOLT, "ceiling": CEILING}
BIRTHS = ("poisson", "binomial")


def project(
    matrix: Matrices,
    population: Vectors,
    *,
    steps: int,
    density: str | None = None,
    scale: Value | None = None,
    counted: Vectors | None = None,
    keep: str | Iterable[str] | None = None,
    times: ArrayLike | None = None,
) -> xr.Dataset:
    """Multiply a population by a matrix, step after step: ``n(t + 1) = A(t) n(t)``.

    Parameters
    ----------
    matrix
        Rows are the stage entered and columns the stage left: a square array, a DataArray by
        `stage_to` and `stage` or such a pair, or a Dataset or dictionary of `survival` and
        `reproduction`. A sequence lies along `time`, or is a list, and is used from its first on.
    population
        By stage, at time 0.
    steps
        How many to take. The result has one time more.
    density
        With X the count at the start of a step and K the `scale`, ``"ricker"`` multiplies
        reproduction by ``exp(-X / K)``, and ``"beverton_holt"`` by ``1 / (1 + X / K)``.
        ``"ceiling"`` cuts every stage alike after a step that leaves the count above K.
    scale
        K, which may vary in time. Only for the ceiling is it a carrying capacity.
    counted
        Each stage's weight in the count, or the names of those that count. By default, all.
    keep, times
        The results and the times to store. By default, all.

    Returns
    -------
    xarray.Dataset
        `population` and `total`, by `time`, which counts steps from 0.
    """
    square = checked_matrix("matrix", matrix, stacked="time")
    if counted is not None and density is None:
        raise InputError("counted applies to density dependence. Give density and scale too.")
    job = _limited(_job(square, population, steps, counted, times), density, scale)
    return run(job, kept(keep, ("population", "total")))


def simulate(
    matrix: Matrices,
    population: Vectors,
    *,
    steps: int,
    runs: int,
    seed: int | xr.DataArray,
    weights: Vectors | None = None,
    markov: Matrices | None = None,
    births: str | None = None,
    density: str | None = None,
    scale: Value | None = None,
    counted: Vectors | None = None,
    keep: str | Iterable[str] | None = None,
    times: ArrayLike | None = None,
) -> xr.Dataset:
    """Project many times, in random environments, as whole individuals, or both.

    The other arguments are those of `project`.

    Parameters
    ----------
    matrix
        Each step draws one of those along `environment`, or of a list.
    runs
        How many. A run depends only on the seed, its own number and its own inputs.
    seed
        Scenarios with the same seed meet the same luck. It may vary along any dimension.
    weights
        Each environment's chance. By default they are equal.
    markov
        In place of weights, the chance of each environment (row) after each (column). The first
        is drawn from the chain's stationary vector.
    births
        Makes individuals whole. Each stage's members are shared out by a multinomial draw on its
        column of survival. Offspring are ``"poisson"``, or ``"binomial"`` if each has at most one.
        They are drawn independently of the parent's survival, unless the matrix has the attribute
        ``census="post"``, as from `build`: then only survivors breed.

    Returns
    -------
    xarray.Dataset
        `population`, `total` and `lowest`, by `time` and `run`. `lowest` is the least count at any
        step from 1 to that time, stored or not, which is all that `extinction` needs.
    """
    square = checked_matrix("matrix", matrix, stacked=ENVIRONMENT)
    job = _limited(_job(square, population, steps, counted, times), density, scale)
    if births is not None:
        job = _as_individuals(job, births)
    thresholds = checked_chances(square.entries, weights, markov).thresholds()
    draws = {"weights": thresholds, "seed": arguments.streams(seed)}
    draws["runs"] = arguments.numbered(runs, 1)
    if births is None:
        warn_if_misnamed(square)
    return run(replace(job, draws=draws), kept(keep, RESULTS))


def _job(
    square: Square, population: Vectors, steps: int, counted: Vectors | None, times: object
) -> Job:
    steps = arguments.whole("steps", steps, 0)
    slots, step = arguments.slots(steps, times), square.entries.attrs.get("step")
    entries, *parts = (
        arguments.in_sequence("matrix", each, steps, step)
        for each in (square.entries, *square.parts)
    )
    square = Square(entries, square.dim, tuple(parts))
    people = arguments.start(population, square)
    weights = arguments.stage_weights(counted, people, square.dim)
    return Job(square, {"matrix": entries}, people, weights, steps, slots)


def _limited(job: Job, density: str | None, scale: Value | None) -> Job:
    if density is None and scale is None:
        return job
    if density is None or scale is None:
        raise InputError(
            f"Give density and scale together. density is one of: {', '.join(DENSITIES)}."
        )
    require_choice("density", density, DENSITIES)
    step = job.square.entries.attrs.get("step") if "time" in job.square.entries.dims else None
    sizes = arguments.in_sequence("scale", number("scale", scale, SMALLEST), job.steps, step)
    arguments.require_same_times(job.square.entries, sizes)
    if density != "ceiling":
        parts = arguments.parts(job.square, f"density={density!r} needs")
        job = replace(job, matrices=dict(zip(MATRIX_PARTS, parts, strict=True)))
    return replace(job, limit=DENSITIES[density], scale=sizes)


def _as_individuals(job: Job, births: str) -> Job:
    require_choice("births", births, BIRTHS)
    square, people = job.square, job.population
    refuse("population", people, people % 1 != 0, "with births, individuals are whole. Round it.")
    survival, reproduction = arguments.parts(square, "Whole individuals need")
    survival = arguments.without_rounding_excess(survival, square)
    surviving = arguments.survival_chances(survival, square)
    census = square.entries.attrs.get("census", "pre")
    require_choice("matrix's census", census, CENSUSES)
    name = "reproduction"
    if census == "post":
        reason = "only survivors breed before a census='post', but none of this stage survives."
        refuse(name, reproduction, (reproduction > 0) & (surviving == 0), reason)
        name, reproduction = (
            "reproduction per survivor",
            reproduction / surviving.where(surviving > 0, 1),
        )
    if births == "binomial":
        reason = "but with births='binomial' each has at most one offspring. Use 'poisson'."
        arguments.column_chances(name, reproduction, square, reason)
    matrices = {"survival": survival, "reproduction": reproduction}
    return replace(job, matrices=matrices, births=births, survivors_breed=census == "post")
