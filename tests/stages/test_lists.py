"""Lists and dictionaries whose items have labels of their own."""

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, stages

NAMES = ["young", "old"]
PLAIN = np.array([[0, 2], [0.5, 0.3]])
NAMED = xr.DataArray(PLAIN, {"stage_to": NAMES, "stage": NAMES})
REVERSED = NAMED[::-1, ::-1]


@pytest.mark.parametrize(
    "listed",
    [
        [NAMED, REVERSED],
        [NAMED.T, NAMED.T],
        [PLAIN, NAMED],
        [NAMED.to_pandas(), REVERSED.to_pandas()],
    ],
)
def test_listed_matrices_are_matched_by_label(listed):
    total = stages.project(listed, {"old": 1, "young": 10}, steps=2).total[-1]
    assert total.item() == pytest.approx((PLAIN @ PLAIN @ [10, 1]).sum(), rel=1e-14)


def test_rows_with_labels_are_refused_rather_than_read_by_position():
    with pytest.raises(InputError, match="labels would be lost"):
        stages.project([NAMED[0], REVERSED[0]], [1, 1], steps=1)


def test_a_built_matrix_keeps_its_census_in_a_list_and_in_its_parts():
    built = stages.build([0.3, 0.6, 0.7], [0, 1, 2], census="post")
    parts = {"survival": built.survival, "reproduction": built.reproduction * 1}
    asked = {"steps": 5, "runs": 50, "seed": 1, "births": "poisson"}
    expected = stages.simulate(xr.concat([built] * 2, "environment"), [3, 2, 2], **asked)
    xr.testing.assert_equal(stages.simulate([built, parts], [3, 2, 2], **asked), expected)
    with pytest.raises(InputError, match="before and after"):
        stages.simulate([built, built.assign_attrs(census="pre")], [3, 2, 2], **asked)


def test_a_swept_parameter_may_be_an_entry():
    def model(s):
        built = stages.build([s, 0.5, 0], [0, 0, 4], census="pre").matrix
        typed = stages.project([[0, 4 * s], [0.5, 0]], [1, 1], steps=2).total
        years = xr.DataArray(
            [[[2.0]], [[0.5]]],
            {"environment": ["good", "bad"]},
            ("environment", "stage_to", "stage"),
        )
        growth = stages.stochastic_growth(years, seed=1, weights={"bad": 1 - s, "good": s})
        return growth.assign(typed=typed, built=stages.project(built, [1, 1], steps=2).total)

    cube = leslie.sweep(model, leslie.grid(s=[0.2, 0.9]))
    np.testing.assert_allclose(cube.typed[-1], 4 * cube.s)
    np.testing.assert_allclose(cube.built, cube.typed)
    assert (abs(cube.growth_rate - (2 * cube.s - 1) * np.log(2)) < 4 * cube.standard_error).all()
