"""Numbers as people write them: with either decimal mark, with a unit, or as an angle."""

from __future__ import annotations

import re

import pandas as pd

EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1,000 may be one or a thousand
_PLAIN = {0xFF01 + k: 0x21 + k for k in range(94)} | str.maketrans(  # Full-width forms come first.
    "−–\xa0\u202f\u2009\u3000", "--    "
)
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?){_PART}(?:[°ºd: ] ?(?:{_PART}(?:['′’m: ] ?(?:{_PART}[\"″”'′]*)?)?)?)?"
    r" ?([NSEW]?)"
)


def _number_pattern(decimal: str, thousands: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+)"
    return rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def split_unit(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return each cell's numeral, in plain digits, and the unit that follows it."""
    odd = cells.str.contains(r"[^-+.,0-9]")  # Few cells are, so a long table stays quick.
    parts = cells[odd].str.translate(_PLAIN).str.extract(r"(?s)^(.*?) *((?<=[\d ])[^\d. ]+)?$")
    numerals, units = cells.copy(), pd.Series("", cells.index)
    numerals[odd], units[odd] = parts[0].to_numpy(), parts[1].fillna("").to_numpy()
    return numerals, units


def degrees(text: str, hemispheres: str) -> float | None:
    """Read an angle such as 59°54'00"N or 10.75 W. `hemispheres` is "NS" or "EW"."""
    found = _ANGLE.fullmatch(text.translate(_PLAIN))
    if not found:
        return None
    side, parts = found[1] + found[6], [p.replace(",", ".") for p in found.group(3, 4, 5) if p]
    if side not in ("", *hemispheres) or (side and found[2]) or "." in "".join(parts[:-1]):
        return None
    if any(float(part) >= 60 for part in parts[1:]) or not (side or parts[1:]):
        return None
    size = sum(float(part) / 60**k for k, part in enumerate(parts))
    return -size if found[2] == "-" or side == hemispheres[1] else size
