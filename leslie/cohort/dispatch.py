"""Hand the checked arguments of a projection to a kernel.

With `moves`, the kernel for regions reads plain arrays, which are made for one piece of the
scenarios at a time. Without, a kernel is generated that evaluates the rates as it goes:

- The renewal equation follows the ages once for all scenarios. So they may differ only in
  fertility, nobody may migrate, only totals and births can be kept or fed back, and the run must
  have fewer steps than age groups. It is taken where fertility changes in time, or is scaled. It
  rounds in its own way, so it is chosen by dimensions and never by values, and all blocks of a
  sweep go the same way.
- The cohort step serves for all else.

The range of some rates is checked by the kernel, on the way. Python looks at them only to name the
fault.
"""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of, first_fertile
from leslie.axes.batch import Batch
from leslie.axes.checks import LARGEST, Floats
from leslie.axes.deferred import recipe_of
from leslie.axes.formulas import expression_of, node_on
from leslie.axes.layout import unexpanded
from leslie.axes.rates import highest_fertility
from leslie.cohort.migration import TIMINGS, migrant_shares
from leslie.cohort.passages import Passages, Piecewise
from leslie.cohort.survival_input import survival_nodes
from leslie.expressions import graph
from leslie.expressions.emission import OUT_OF_RANGE
from leslie.expressions.evaluation import OutOfRange, evaluate
from leslie.expressions.graph import Leaf, Node
from leslie.expressions.planning import MOMENT, STEP, Axis, Plan, Term, local_axis, needed_for
from leslie.expressions.tracing import current_trace
from leslie.kernels.cohort import projection, renewal
from leslie.machine.codegen import Code, run_generated
from leslie.machine.memory import remembered
from leslie.machine.partition import in_pieces

CORE = ("age", "time", "sex")

# Of a region's cell beside its moves. It also keeps a piece's life tables under 100 MB.
_CELL_COST = 40
_MOST_OFFSPRING = 10**6  # Cells that are worked out beforehand, for scenarios that share fertility.


class Job(NamedTuple):
    batch: Batch
    ages: NDArray[Any]
    sexes: list[str]
    slots: NDArray[np.int64]
    scaled: bool  # Whether `fertility_scale` was given.
    mean_exposure: bool
    timing: str | None  # None where nobody migrates.
    results: Mapping[str, Floats]  # Those that are kept, and `shortfall` and `last_total`.
    outcomes: Mapping[str, tuple[xr.DataArray, Floats]]  # Each expression, and the array to fill.
    meanwhile: Callable[[], object]

    @property
    def steps(self) -> int:
        return len(self.slots) - 1


def fill(job: Job) -> bool:
    """Fill the results. Returns False if `shortfall` and `last_total` hold nothing of note."""
    if job.batch.linked:
        _run_regions(job)
        return True
    kernel = _plan_renewal(job) if _suits_renewal_equation(job) else None
    plan, key, write, runs = kernel or _plan_cohort_step(job)
    trace = current_trace()
    flags = run_generated(
        (plan.key, key),
        write,
        plan.arguments,
        plan.shape,
        steps=job.steps,
        cost=plan.cost() + runs * len(job.ages) * len(job.sexes) * job.steps,
        width=plan.width(),
        meanwhile=job.meanwhile,
        on_progress=trace.on_progress if trace else None,
    )
    if flags & OUT_OF_RANGE:
        raise OutOfRange
    return bool(flags)


class _Kernel(NamedTuple):
    plan: Plan
    key: Hashable  # What its code depends on, apart from the terms of the plan.
    write: Callable[[Code], None]
    runs: int = 1  # That it makes for each scenario of the plan.


def _plan_cohort_step(job: Job) -> _Kernel:
    plan, batch, age = Plan(job.batch.axes, job.steps), job.batch, local_axis(len(job.ages))
    sex = local_axis(len(job.sexes), [age])

    def term(node: Node, ages: Axis = age) -> Term:
        return plan.add(node, [*CORE, *batch.axes], {"age": ages, "time": STEP, "sex": sex})

    fertility, first = _fertility(job)
    fertile, sex_ratio = local_axis(fertility.shape[0], [sex]), _node(job, "sex_ratio")
    years = age_width("population", job.ages) / (2 if job.mean_exposure else 1)
    of_groups, at_birth = survival_nodes(batch, job.ages)
    rates = projection.Rates(
        population=term(_node(job, "population")),
        fertility=term(fertility, fertile),
        daughters=term(_scale(job) * (Leaf(np.array(years)) / (1.0 + sex_ratio))),
        sex_ratio=term(sex_ratio),
        survival=term(of_groups),
        birth_survival=term(at_birth),
        migration=term(_migrants(job)) if job.timing else None,
    )
    outcomes = [_outcome(plan, batch, *pair) for pair in job.outcomes.values()]
    timing = TIMINGS[job.timing or "end"]
    layout = projection.Layout(
        age, sex, fertile, first, job.mean_exposure, timing, *_stored(job, plan)
    )
    numbers = [each and each.number for each in rates]
    return _Kernel(
        plan,
        (layout, *numbers, *((each.term.number, *each[1:]) for each in outcomes)),
        lambda code: projection.ProjectionWriter(code, plan.terms, rates, outcomes, layout).write(),
    )


