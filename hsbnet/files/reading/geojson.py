"""Turn GeoJSON points into a table."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from hsbnet.errors import InputError
from hsbnet.files.reading.columns import normalise

_PLACE = re.compile("x|y|lat|latitude|lon|lng|long|longitude")  # A point's geometry says it best.


def read_geojson(text: str, path: Path) -> pd.DataFrame:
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
