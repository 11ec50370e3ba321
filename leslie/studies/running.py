"""Run a study, or find how much room its cube would take."""

from typing import Any

import xarray as xr

from leslie.io.atomic import PathLike
from leslie.studies.study import Study, read_study
from leslie.sweeps.blocks import run_block
from leslie.sweeps.checkpoint import disk_needed
from leslie.sweeps.runner import sweep
from leslie.sweeps.summarising import summarise


def run_study(
    study: PathLike | Study,
    *,
    path: PathLike | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    on_change: str = "refuse",
) -> xr.Dataset:
    """Run every scenario of a study, and return the cube that ``leslie run`` writes.

    With ``quantiles`` under ``[output]``, that is the result of `summarise`.

    Parameters
    ----------
    study
        A TOML study file, or the name of a bundled one such as ``"india-policies"``.
    path, threads, client, progress, on_change
        As in `sweep`. A finished cube at `path` is replaced, once the new one is whole.
    """
    study = study if isinstance(study, Study) else read_study(study)
    options: dict[str, Any] = {
        "path": path,
        "threads": threads,
        "client": client,
        "progress": progress,
        "attrs": study.provenance,
        "on_change": on_change,
    }
    if study.summarised:
        return summarise(study.run, study.parameters, **study.summarised, **options)
    compress = study.compress and path is not None
    return sweep(study.run, study.parameters, float32=study.float32, compress=compress, **options)


def bytes_on_disk(study: Study) -> tuple[int, int]:
    """Those of the cube, and those that writing it needs. One scenario is run to see."""
    first = run_block(study.run, study.parameters.isel(scenario=[0]), study.float32)
    return disk_needed(first.result, study.parameters, compress=study.compress)