def _suits_renewal_equation(job: Job) -> bool:
    arguments = job.batch.arguments
    varying = {name for name, array in arguments.items() if set(array.dims) - set(CORE)}
    mortality = expression_of(arguments.get("mortality"))
    return (
        (job.scaled or "time" in arguments["fertility"].dims)
        and varying <= {"fertility", "fertility_scale"}
        and not (job.timing or job.outcomes or (mortality and mortality.symbolic))
        and job.results.keys() <= {"total", "births", "shortfall", "last_total"}
        and 0 < job.steps < len(job.ages)
    )


def _plan_renewal(job: Job) -> _Kernel | None:
    """None if a rule needs more of the population than its total."""
    node, first = _fertility(job)
    node, level = _move_level_to_scale(job, node, _scale(job))
    fertile, dims = local_axis(node.shape[0]), [*CORE, *job.batch.axes]
    crossed = job.batch.shape[-2] if _are_crossed(node, level) else 0
    inner = dims[-2] if crossed else ()  # The kernel goes through this dimension itself.
    plan = Plan({dim: size for dim, size in job.batch.axes.items() if dim != inner}, job.steps)
    loops = {"age": fertile, "time": STEP, "sex": None, inner: None}
    common = graph.plain_values(node) if node.shape[-1] == 1 else None
    if common is not None and common[:, :1].size * job.steps > _MOST_OFFSPRING:
        common = None
    fertility = plan.add(node, dims, loops) if common is None else None
    scale = None if crossed else plan.add(level, dims, loops)
    if any(term.kind == "state" for term in needed_for(filter(None, [fertility, scale]))):
        return None

    weights = _renewal_weights(job, range(first, first + fertile.size))
    if common is None:
        mothers = plan.add_shared(weights.mothers)
    else:
        by_step = common[:, :, 0, ..., 0].swapaxes(0, 1)
        offspring = renewal.find_offspring(by_step, weights.mothers, first)
        mothers = plan.add_shared(offspring, own_axes=2)
    scales = 0
    if crossed:
        values = np.moveaxis(_values(job, level)[0, :, 0, ..., 0], -1, 1)
        scales = plan.add_shared(
            np.broadcast_to(values, (job.steps, *values.shape[1:])), own_axes=2
        )
        rows = len(job.batch.shape)
        job = job._replace(results={n: np.moveaxis(x, -2, -rows) for n, x in job.results.items()})
    shared = mothers, plan.add_shared(weights.persons), crossed, scales
    layout = renewal.Layout(len(job.ages), fertile, first, *shared, *_stored(job, plan))
    return _Kernel(
        plan,
        ("renewal", layout, fertility and fertility.number, scale and scale.number),
        lambda code: renewal.RenewalWriter(code, plan.terms, fertility, scale, layout).write(),
        max(crossed, 1),
    )


def _are_crossed(fertility: Node, scale: Node) -> bool:
    """Whether fertility varies along the lanes, and its scale along the dimension before them."""
    if fertility.ndim < len(CORE) + 2 or fertility.symbolic or scale.symbolic:
        return False
    return fertility.shape[-2] == scale.shape[-1] == 1 < min(fertility.shape[-1], scale.shape[-2])


def _values(job: Job, node: Node) -> Floats:
    values = graph.plain_values(node)
    return evaluate(node, [*CORE, *job.batch.axes]) if values is None else values


def _renewal_weights(job: Job, fertile: range) -> renewal.Weights:
    def shared(node: Node, *shape: int) -> Floats:
        values = _values(job, node)
        return np.broadcast_to(values.reshape(values.shape[:3]), shape)

    ages, steps, sexes = len(job.ages), job.steps, len(job.sexes)
    of_groups, at_birth = survival_nodes(job.batch, job.ages)
    years = age_width("population", job.ages)
    arrays = (
        shared(job.batch.node("population", *CORE), ages, 1, sexes)[:, 0],
        shared(of_groups, ages, steps, sexes),
        shared(at_birth, 1, steps, sexes)[0],
        shared(job.batch.node("sex_ratio", *CORE), 1, steps, 1)[0, :, 0],
    )
    options = fertile, (years / 2, years / 2) if job.mean_exposure else (years, 0)
    return remembered(options, arrays, lambda: renewal.find_weights(*arrays, *options))


