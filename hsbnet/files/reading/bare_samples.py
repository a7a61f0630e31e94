"""SINR samples that come with no header: a column of numbers, or a NumPy array."""

from __future__ import annotations

import io
import re
import tokenize
from pathlib import Path

import numpy as np
import pandas as pd

from hsbnet.errors import InputError
from hsbnet.files.reading.columns import NO_SAMPLE

HEADER = "sinr"  #: which they are given, in row 0
_COMMENT = re.compile(r"\s*(#(?!N/A)|%|//)")
_BARE_NUMBER = re.compile(r"[+\-−]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?( ?dB)?")


def read_array(data: bytes, path: Path) -> list[str]:
    """Return the numbers of a .npy file, as text."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"{path}: not a readable array of numbers ({error})") from None
    if array.dtype.kind not in "iuf" or not array.size or array.size != max(array.shape, default=1):
        raise InputError(
            f"{path}: it holds {array.dtype} of shape {array.shape}; "
            "save one link's samples, as one row or column of real numbers"
        )
    return [str(number) for number in array.ravel()]


def is_bare_column(cells: list[str]) -> bool:
    """Whether these first rows hold nothing but one number each."""
    rows = [cell.strip() for cell in cells if cell.strip() and not _COMMENT.match(cell)]
    numbers = [row for row in rows if not re.fullmatch(NO_SAMPLE, row)]
    return bool(numbers) and all(map(_BARE_NUMBER.fullmatch, numbers))


def under_a_header(lines: list[str]) -> pd.DataFrame:
    """Return a table of one column, whose index is the number of each line."""
    samples = ["" if _COMMENT.match(line) else line for line in lines]
    return pd.DataFrame([HEADER, *samples], dtype=str)
