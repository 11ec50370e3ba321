"""Open a stored cube, in either format."""

import xarray as xr

from leslie.errors import InputError
from leslie.io import netcdf, zarr_stores
from leslie.io.atomic import PathLike, is_remote
from leslie.io.encoding import UNFINISHED, require_known_format, restored
from leslie.io.places import ROOT, is_store, place_of
from leslie.machine.memory import require_memory


def load(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Read a cube into memory from a NetCDF file or a Zarr store, and close it.

    Parameters
    ----------
    lazy
        Keep the file open instead, and read only what is selected, when its values are asked for.
        Close the cube with ``cube.close()``, or use it in a ``with`` statement.
    """
    place = place_of(path)
    if is_remote(place) or (not place.is_file() and (is_store(place) or (place / ROOT).exists())):
        stored = zarr_stores.opened(place)
        require_known_format(stored, path)
        cube = restored(stored)
    else:
        cube = netcdf.open_lazily(place if "://" in str(path) else path)
    if UNFINISHED in cube.attrs:
        cube.close()
        raise InputError(f"{path} is a piece of an unfinished sweep. Run the sweep again.")
    if lazy:
        return cube
    with cube:
        require_memory(cube.nbytes, "Open it with leslie.load(path, lazy=True).")
        return cube.load()
