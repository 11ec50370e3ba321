import json

import numpy as np
import pytest
import xarray as xr


@pytest.fixture(scope="session")
def published(data):
    """Matrices by name: a Dataset where survival and reproduction are known apart."""

    def labelled(case):
        dims = ("environment", "stage_to", "stage")[0 if "environments" in case else 1 :]
        labels = [case.get("environments"), case["stages"], case["stages"]][-len(dims) :]
        arrays = {
            name: xr.DataArray(np.array(case[key], float), labels, dims)
            for key, name in {"U": "survival", "F": "reproduction", "A": "matrix"}.items()
            if key in case
        }
        return xr.Dataset(arrays) if "survival" in arrays else arrays["matrix"]

    cases = json.loads((data / "matrices" / "matrices.json").read_text())
    return {name: labelled(case) for name, case in cases.items()}


@pytest.fixture(scope="session")
def expected(data):
    return json.loads((data / "matrices" / "matrix-expected.json").read_text())
