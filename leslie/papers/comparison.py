"""Set a paper's printed figures beside ours.

`data/<paper>/printed.csv` has a line for each figure: `table`, `row` and `column` place it;
`printed` is as published; `corrected` and `note` are filled for a known misprint; `tolerance` is
in the figure's own unit, or relative if it ends in %; `fitted` is "yes" if a fit was made to it.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from leslie.bundled import table

Figures = Mapping[tuple[str, str, str], float]  # By table, row and column.


def compare(paper: str, ours: Figures) -> pd.DataFrame:
    """A row for each printed figure, with `ours`, the `difference` and a `verdict`.

    The verdict is "agrees", "misprint" (ours agrees with the corrected value) or "miss".
    """
    cells = table(f"{paper}/printed", text=True)
    places = zip(cells["table"], cells["row"], cells["column"], strict=True)
    cells["ours"] = [float(ours[place]) for place in places]
    cells["printed"] = cells["printed"].astype(float)
    cells["corrected"] = pd.to_numeric(cells["corrected"])
    cells["fitted"] = cells["fitted"] == "yes"
    right = cells["corrected"].fillna(cells["printed"])
    unit = np.where(cells["tolerance"].str.endswith("%"), right.abs() / 100, 1)
    cells["tolerance"] = cells["tolerance"].str.removesuffix("%").astype(float) * unit
    cells["difference"] = cells["ours"] - right
    close = cells["difference"].abs() <= cells["tolerance"]
    cells["verdict"] = np.select(
        [~close, cells["corrected"].notna()], ["miss", "misprint"], "agrees"
    )
    return cells


def row_of(table: str, row: str, values: "pd.Series[float]") -> dict[tuple[str, str, str], float]:
    """A row of figures, whose columns are the labels of `values`."""
    return {(table, row, str(column)): value for column, value in values.items()}


def printed_figures(paper: str) -> Figures:
    """The figures as published, for a run that starts from one of them."""
    cells = table(f"{paper}/printed", text=True).set_index(["table", "row", "column"])
    return cells["printed"].astype(float).to_dict()
