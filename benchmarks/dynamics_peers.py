"""The 60-level model in batched NumPy, in JAX, through `solve_ivp` and in PySD.

Each takes draws of `birth_rate_effect`, `fertility_normal`, `gdp_growth` and
`life_expectancy_normal`, and returns totals by year and scenario. All have the famine branch.
Whatever depends on time alone is tabulated beforehand, outside the timing.
"""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_ivp

import leslie
from benchmarks.race import jax_in_float64

STEP, YEARS, PER_YEAR = 0.25, 75, 4
ELASTICITY, GDP_ELASTICITY = 0.705, 0.7
# Incomes per head at the two thresholds. The poorest group starts on the first, and not under it.
FAMINE, ADEQUATE = 1 - 1e-12, (1 / 0.45) ** (1 / ELASTICITY)
AGEING = 1 / np.array([1, 4, *[5] * 12, np.inf])
NUMPY_CHUNK, JAX_CHUNK = 512, 64  # The fastest powers of two: the state stays in the cache.
SOLVE_IVP_RUNS, PYSD_RUNS = 4, 2
SOLVE_IVP_RTOL = 1e-4


def parabolic(table, x):
    knots = table[table.dims[0]].values
    x = np.clip(x, knots[0], knots[-1])
    last = np.maximum(np.searchsorted(knots, x), 2)
    pieces = [slice(k - 2, k + 1) for k in last]
    fits = (np.polyfit(knots[p] - at, table.values[p], 2) for p, at in zip(pieces, x, strict=True))
    return np.array([fit[-1] for fit in fits])


def tabulated():
    """The paper's inputs as plain arrays, with paths at every half step."""
    paper = leslie.dynamics.defaults()
    dates = 1951 + STEP / 2 * np.arange(2 * YEARS * PER_YEAR + 1)
    health = parabolic(paper["health_care"], dates) / 1.099
    women = (paper["female_ratio"] / (1 + paper["female_ratio"])).values
    weights = paper["fertility_weights"].sel(time=dates[1::2], method="ffill")
    start, shares = paper["population"].values, paper["income_shares"].values
    return SimpleNamespace(
        dates=dates,
        start=start,
        income=shares / shares[0] * start[:, 0].sum(),
        protection=np.interp(dates, paper["protection"].time, paper["protection"]),
        poor=parabolic(paper["health_effect_poor"], health),
        fed=parabolic(paper["health_effect_fed"], health),
        couples=np.array([women, women * paper["couple_weights"].values]),
        births=weights.transpose("time", "age").values * women / 5,
        mortality=paper["mortality_table"].transpose("age", ...).values,
        knots=paper["mortality_table"].life_expectancy.values.astype(float),
    )


def columns(draws):
    names = "birth_rate_effect", "fertility_normal", "gdp_growth", "life_expectancy_normal"
    return np.array([draws[name].values for name in names])


def numpy_slope(paper, draw, people, moment, step):
    """For people by level, group and scenario. The look-up of death rates is one matrix product."""
    effect, normal, growth, life_normal = draw
    size = people.sum(axis=0)
    gdp = (1 + growth) ** (GDP_ELASTICITY * STEP / 2 * moment)
    income = paper.income[:, None] * gdp / size
    factor = np.where(income < ADEQUATE, paper.poor[moment], paper.fed[moment])
    if (starving := income < FAMINE).any():
        factor[starving] = income[starving] ** ELASTICITY
    hats = (life_normal * factor / 10).clip(2, 7).ravel() - paper.knots[:, None] / 10
    np.maximum(1 - np.abs(hats, out=hats), 0, out=hats)
    slope = (-paper.mortality @ hats).reshape(people.shape)
    slope *= people
    leaving = people[:-1] + slope[:-1]
    leaving *= AGEING[:-1, None, None]
    slope[:-1] -= leaving
    slope[1:] += leaving
    fertile = people[4:10].reshape(6, -1)
    women, couples = (paper.couples @ fertile).reshape(2, 4, -1).sum(axis=1)
    cut = 0.03 * paper.protection[moment] * effect * couples / women * size.sum(axis=0)
    slope[0] += (paper.births[step] @ fertile).reshape(4, -1) * np.maximum(normal - cut, 0)
    return slope


