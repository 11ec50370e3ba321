import numpy as np
import pandas as pd
import pytest

import leslie

COLUMNS = {"a": [1, 2, 3], "b": [0.5, 1.5, 2.5], "kind": ["x", "yy", "x"]}


def model(a, b, kind):
    return a * b * (kind == "x")


@pytest.mark.parametrize(
    "parameters",
    [
        COLUMNS,
        {name: np.array(values) for name, values in COLUMNS.items()},
        {name: tuple(values) for name, values in COLUMNS.items()},
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS, index=[0, 1, 0]),
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame(COLUMNS).astype({"kind": "category"}),
    ],
)
def test_each_row_is_a_scenario(parameters, tmp_path):
    with leslie.sweep(model, parameters, path=tmp_path / "cube.nc") as cube:
        assert cube.result.values.tolist() == [0.5, 0, 7.5]
        assert cube.kind.values.tolist() == COLUMNS["kind"]
        assert cube.scenario.values.tolist() == [0, 1, 2]


def test_rows_keep_their_labels():
    table = pd.DataFrame(COLUMNS, index=["low", "middle", "high"])
    assert leslie.sweep(model, table).result.sel(scenario="high") == 7.5
    cube = leslie.sweep(lambda b: 2 * b.rename("y"), table.set_index(["a", "kind"]))
    assert (cube.a.values.tolist(), cube.y.values.tolist()) == ([1, 2, 3], [1, 3, 5])


def test_a_single_value_serves_every_scenario():
    assert leslie.sweep(model, COLUMNS | {"b": 2}).result.values.tolist() == [2, 0, 6]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"a": [1, 2], "b": [1, 2, 3]}, "a has 2, b has 3.*use grid"),
        ({"a": [[1, 2], [3, 4]]}, "several dimensions"),
        ({"a": [1, "x"]}, "mixes labels"),
        (pd.DataFrame([[1, 2]]), "named 0"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "given twice"),
        (pd.DataFrame({"a": []}), "along 'scenario'"),
        ([1, 2], "must be a Dataset"),
    ],
)
def test_columns_that_make_no_table_are_refused(parameters, message):
    with pytest.raises(leslie.InputError, match=message):
        leslie.sweep(model, parameters)
