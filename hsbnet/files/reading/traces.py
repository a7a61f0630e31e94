"""Read one link's SINR samples from a log, which may hold other users and cells too."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from hsbnet.errors import InputError
from hsbnet.files.reading.columns import NO_SAMPLE, SINR_SAMPLES, normalise
from hsbnet.files.reading.reader import Reader
from hsbnet.notes import first_few

if TYPE_CHECKING:
    import pandas as pd

    from hsbnet.files.reading.table import Table

# Headers, normalised, of the columns that say whose sample a row is.
_WHOSE = re.compile(
    "(serving|physical|phy|global|nr|lte|5g|rx|src)*"
    "(c?rnti|imsi|imei|tmsi|supi|ue|mu|user|node|device|phone|terminal|client|vehicle|receiver|link"
    "|cell|pci|eci|nci|ci|cid|e?cgi|enb|enodeb|gnb|gnodeb|bs|basestation|station|site|sector)"
    "(id|identity|index|idx|no|nr|num|number|name)?"
)
_PERHAPS_WHOSE = "id", "name"  # Where these never repeat, they only number the rows.
_POOLED = "all"


def read_trace(source: Path, reader: Reader) -> list[float]:
    """Return the samples of FILE, or of the rows that FILE#HEADER=VALUE,HEADER=VALUE picks."""
    path, picks = _split(source)
    table = reader.table(path, SINR_SAMPLES)
    for header, value in picks.items():
        _pick(table, header, value, reader.notes)
    _refuse_mixture(table, picks)
    samples_db = table.numbers("sinr_db")
    table.report()
    if len(samples_db) > 1 and samples_db.min() == samples_db.max():
        reader.notes.append(
            f"{path}: every sample is the same, {samples_db[0]:g} dB, so this channel never fades. "
            "Does the logger report this column at all?"
        )
    return samples_db.tolist()


def _split(source: Path) -> tuple[Path, dict[str, str]]:
    file, mark, choice = str(source).rpartition("#")
    if source.exists() or not mark or "=" not in choice:
        return source, {}
    pairs = (part.partition("=") for part in choice.split(","))
    return Path(file), {header.strip(): value.strip() for header, _, value in pairs}


def _name(header: str) -> str:
    """Reduce a header to its name, without a unit in brackets."""
    return normalise(re.sub(r"[(\[].*", "", header)) or normalise(header)


def _columns(table: Table) -> list[tuple[str, pd.Series]]:
    return [*table.other_columns(".+").items()]


def _pick(table: Table, wanted: str, value: str, notes: list[str]) -> None:
    matches = [cells for header, cells in _columns(table) if _name(header) == _name(wanted)]
    if not matches:
        raise InputError(f"{table.path}: no column {wanted!r}; found {', '.join(table.headers)}")
    if value == _POOLED:
        return
    chosen = matches[0] == value
    if not chosen.any():
        raise InputError(f"{table.path}: no row has {wanted}={value}; it has {_some(matches[0])}")
    notes.append(f"{table.path}: {chosen.sum():,} of {len(table):,} samples have {wanted}={value}")
    table.keep(chosen)


def _refuse_mixture(table: Table, picks: dict[str, str]) -> None:
    mixed = {}
    for header, cells in _columns(table):
        name, ids = _name(header), cells[~cells.str.fullmatch(NO_SAMPLE)]
        telling = _WHOSE.fullmatch(name) or (name in _PERHAPS_WHOSE and not ids.is_unique)
        if telling and ids.nunique() > 1 and name not in map(_name, picks):
            mixed[header] = ids
    if mixed:
        found = "; ".join(f"column {header!r} holds {_some(ids)}" for header, ids in mixed.items())
        header = max(mixed, key=lambda header: mixed[header].nunique())
        so_far = "".join(f"{name}={value}," for name, value in picks.items())
        choice = f"{table.path}#{so_far}{_plain(header)}="
        raise InputError(
            f"{table.path}: the samples come from several users or cells ({found}), whose "
            f"differences would pass for fading. Pick one, as in {choice}{mixed[header].iloc[0]}, "
            f"or, if it is one link that moves, write {choice}{_POOLED}"
        )


def _plain(header: str) -> str:
    """Spell a header so that a shell leaves it alone."""
    return header if header.isidentifier() else _name(header)


def _some(cells: pd.Series) -> str:
    return first_few([*cells.unique()], 8)
