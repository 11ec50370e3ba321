"""A quick start for the commands that compute."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quick_start(needs_dask: bool = False) -> Iterator[None]:
    """Import less in a new process, and spare the garbage collector what is imported."""
    if "xarray" in sys.modules:
        yield
        return
    if not needs_dask:  # Or xarray would import both, only to find that no array is theirs.
        sys.modules.update(dict.fromkeys(["dask", "distributed"]))  # type: ignore[arg-type]
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
