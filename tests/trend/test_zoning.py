import numpy as np
import pytest

import leslie
from leslie import trend
from tests.arrays import along

AREA = along(zone=["homes", "shops"])([120, 30])


def test_the_design_population_and_its_water_are_summed_over_zones():
    density = along(zone=["shops", "homes"], plan=["low", "high"])([[50, 100], [250, 400]])
    water = along(zone=["homes", "shops"])([135, 45])
    plan = trend.master_plan(AREA, density, water_per_head=water, wastewater_per_head=100)
    np.testing.assert_array_equal(plan.total, [31_500, 51_000])
    np.testing.assert_array_equal(plan.water_demand, [4_117_500, 6_615_000])
    np.testing.assert_array_equal(plan.wastewater, [3_150_000, 5_100_000])
    np.testing.assert_array_equal(plan.zone_total.sel(zone="shops"), [1500, 3000])
    assert plan.water_demand.units == "L/day"


def test_no_water_is_assumed():
    plan = trend.master_plan(10, 200)
    assert {name: result.item() for name, result in plan.items()} == {
        "total": 2000,
        "zone_total": 2000,
    }


@pytest.mark.parametrize(
    ("area", "density", "message"),
    [
        (AREA, along(zone=["homes"])([250]), "density has no zone=shops"),
        (AREA, -AREA, "density is -120 at zone=homes"),
        (10, AREA, "area must be given by zone"),
    ],
)
def test_a_broken_plan_is_refused(area, density, message):
    with pytest.raises(leslie.InputError, match=message):
        trend.master_plan(area, density)
