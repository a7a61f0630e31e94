"""Find the table in a CSV, TSV, xlsx or GeoJSON file, and return its cells as text."""

from __future__ import annotations

import csv
import io
import itertools
import json
import re
import statistics
import tokenize
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hsbnet import limits
from hsbnet.errors import InputError
from hsbnet.files.columns import NO_SAMPLE, SINR_SAMPLES, Layout, normalise
from hsbnet.files.text import decode, read_bytes, too_large, unzipped

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN_ROWS = 100
_MOST_COLUMNS = 1000
_PLACE = re.compile("x|y|lat|latitude|lon|lng|long|longitude")  # A point's geometry says it best.
_COMMENT = re.compile(r"\s*(#(?!N/A)|%|//)")
_BARE_NUMBER = re.compile(r"[+\-−]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?( ?dB)?")

Score = Callable[[Iterable[str]], int]


class Grid(NamedTuple):
    """The rows from the header on, indexed as a spreadsheet shows them."""

    cells: pd.DataFrame
    separator: str = ""
    counts: pd.Series | None = None  # the cells in each line of a text file
    typed: pd.DataFrame | None = None  # the cells that the file itself stores as numbers


def read_grid(
    path: Path, layout: Layout, score: Score, notes: list[str], encoding: str | None
) -> Grid:
    """Find the table. Its header is the row that `score` rates highest, so titles do no harm."""
    data = unzipped(read_bytes(path), path)
    if data.startswith(b"\x93NUMPY") and layout is SINR_SAMPLES:
        return _under_a_header(_read_array(data, path))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _from_values(_read_workbook(data, path, layout, score))
    text = decode(data, path, notes, encoding)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        return _from_values(_read_geojson(text, path))
    if text.count("\n") > 2 * layout.most_rows + _HEADER_WITHIN_ROWS:  # Some rows may be blank.
        raise too_many_rows(path, layout)
    lines = text.split("\n", _HEADER_WITHIN_ROWS)
    candidates = itertools.product(range(min(len(lines), _HEADER_WITHIN_ROWS)), _SEPARATORS)

    def merit(candidate: tuple[int, str]) -> tuple[int, bool, int]:
        row, separator = candidate
        cells = next(_split(_close_gaps([lines[row][:100_000]], separator), separator))
        known = score(cells)
        if separator == " " and re.search("[\t;,|]", lines[row]):
            known = 0
        return known, separator != " ", row if known == 1 and len(cells) == 1 else -row

    row, separator = max(candidates, key=merit)
    if not merit((row, separator))[0]:
        if layout is SINR_SAMPLES and _is_bare_column(lines[:_HEADER_WITHIN_ROWS]):
            return _under_a_header(text.split("\n"))
        raise _no_header(path, layout, next(line for line in lines if line.strip()))
    body = _close_gaps(lines[row:-1] + lines[-1].split("\n"), separator)
    try:
        counts = [len(cells) for cells in _split(body, separator)]
        mark = re.match(rf"(#+|%+|//) *{re.escape(separator)}", body[0])
        if mark and statistics.mode([n for n in counts[1:] if n] or [0]) < counts[0]:
            body[0], counts[0] = body[0][mark.end() :], counts[0] - 1  # A comment, not a column.
        if (width := max(counts)) > _MOST_COLUMNS:
            raise InputError(f"{path}: more than the limit of {_MOST_COLUMNS:,} columns")
        cells = pd.read_csv(
            io.StringIO("\n".join(body)),
            sep=separator,
            names=range(width),
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, csv.Error) as error:
        found = re.search(r"(row|line) (\d+)", str(error))
        where = f", row {row + int(found[2]) + (found[1] == 'row')}" if found else ""
        raise InputError(
            f"{path}{where}: a quotation mark is not closed, or cells overflow"
        ) from None
    cells.index += row + 1
    return Grid(cells, separator, pd.Series(counts[: len(cells)], cells.index))


