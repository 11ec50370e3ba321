"""Clonal offspring, unknown parts, and survival that rounding has taken over 1."""

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, LeslieWarning, stages

U = np.array([[0.2, 0], [0.3, 0.6]])
F = np.array([[0, 0.6], [0, 0]])
C = np.array([[0, 0.1], [0, 0.3]])


@pytest.mark.parametrize("labelled", [False, True])
def test_clonal_offspring_count_as_reproduction(labelled):
    model = {"survival": U, "reproduction": F, "clonal": C}
    if labelled:
        model = xr.Dataset({name: (("stage_to", "stage"), part) for name, part in model.items()})
    after = stages.project(model, [10, 20], steps=1).population.isel(time=1)
    np.testing.assert_allclose(after, (U + F + C) @ [10, 20])
    generations = (F + C) @ np.linalg.inv(np.eye(2) - U)
    assert stages.traits(model).nrr == pytest.approx(np.linalg.eigvals(generations).max())


@pytest.mark.parametrize("part", [C, C.tolist(), xr.DataArray(C, dims=("stage_to", "stage"))])
def test_an_unknown_part_is_refused(part):
    with pytest.raises(InputError, match="has the part 'ramets'"):
        leslie.stable.eigen({"survival": U, "reproduction": F, "ramets": part})


def test_a_clonal_part_needs_the_other_two():
    with pytest.raises(InputError, match="needs survival and reproduction"):
        leslie.stable.eigen({"matrix": U + F, "clonal": C})


def test_what_is_no_matrix_may_stand_beside_the_parts():
    model = {"survival": U, "reproduction": F, "species": "herb", "names": ["small", "large"]}
    assert stages.project(model, [10, 20], steps=1).total[-1] == pytest.approx(29)


def test_a_column_just_over_1_is_scaled_down_with_a_warning():
    model = {"survival": [[0.503, 0], [0.5, 0.6]], "reproduction": F}
    with pytest.warns(LeslieWarning, match="1.003 in stage=0. .* To silence this"):
        lengths = stages.traits(model).life_expectancy
    # The first stage lasts 1.003 / 0.5 steps, and all then enter the second, which lasts 1 / 0.4.
    np.testing.assert_allclose(lengths, [1.003 / 0.5 + 2.5, 2.5])
    model["reproduction"] = 0 * F
    with pytest.warns(LeslieWarning, match="taken for rounding"):
        runs = stages.simulate(model, [1000, 0], steps=1, runs=20, seed=1, births="poisson")
    assert (runs.total == 1000).all()


def test_a_column_far_over_1_is_refused():
    with pytest.raises(InputError, match="over 1 by 0.05"):
        stages.traits({"survival": [[0.55, 0], [0.5, 0.6]], "reproduction": F})
