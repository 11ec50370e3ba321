import json
import os
import subprocess
import sys

import numpy as np
import pytest

import leslie

RUN = "leslie.dynamics.simulate(fertility_normal=5, end=1981).population.isel(time=-1).values"


PROJECTION = (
    "leslie.project(**{**(x := leslie.datasets.india_1981())}"
    " | {'fertility': leslie.policy.marriage_age(x.fertility, 18, baseline=15.5)},"
    " migration=lambda people: people**0.9, start=1981, end=2041).total.values"
)


@pytest.mark.parametrize("run", [RUN, PROJECTION], ids=["numba", "generated"])
def test_a_processor_with_narrower_vectors_gives_the_same_population(tmp_path, run):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    words = [sys.executable, "-c", f"import leslie; print({run}.tolist())"]
    done = subprocess.run(words, capture_output=True, check=True, env=os.environ | plain)
    np.testing.assert_allclose(json.loads(done.stdout), eval(run, {"leslie": leslie}), rtol=1e-12)
