"""The one reader of the tables and studies that ship in `data/`."""

from pathlib import Path

import pandas as pd

_PACKAGE = Path(__file__).parent
# A wheel holds the folder inside the package. In a checkout it lies beside it.
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


def table(name: str, *, text: bool = False) -> pd.DataFrame:
    """A CSV file such as ``"kumar-1984/census"``, whose opening # lines give source and units."""
    path = _DATA / f"{name}.csv"
    with path.open(encoding="utf-8") as lines:
        notes = sum(line.startswith("#") for line in lines)
    if text:
        return pd.read_csv(path, skiprows=notes, dtype=str, keep_default_na=False)
    return pd.read_csv(path, skiprows=notes)


def studies() -> dict[str, Path]:
    """The bundled study files, by name."""
    return {path.stem: path for path in sorted((_DATA / "studies").glob("*.toml"))}


def starter() -> list[Path]:
    """The study and the tables that a new user starts from."""
    return sorted((_DATA / "starter").glob("[!.]*"))