def _split(lines: list[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _close_gaps(lines: list[str], separator: str) -> list[str]:
    """Where spaces separate the cells, keep a unit with the word or number before it."""
    if separator != " ":
        return lines
    lines = [re.sub(" +", " ", line.strip()) for line in lines]
    lines[0] = re.sub(r"(?<=\w) (?=[(\[][^ ]*[)\]])", "", lines[0])
    return [re.sub(r"(?<=\d) (?=(k?m|dB|[kMG]?Hz|%)( |$))", "", line) for line in lines]


def _from_values(values: pd.DataFrame) -> Grid:
    return Grid(values.map(str), typed=values.map(lambda value: type(value) in (int, float)))


def _read_array(data: bytes, path: Path) -> list[str]:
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
    if array.size > SINR_SAMPLES.most_rows:
        raise too_many_rows(path, SINR_SAMPLES)
    return [str(number) for number in array.ravel()]


def _is_bare_column(cells: list[str]) -> bool:
    """Whether these first rows hold nothing but one number each."""
    rows = [cell.strip() for cell in cells if cell.strip() and not _COMMENT.match(cell)]
    numbers = [row for row in rows if not re.fullmatch(NO_SAMPLE, row)]
    return bool(numbers) and all(map(_BARE_NUMBER.fullmatch, numbers))


def _under_a_header(cells: list[str]) -> Grid:
    """Give a bare column of samples the header that it lacks, in row 0."""
    samples = ["" if _COMMENT.match(cell) else cell for cell in cells]
    return Grid(
        pd.DataFrame(["sinr", *samples], dtype=str),
        separator=";" if "," in "".join(samples) else "",
    )


def _read_geojson(text: str, path: Path) -> pd.DataFrame:
    """Return a row for each point, numbered from 1, under a header in row 0."""
    rows: list[dict[str, Any]] = []
    try:
        document = json.loads(text)
        if not re.search("CRS84|4326|^None$", str(document.get("crs"))):
            raise ValueError("its crs is not WGS 84")
        for feature in document.get("features", [document]):
            if (feature["geometry"] or {}).get("type") != "Point":
                raise ValueError(f"feature {len(rows) + 1} is not a point")
            given = {key: feature[key] for key in ["id"] if key in feature}
            given |= feature.get("properties") or {}
            east, north, *_ = feature["geometry"]["coordinates"]
            kept = {k: v for k, v in given.items() if not _PLACE.fullmatch(normalise(k))}
            rows.append(kept | {"longitude": east, "latitude": north})
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: JSON must be GeoJSON with a point per place: {cause}") from None
    names = list(dict.fromkeys(name for row in rows for name in row)) or ["longitude"]
    cells = [["" if row.get(name) is None else row[name] for name in names] for row in rows]
    return pd.DataFrame([names, *cells], dtype=object)


def too_many_rows(path: Path, layout: Layout) -> InputError:
    """Build the error for a table beyond its limit."""
    return InputError(f"{path}: more than the limit of {layout.most_rows:,} rows of {layout.name}")


def _no_header(path: Path, layout: Layout, first: str) -> InputError:
    names = ", ".join(column.name for column in layout.columns)
    return InputError(
        f"{path}: no header row names any of {names}; it begins {first[:200]!r}. "
        "Name a header of your own with --column NAME=HEADER"
    )


def _read_workbook(data: bytes, path: Path, layout: Layout, score: Score) -> pd.DataFrame:
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles, which are not read.
            sheets = unpacked <= limits.MAX_FILE_BYTES and pd.read_excel(
                io.BytesIO(data),
                None,
                header=None,
                dtype=object,
                na_filter=False,
                engine="openpyxl",
            )
    except Exception as error:  # A damaged workbook can fail in the zip, the XML or openpyxl.
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None
    if sheets is False:
        raise too_large(path)
    tables = {}
    for name, sheet in sheets.items():
        sheet = sheet.where(sheet.notna(), "#N/A")
        scores = [score(map(str, row)) for row in sheet.head(_HEADER_WITHIN_ROWS).to_numpy()]
        if any(scores):
            tables[name] = sheet.set_axis(sheet.index + 1).iloc[scores.index(max(scores)) :]
        elif (
            layout is SINR_SAMPLES
            and len(sheets) == sheet.shape[1] == 1
            and _is_bare_column([*map(str, sheet[0])])
        ):
            tables[name] = pd.DataFrame(["sinr", *sheet[0]], dtype=object)
    named = [name for name in tables if name.strip().casefold() == layout.name]
    if not tables:
        tops = (f"{n}: {', '.join(map(str, s.head(1).to_numpy().flat))}" for n, s in sheets.items())
        raise _no_header(path, layout, "; ".join(tops))
    if len(tables) > 1 and not named:
        raise InputError(
            f"{path}: sheets {', '.join(map(repr, tables))} all look like {layout.name}; "
            f"name the right one {layout.name!r}"
        )
    return tables[(named or list(tables))[0]]
