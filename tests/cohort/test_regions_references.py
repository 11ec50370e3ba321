"""Linked regions against Rogers's Yugoslavia, IIASA's India and the Swiss federal projection."""

import json

import numpy as np
import pytest
import xarray as xr

import leslie


@pytest.fixture
def case(data):
    def read(name):
        given = json.loads((data / "regions" / f"{name}.json").read_text())
        return xr.Dataset.from_dict(given).astype(float)

    return read


def error(found, expected):
    assert found.size == expected.size
    return float((abs(found - expected) / expected.clip(min=1e-300)).max(skipna=False))


def yugoslavia(given, ax=2.5, times=1, end=2001):
    return leslie.project(
        given.population,
        fertility=given.fertility,
        mortality=leslie.life_table(given.mortality, ax=ax),
        moves=leslie.moves(rate=times * given.move_rate),
        sex_ratio=0,
        start=1961,
        end=end,
    ).population.sel(age=slice(80))


@pytest.mark.parametrize(
    ("options", "name", "cells", "regions"),
    [
        ({}, "expected_population", 1e-3, 1.5e-4),
        ({"ax": None}, "expected_population", 0.025, 1e-3),
        ({"times": 10}, "expected_population_tenfold_moves", 0.01, 4e-4),
    ],
)
def test_yugoslavia_follows_rogers(case, options, name, cells, regions):
    given = case("yugoslavia-1961")
    found, expected = yugoslavia(given, **options), given[name].sel(age=slice(80))
    assert error(found, expected) < cells
    assert error(found.sum("age"), expected.sum("age")) < regions


def test_yugoslavia_has_rogers_growth_and_shares_in_the_long_run(case):
    last = yugoslavia(case("yugoslavia-1961"), end=21961).isel(time=[-2, -1]).sum("age")
    before, after = last.sum("region").values
    assert after / before == pytest.approx(1.030967, abs=2e-6)
    assert last.sel(region="Slovenia")[-1] / after == pytest.approx(0.05603, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "cells", "areas"),
    [("india-four-areas-equal-mortality", 1e-10, 1e-10), ("india-four-areas", 2e-3, 7e-4)],
)
def test_india_follows_iiasa(case, name, cells, areas):
    given = case(name)
    found = leslie.project(
        given.population,
        fertility=given.fertility,
        survival=given[["survival", "birth_survival"]],
        moves=leslie.moves(probability=given.move_probability),
        sex_ratio=given.sex_ratio,
        start=2010,
        end=2050,
    ).population.sel(age=slice(95))
    expected = given.expected_population.rename(result_time="time").sel(age=slice(95))
    assert error(found, expected) < cells
    assert error(found.sum(["age", "sex"]), expected.sum(["age", "sex"])) < areas


def test_aargau_follows_the_swiss_office(case):
    given = case("aargau-2025")
    cube = leslie.project(
        given.population,
        fertility=given.fertility,
        survival=given[["survival", "birth_survival"]],
        moves=leslie.moves(
            probability=given.move_probability, newborn=given.newborn_move_probability
        ),
        migration=given.migration,
        migration_timing="end_with_births",
        start=2025,
        end=2056,
    )
    expected = given.expected_population.rename(result_time="time").drop_sel(region="elsewhere")
    found = cube.population.sel(time=expected.time, region=expected.region)
    gap = abs(found - expected)
    assert np.max(gap.values) < 2.5
    assert gap.where(gap.age >= gap.time - 2025).max() < 0.25
    assert error(found.sum(["age", "sex"]), expected.sum(["age", "sex"])) < 4e-5