def numpy(draws):
    paper, given = tabulated(), columns(draws)

    def chunk(draw):
        people = np.repeat(paper.start[..., None], draw.shape[1], axis=2)
        totals, trial = [people.sum(axis=(0, 1))], np.empty_like(people)
        for step in range(YEARS * PER_YEAR):
            slopes = [numpy_slope(paper, draw, people, 2 * step, step)]
            for half_steps in (1, 1, 2):
                np.multiply(slopes[-1], half_steps * STEP / 2, out=trial)
                trial += people
                slopes.append(numpy_slope(paper, draw, trial, 2 * step + half_steps, step))
            first, change, third, last = slopes
            change += third
            change *= 2
            change += first
            change += last
            change *= STEP / 6
            people += change
            if (step + 1) % PER_YEAR == 0:
                totals.append(people.sum(axis=(0, 1)))
        return np.array(totals)

    firsts = range(0, given.shape[1], NUMPY_CHUNK)
    return lambda: np.hstack([chunk(given[:, first : first + NUMPY_CHUNK]) for first in firsts])


def jax(draws):
    """A compiled scan for each chunk. XLA gives it one core, so threads do the rest."""
    jax, jnp = jax_in_float64()
    paper, given = tabulated(), columns(draws)
    paths = np.column_stack([paper.protection, paper.poor, paper.fed])
    paths = np.stack([paths[:-1:2], paths[1::2], paths[2::2]], axis=1)
    calendar = paths.reshape(YEARS, PER_YEAR, 3, 3), paper.births.reshape(YEARS, PER_YEAR, 6)

    def slope(draw, people, gdp, path, weights):
        (effect, normal, _, life_normal), (protection, poor, fed) = draw, path
        size = sum(people)  # XLA fuses plain additions, and not its own reductions.
        income = paper.income[:, None] * gdp / size
        usual, starving = jnp.where(income < ADEQUATE, poor, fed), income < FAMINE
        factor = jax.lax.cond(
            starving.any(), lambda: jnp.where(starving, income**ELASTICITY, usual), lambda: usual
        )
        decades = (life_normal * factor / 10).clip(2, 7)
        hats = jnp.maximum(1 - abs(decades - paper.knots[:, None, None] / 10), 0)
        dying = jnp.tensordot(paper.mortality, hats, 1) * people
        leaving = (people - dying) * AGEING[:, None, None]
        fertile = [people[level] for level in range(4, 10)]
        women, couples = (sum(map(jnp.multiply, row, map(sum, fertile))) for row in paper.couples)
        tfr = jnp.maximum(normal - 0.03 * protection * effect * couples / women * sum(size), 0)
        births = sum(map(jnp.multiply, weights, fertile)) * tfr
        return jnp.concatenate([births[None], leaving[:-1]]) - dying - leaving

    @jax.jit
    def chunk(draw):
        growth = (1 + draw[2]) ** (GDP_ELASTICITY * STEP / 2)

        def step(state, dated):
            (people, gdp), (path, weights) = state, dated
            k1 = slope(draw, people, gdp, path[0], weights)
            k2 = slope(draw, people + STEP / 2 * k1, gdp * growth, path[1], weights)
            k3 = slope(draw, people + STEP / 2 * k2, gdp * growth, path[1], weights)
            k4 = slope(draw, people + STEP * k3, gdp * growth**2, path[2], weights)
            return (people + STEP / 6 * (k1 + 2 * (k2 + k3) + k4), gdp * growth**2), None

        def year(state, dated):
            state, _ = jax.lax.scan(step, state, dated)
            return state, state[0].sum(axis=(0, 1))

        people = jnp.repeat(paper.start[..., None], draw.shape[1], axis=2)
        _, totals = jax.lax.scan(year, (people, jnp.ones_like(growth)), calendar)
        return jnp.vstack([people.sum(axis=(0, 1)), totals])

    def run():
        pieces = np.split(given, range(JAX_CHUNK, given.shape[1], JAX_CHUNK), axis=1)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return np.hstack(list(pool.map(lambda draw: np.asarray(chunk(draw)), pieces)))

    return run


