"""Every paper's comparison, in one table."""

import pandas as pd

from leslie.errors import require_choice
from leslie.papers import dynamics_1983, kumar_1984, kumar_2021, verma, yadava
from leslie.papers.comparison import compare

PAPERS = {
    "kumar-1984": kumar_1984,
    "kumar-2021": kumar_2021,
    "verma": verma,
    "dynamics-1983": dynamics_1983,
    "yadava": yadava,
}
_COLUMNS = "paper table row column printed corrected ours difference tolerance verdict fitted note"


def reproduce(paper: str | None = None) -> pd.DataFrame:
    """Recompute a paper's published figures, and set each beside the printed one.

    Parameters
    ----------
    paper
        "kumar-1984", "kumar-2021", "verma", "dynamics-1983" or "yadava". All five by default.

    Returns
    -------
    pandas.DataFrame
        A row for each figure, placed by `paper`, `table`, `row` and `column`. `difference` is
        `ours` less `printed`, or less `corrected` for a known misprint, whose reason is in `note`.
        `verdict` is "miss" if that is beyond `tolerance`, and otherwise "agrees" or "misprint".
        `fitted` marks a figure that a fit was made to, whose agreement is no evidence.
    """
    if paper is not None:
        require_choice("paper", paper, PAPERS)
    names = list(PAPERS) if paper is None else [paper]
    cells = [compare(name, PAPERS[name].figures()).assign(paper=name) for name in names]
    return pd.concat(cells, ignore_index=True)[_COLUMNS.split()]


def distinct(figures: pd.DataFrame) -> pd.DataFrame:
    """Each printed figure once. One that is missed under either set of parameters is missed."""
    table = figures["table"].str.replace(r" (literal|calibrated)$", "", regex=True)
    misses_first = figures.assign(table=table).sort_values("verdict", key=lambda v: v != "miss")
    return misses_first.drop_duplicates(["paper", "table", "row", "column"])
