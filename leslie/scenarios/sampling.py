"""Scenarios drawn from distributions."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.stats import qmc

from leslie.axes.checks import Floats, count
from leslie.errors import InputError, require_choice
from leslie.machine.memory import require_memory
from leslie.scenarios.distributions import distribution

METHODS = ("sobol", "latin", "random", "saltelli")

# Attributes of `scenario` in a design for Sobol indices: its parameters, and its `n`.
DESIGN, DESIGN_SIZE = "saltelli_parameters", "saltelli_n"


def sample(n: int, *, seed: int, method: str = "sobol", **distributions: Any) -> xr.Dataset:
    """Draw scenarios from independent distributions.

    Parameters
    ----------
    n
        How many. Sobol points are spread most evenly when it is a power of 2.
    seed
        A whole number from 0 up. The same arguments in the same order give the same draws.
    method
        ``"sobol"`` for a scrambled Sobol sequence, ``"latin"`` for a Latin hypercube, ``"random"``
        for plain random draws, or ``"saltelli"`` for the ``n * (len(distributions) + 2)``
        scenarios that `sobol_indices` needs.
    **distributions
        For each parameter, one of scipy.stats such as ``norm(2.1, 0.2)``, or paths from `ar1`.

    Returns
    -------
    xarray.Dataset
        A variable for each parameter along `scenario`, which counts from 0. The attributes
        `seed`, `sampling` and `distributions` say what was drawn, and pass on to a sweep's cube.
    """
    require_choice("method", method, METHODS)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}: it must be a whole number from 0 up.")
    if not count("n", n) or not distributions:
        raise InputError("sample needs n and a distribution: sample(8, seed=1, x=stats.norm()).")
    if reserved := {"scenario", "time"} & distributions.keys():
        raise InputError(f"A parameter cannot be called {reserved.pop()!r}: that is a dimension.")
    laws = {name: distribution(name, given) for name, given in distributions.items()}
    uniform = _uniform(int(n), [law.width for law in laws.values()], method, int(seed))
    columns = np.split(uniform, np.cumsum([law.width for law in laws.values()])[:-1], axis=1)
    drawn = [law.values(part) for law, part in zip(laws.values(), columns, strict=True)]
    try:
        drawn = list(xr.align(*drawn, join="exact", copy=False))
    except ValueError as error:
        raise InputError("The paths' central courses must have the same times.") from error
    design = {DESIGN: ", ".join(laws), DESIGN_SIZE: int(n)} if method == "saltelli" else {}
    described = "; ".join(f"{name} ~ {law.description}" for name, law in laws.items())
    return xr.Dataset(
        dict(zip(laws, drawn, strict=True)),
        {"scenario": ("scenario", np.arange(len(uniform)), design)},
        {"seed": int(seed), "sampling": method, "distributions": described},
    )


def _uniform(n: int, widths: list[int], method: str, seed: int) -> Floats:
    """Numbers strictly between 0 and 1, by scenario and column."""
    rows = n * (len(widths) + 2) if method == "saltelli" else n
    require_memory(3 * 8 * rows * sum(widths), f"It has {rows:,} scenarios: draw fewer.")
    generator = np.random.default_rng(seed)
    if method == "sobol":
        return _sobol(n, sum(widths), generator)
    if method == "saltelli":
        return _saltelli(n, widths, generator)
    if method == "latin":
        points = qmc.LatinHypercube(sum(widths), rng=generator).random(n)
    else:
        points = generator.random((n, sum(widths)))
    return points.clip(2**-53, 1 - 2**-53, out=points)


def _sobol(n: int, columns: int, generator: np.random.Generator) -> Floats:
    if columns > qmc.Sobol.MAXDIM:
        raise InputError(f"A Sobol sequence has too few dimensions for {columns:,} numbers a draw.")
    sequence = qmc.Sobol(columns, rng=generator)
    # In two calls, since scipy warns of a first call for a number that is no power of 2.
    points = np.concatenate([sequence.random(1), sequence.random(n - 1)])
    points += 0.5 ** (sequence.bits + 1)  # The middle of each cell, so that no point is 0.
    return points


def _saltelli(n: int, widths: list[int], generator: np.random.Generator) -> Floats:
    """For each of n pairs of draws: one, that with each parameter in turn from the other, and the
    other. That is the order which SALib reads. A path counts as one parameter."""
    one, other = np.split(_sobol(n, 2 * sum(widths), generator), 2, axis=1)
    swapped = np.arange(len(widths) + 2)[:, None] == np.repeat(np.arange(len(widths)) + 1, widths)
    swapped[-1] = True
    return np.where(swapped, other[:, None], one[:, None]).reshape(-1, sum(widths))
