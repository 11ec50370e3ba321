"""Any name or attribute comes back from a file as it was, and changes no number."""

import numpy as np
import pytest
import xarray as xr

import leslie

NAMES = [
    "tfr scale",
    "=x",
    "+x",
    "births/1000",
    " lead",
    "trail ",
    "Łódź",
    "e\u0301",
    "出生\u3000率",
    "total\xa0x",
    "a\tb\n",
    "\x1b[31m",
    "_base",
    "long" * 80,
]
ATTRS = [
    {"_FillValue": 0},
    {"_FillValue": "none"},
    {"_Unsigned": "true"},
    {"_Encoding": "utf-8"},
    {"_NCProperties": "mine", "CLASS": "a", "NAME": "b", "DIMENSION_LIST": 1},
    {"valid_range": np.array([0, 1]), "valid_min": 0},
    {"units": "days"},
    {"units": "days", "dtype": "timedelta64[s]"},
    {"dtype": "bool"},
    {"coordinates": "other"},
    {"coordinates": None},
    {"bounds": np.array([0, 1])},
    {"least_significant_digit": -1},
    {"note": "a\0b", "file": "\udcc5"},
]


def swept(cube, path):
    def model(place):
        return cube.isel(scenario=place.astype(int)).drop_vars("scenario", errors="ignore")

    leslie.sweep(model, leslie.grid(place=[0, 1, 2]), path=path).close()


def copied(cube, path):
    leslie.save(cube, first := path.with_name("first.nc"))
    with leslie.load(first, lazy=True) as opened:
        leslie.save(opened, path)


@pytest.fixture(params=[leslie.save, swept, copied])
def stored(request, tmp_path):
    """A cube of three scenarios as `load` and as plain xarray read it back."""

    def store(cube):
        request.param(cube, path := tmp_path / "cube.nc")
        loaded = leslie.load(path).drop_vars(["place", "scenario"], errors="ignore")
        del loaded.attrs["leslie_format"], loaded.attrs["leslie_version"]
        return loaded, xr.load_dataset(path, decode_timedelta=False)

    return store


@pytest.mark.filterwarnings("error::xarray.SerializationWarning")
def test_results_dimensions_labels_and_attributes_keep_any_name(stored):
    attrs = dict.fromkeys(NAMES, True)
    values = np.arange(6.0).reshape(2, 3)
    line = ("scenario", values[1])
    for cube in (
        xr.Dataset(dict.fromkeys(NAMES, ("scenario", values[0], attrs)), attrs=attrs),
        xr.Dataset({"total": line}, dict.fromkeys(NAMES, line)),
        xr.Dataset({f"r{i}": ((n, "scenario"), values) for i, n in enumerate(NAMES)}),
        xr.Dataset(
            {f"r{i}": ((n, "scenario"), values) for i, n in enumerate(NAMES)},
            {name: ["a", "b"] for name in NAMES},
        ),
    ):
        loaded, plain = stored(cube)
        xr.testing.assert_identical(loaded, cube)
        assert len(plain.variables) >= len(cube.variables)


@pytest.mark.parametrize("name", NAMES)
def test_a_parameter_comes_back_as_a_parameter(name, tmp_path):
    def model(**given):
        return (2 * given[name]).rename("total")

    grid, path = leslie.grid(**{name: [1.0, 2.0]}), tmp_path / "cube.nc"
    with leslie.sweep(model, grid, path=path) as cube:
        assert list(cube.data_vars) == ["total"]
        assert leslie.unstack(cube).total.sel({name: 2.0}) == 4


def test_plain_xarray_finds_a_name_with_a_space_under_that_name(tmp_path):
    leslie.save(xr.Dataset({"a b": 1}, {"tfr scale": 2}), path := tmp_path / "cube.nc")
    assert set(xr.load_dataset(path).variables) == {"a b", "tfr scale"}


def test_stacked_dimensions_keep_any_name(tmp_path):
    cube = xr.Dataset({"total": (("=a", "b c"), np.eye(2))}, {"=a": [1, 2], "b c": ["x", "y"]})
    leslie.save(cube := cube.stack({"a/b": ["=a", "b c"]}), path := tmp_path / "cube.nc")
    xr.testing.assert_identical(leslie.load(path).total, cube.total)


@pytest.mark.parametrize("dtype", [float, np.int8])
def test_no_attribute_changes_a_number(stored, dtype):
    values = np.array([-1, 0, 1], dtype)
    results = {f"r{i}": ("scenario", values, attrs) for i, attrs in enumerate(ATTRS)}
    cube = xr.Dataset({**results, "other": ("scenario", values)}, attrs={"coordinates": "other"})
    loaded, plain = stored(cube)
    xr.testing.assert_identical(loaded, cube)
    for name in cube:
        np.testing.assert_array_equal(plain.data_vars[name].values, values, strict=True)


@pytest.mark.parametrize(
    ("attrs", "cause"),
    [
        ({"missing_value": 0}, "missing_value"),
        ({"scale_factor": 2}, "scale_factor"),
        ({"add_offset": 2}, "add_offset"),
        ({"units": "% (since 1990)"}, "since"),
    ],
)
def test_packing_and_dated_units_are_refused_by_name(stored, attrs, cause):
    with pytest.raises(leslie.InputError, match=f"=x has .*{cause}"):
        stored(xr.Dataset({"=x": ("scenario", [-1.0, 0, 1], attrs)}))


def test_packing_is_refused_on_a_result_that_is_copied_in_runs(tmp_path):
    leslie.save(xr.Dataset({"total": ("scenario", [1.0, 2])}), path := tmp_path / "cube.nc")
    with leslie.load(path, lazy=True) as cube:
        cube.total.attrs["scale_factor"] = 2
        with pytest.raises(leslie.InputError, match="scale_factor"):
            leslie.save(cube, tmp_path / "copy.nc")


def test_a_name_that_is_not_text_is_refused(tmp_path):
    with pytest.raises(leslie.InputError, match="name 1981"):
        leslie.save(xr.Dataset({1981: 1}), tmp_path / "cube.nc")