def solve_ivp_loop(draws):
    """RK45, at the loosest power of ten for a tolerance that keeps it within 0.1% of RK4."""
    paper, given = tabulated(), columns(draws)[:, :SOLVE_IVP_RUNS]
    paths = np.column_stack([paper.protection, paper.poor, paper.fed])

    def slope(time, state, effect, normal, growth, life_normal):
        people, moment = state.reshape(15, 4), min(2 * time / STEP, len(paths) - 1.000001)
        last, part = int(moment), moment % 1
        protection, poor, fed = paths[last] + part * (paths[last + 1] - paths[last])
        size = people.sum(axis=0)
        income = paper.income * (1 + growth) ** (GDP_ELASTICITY * time) / size
        factor = np.where(income < ADEQUATE, poor, fed)
        expected = life_normal * np.where(income < FAMINE, income**ELASTICITY, factor)
        hats = np.maximum(1 - abs(expected.clip(20, 70) - paper.knots[:, None]) / 10, 0)
        dying = paper.mortality @ hats * people
        leaving = (people - dying) * AGEING[:, None]
        women, couples = paper.couples @ people[4:10].sum(axis=1)
        tfr = max(normal - 0.03 * protection * effect * couples / women * size.sum(), 0)
        births = tfr * paper.births[last // 2] @ people[4:10]
        return (np.vstack([births, leaving[:-1]]) - dying - leaving).ravel()

    def totals(draw):
        options = {"t_eval": np.arange(YEARS + 1), "args": tuple(draw), "rtol": SOLVE_IVP_RTOL}
        return solve_ivp(slope, (0, YEARS), paper.start.ravel(), **options).y.sum(axis=0)

    return lambda: np.column_stack([totals(draw) for draw in given.T])


def pysd(draws):
    """By Euler's method, the only one that PySD has."""
    import pysd

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "india.mdl")
        equations = "".join(f"{line} ~~|\n" for line in vensim(tabulated()))
        file.write_text("{UTF-8}\n" + equations)
        model = pysd.read_vensim(file)

    def totals(draw):
        constants = dict(zip(["effect", "normal", "growth", "life normal"], draw, strict=True))
        return model.run(constants, return_columns=["total"])["total"].values

    return lambda: np.column_stack([totals(draw) for draw in columns(draws).T[:PYSD_RUNS]])


def vensim(paper):
    """The model with a stock for each cell, which PySD runs far faster than subscripted arrays."""

    def lookup(argument, knots, values):
        points = ",".join(f"({x},{y})" for x, y in zip(knots, values, strict=True))
        return f"WITH LOOKUP({argument}, ({points}))"

    def changes(values):  # np.interp then has only the corners of a path to search.
        corners = np.flatnonzero(np.abs(np.diff(values, 2)) > 1e-14) + 1
        kept = [0, *corners, len(values) - 1]
        return lookup("Time", (STEP * np.arange(len(values)))[kept], values[kept])

    def added(terms):
        return f"({' + '.join(terms)})"

    groups, fertile = range(4), range(4, 10)
    yield from ["INITIAL TIME = 0", f"FINAL TIME = {YEARS}", f"TIME STEP = {STEP}", "SAVEPER = 1"]
    yield from ["effect = 0", "normal = 6", "growth = 0.05", "life normal = 31.9"]
    for name in ("protection", "poor", "fed"):
        yield f"{name} = {changes(getattr(paper, name)[::2])}"
    yield f"gdp = (1 + growth) ^ ({GDP_ELASTICITY} * Time)"
    yield f"total = {added(f'size{j}' for j in groups)}"
    for i, weights in zip(fertile, paper.births.T, strict=True):
        yield f"weight{i} = {changes(weights)}"
        yield f"level{i} = {added(f'people{i}x{j}' for j in groups)}"
    for name, row in zip(["women", "couples"], paper.couples, strict=True):
        yield f"{name} = {added(f'{row[i - 4]} * level{i}' for i in fertile)}"
    yield "tfr = MAX(normal - 0.03 * protection * effect * couples / women * total, 0)"
    for j in groups:
        yield f"size{j} = {added(f'people{i}x{j}' for i in range(15))}"
        yield f"income{j} = {paper.income[j]} * gdp / size{j}"
        usual = f"IF THEN ELSE(income{j} < {ADEQUATE}, poor, fed)"
        factor = f"IF THEN ELSE(income{j} < {FAMINE}, income{j} ^ {ELASTICITY}, {usual})"
        yield f"life{j} = life normal * {factor}"
        yield f"entering0x{j} = tfr * {added(f'weight{i} * people{i}x{j}' for i in fertile)}"
        for i in range(15):
            cell, leaving = f"{i}x{j}", f"entering{i + 1}x{j}"
            yield f"dying{cell} = people{cell} * rate{cell}"
            yield f"rate{cell} = {lookup(f'life{j}', paper.knots, paper.mortality[i])}"
            yield f"{leaving} = (people{cell} - dying{cell}) * {AGEING[i]}"
            change = f"entering{cell} - dying{cell} - {leaving}"
            yield f"people{cell} = INTEG({change}, {paper.start[i, j]})"
