import json
import os
import subprocess
import sys

import numpy as np

import leslie

RUN = "leslie.dynamics.simulate(fertility_normal=5, end=1981).population.isel(time=-1).values"


def test_a_processor_with_narrower_vectors_gives_the_same_population(tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    words = [sys.executable, "-c", f"import leslie; print({RUN}.tolist())"]
    done = subprocess.run(words, capture_output=True, check=True, env=os.environ | plain)
    np.testing.assert_allclose(json.loads(done.stdout), eval(RUN, {"leslie": leslie}), rtol=1e-12)
