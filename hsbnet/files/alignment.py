"""Decide whether a row with too few or too many cells can still be matched to the header."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from hsbnet.errors import InputError
from hsbnet.files.grid import Grid
from hsbnet.files.numerals import split_unit


def check_alignment(grid: Grid, read: dict[int, bool], path: Path, notes: list[str]) -> None:
    """Refuse a row whose cells may have shifted. `read` says which columns must hold numbers."""
    if grid.counts is None or not read:
        return
    header, body = grid.cells.iloc[0], grid.cells.iloc[1:]
    counts, width = grid.counts[body.index], int(np.flatnonzero(header != "")[-1]) + 1
    usual = max(int(counts.mode().min()), int(grid.counts.iloc[0]))
    filled = (body.iloc[:, width:] != "").any(axis=1)
    short, long = counts < width, filled | (counts > usual)
    if not (short.any() or long.any()):
        return
    values = body.apply(_numbers)
    regular, last = values[~short & ~long], max(read)
    numeric = regular.notna().any() | pd.Series([read.get(k, False) for k in body], body.columns)

    def refuse(doubtful: pd.Series, cause: str) -> None:
        if doubtful.any():
            raise InputError(f"{path}, row {doubtful.idxmax()}: {cause}")

    # Writers leave out trailing remarks. A missing number, though, may have been anywhere.
    if short.all():
        sure = short & (grid.separator != " ") & (len(read) == last + 1)
    else:
        sure = counts > np.flatnonzero(numeric[:width]).max(initial=last)
        sure &= ~(values.isna() & (body != "") & numeric).any(axis=1)
    refuse(
        short & ~sure,
        f"fewer cells than the header's {width}, so their columns are in doubt; "
        "write something in every cell, such as -, or a separator for each",
    )

    # A cell that fits its column, while none behind it would, shows that nothing has shifted.
    sure = pd.Series(False, body.index)
    for column in range(last, width):
        behind = np.arange(column + 1, body.shape[1])
        rivals = values[behind].where(
            np.less_equal.outer(width - counts.to_numpy(), column - behind)
        )
        sure |= values[column].notna() & numeric[column] & rivals.isna().all(axis=1)
        if column > last and regular[column].notna().any():
            low, high = regular[column].min(), regular[column].max()
            own, others = ((v - v.clip(low, high)).abs() for v in (values[column], rivals))
            sure |= others.min(axis=1) > 3 * own + (high - low) / 2
    refuse(
        long & ~sure,
        "more cells than the header has, so their columns are in doubt; name every column, and "
        f"put quotation marks around a value that contains {grid.separator!r}",
    )
    if filled.any():
        notes.append(
            f"{path}: unnamed cells at the end of {filled.sum()} rows are ignored, "
            f"first in row {filled.idxmax()}"
        )


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(split_unit(cells)[0].str.replace(",", "."), errors="coerce").astype(float)