def _move_level_to_scale(job: Job, fertility: Node, scale: Node) -> tuple[Node, Node]:
    """Move a recorded factor that is the same at all ages from fertility to its scale."""
    rates = fertility.inputs[0] if isinstance(fertility, graph.Checked) else fertility
    parts = graph.split_level(rates, -rates.ndim)
    if parts is None or not (schedule := Leaf(unexpanded(parts[0]))).lies_within(0, LARGEST):
        return fertility, scale
    level, highest = graph.take(parts[1], 0, range(1)), schedule.values.max(axis=0, keepdims=True)
    peak = _checked(Leaf(highest) * level, 0, highest_fertility(job.batch.arguments["fertility"]))
    if isinstance(peak, graph.Checked):  # It is no part of the result, but it must be evaluated.
        level = graph.apply("where", graph.apply("isnan", peak), peak, level)
    return graph.broadcast(schedule, (len(parts[0]), *schedule.shape[1:])), scale * level


def _stored(job: Job, plan: Plan) -> tuple[int, tuple[tuple[str, int], ...]]:
    """The numbers of the slots and of the results among the kernel's arguments."""
    results = tuple((name, plan.add_result(values)) for name, values in job.results.items())
    return plan.add_shared(job.slots), results


def _scale(job: Job) -> Node:
    return _checked(_node(job, "fertility_scale"), 0, LARGEST)


def _node(job: Job, name: str) -> Node:
    """An argument by age, time, sex and case. A policy that the lanes share is evaluated once."""
    node = job.batch.node(name, *CORE)
    if node.shape[-1] == 1 < job.batch.shape[-1] and recipe_of(job.batch.arguments[name]):
        return Leaf(evaluate(node, [*CORE, *job.batch.axes]))
    return node


def _checked(node: Node, low: float, high: float) -> Node:
    """With a check by the kernel, unless the bounds make it needless and are quick to find."""
    if (node.shape[-1] == 1 or graph.plain_values(node) is None) and node.lies_within(low, high):
        return node
    return graph.Checked(node, Leaf(np.array(low, float)), Leaf(np.array(high, float)))


def _fertility(job: Job) -> tuple[Node, int]:
    """The rates without the ages at which they are surely 0, and the group where they start."""
    array = job.batch.arguments["fertility"]
    first = first_fertile(ages_of("fertility", array), job.ages, owner="population")
    node = _node(job, "fertility")
    used = graph.nonzero_range(node, 0)
    node = graph.take(node, 0, used)
    checked = node if job.batch.linked else _checked(node, 0, highest_fertility(array))
    return checked, first + used.start


def _migrants(job: Job) -> Node:
    node = _checked(_node(job, "migration"), -LARGEST, LARGEST)
    shares = migrant_shares(job.batch.arguments["migration"], job.ages, job.sexes, job.timing)
    return node * Leaf(shares.reshape(-1, *[1] * (node.ndim - 1)))


def _outcome(plan: Plan, batch: Batch, outcome: xr.DataArray, result: Floats) -> projection.Outcome:
    loops: dict[Hashable, Axis] = {}
    for dim in own_dims(outcome, batch):
        loops[dim] = local_axis(outcome.sizes[dim], loops.values())
    dims = [*loops, "time", *batch.axes]
    term = plan.add(node_on(outcome, dims), dims, loops | {"time": MOMENT})
    return projection.Outcome(term, tuple(loops.values()), plan.add_result(result))


def own_dims(outcome: xr.DataArray, batch: Batch) -> list[Any]:
    """An outcome's dimensions apart from the time and the batch's, such as `sex`."""
    return [dim for dim in outcome.dims if dim != "time" and dim not in batch.axes]


def _run_regions(job: Job) -> None:
    from leslie.kernels.cohort import regions, stages

    batch, (count, *scenarios) = job.batch, job.batch.shape
    core = {"age": len(job.ages), "time": job.steps, "sex": len(job.sexes)}
    fertility, first = _fertility(job)
    inputs = stages.Inputs(
        batch.plain("population", age=core["age"], sex=core["sex"]),
        Piecewise(batch.node("fertility_scale", "time"), batch, time=job.steps),
        Piecewise(batch.node("sex_ratio", "time"), batch, time=job.steps),
        Piecewise(batch.node("migration", *CORE), batch, **core),
    )
    fertility = graph.rearranged(fertility, [0, 1, *range(3, fertility.ndim)])
    rates = Piecewise(fertility, batch, age=fertility.shape[0], time=job.steps)
    given = inputs, rates, Passages(batch, job.ages, job.steps, core["sex"])

    def result(name: str, *absent: int) -> Floats:
        return job.results[name] if name in job.results else batch.empty(*absent)

    flows = (result(name, 0) for name in stages.Results._fields[1:])
    results = (
        stages.Results(result("population", core["age"], 0, core["sex"]), *flows),
        regions.Exchanges(result("arrivals", 0), result("departures", 0)),
    )
    shares = migrant_shares(batch.arguments["migration"], job.ages, job.sexes, job.timing)
    migrants = stages.Migrants(TIMINGS[job.timing] if job.timing else regions.NO_MIGRANTS, shares)
    plan = stages.Plan(age_width("population", job.ages), first, job.mean_exposure, job.slots)
    cost = count * core["age"] * job.steps * core["sex"] * (count + _CELL_COST)
    in_pieces(tuple(scenarios), regions.project, given, results, plan, migrants, cost=cost)
