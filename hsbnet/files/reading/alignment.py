"""Decide whether a row with too few or too many cells can still be matched to the header."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from hsbnet.errors import InputError
from hsbnet.files.reading.grid import Grid
from hsbnet.files.reading.numerals import split_unit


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
    regular = values[~short & ~long]
    numeric = regular.notna().any() | pd.Series([read.get(k, False) for k in body], body.columns)

    if short.all():  # Then only the header is longer, which is harmless if all that is read leads.
        sure = short & (grid.separator != " ") & (len(read) == max(read) + 1)
    else:  # Writers leave out trailing remarks. A missing number, though, may have been anywhere.
        sure = counts > np.flatnonzero(numeric[:width]).max(initial=max(read))
        sure &= ~(values.isna() & (body != "") & numeric).any(axis=1)
    _refuse(
        short & ~sure,
        path,
        f"fewer cells than the header's {width}, so their columns are in doubt; "
        "write something in every cell, such as -, or a separator for each",
    )
    sure = _unshifted(values, regular, numeric, counts - width, range(max(read), width))
    _refuse(
        long & ~sure,
        path,
        "more cells than the header has, so their columns are in doubt; name every column, and "
        f"put quotation marks around a value that contains {grid.separator!r}",
    )
    if filled.any():
        notes.append(
            f"{path}: unnamed cells at the end of {filled.sum()} rows are ignored, "
            f"first in row {filled.idxmax()}"
        )


def _unshifted(
    values: pd.DataFrame,
    regular: pd.DataFrame,
    numeric: pd.Series,
    extra: pd.Series,
    columns: range,
) -> pd.Series:
    """Return the rows in which a cell fits its column, while none that might belong there would.

    `columns` runs from the last one that is read, and each row has so many `extra` cells.
    """
    sure = pd.Series(False, values.index)
    for column in columns:
        behind = np.arange(column + 1, values.shape[1])
        rivals = values[behind].where(np.greater_equal.outer(extra.to_numpy(), behind - column))
        sure |= values[column].notna() & numeric[column] & rivals.isna().all(axis=1)
        if column > columns.start and regular[column].notna().any():
            low, high = regular[column].min(), regular[column].max()
            own, others = ((v - v.clip(low, high)).abs() for v in (values[column], rivals))
            sure |= others.min(axis=1) > 3 * own + (high - low) / 2  # They are far less likely.
    return sure


def _refuse(doubtful: pd.Series, path: Path, cause: str) -> None:
    if doubtful.any():
        raise InputError(f"{path}, row {doubtful.idxmax()}: {cause}")


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(split_unit(cells)[0].str.replace(",", "."), errors="coerce").astype(float)
