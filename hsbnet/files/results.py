"""Write an allocation with all that is needed to rerun it, and load it back."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hsbnet.errors import InputError, within
from hsbnet.files.config import to_toml
from hsbnet.files.text import decode, read_bytes, staged
from hsbnet.network.allocation import Allocation
from hsbnet.network.drop import Network
from hsbnet.network.explain import explain_unserved, station_loads
from hsbnet.settings import DEFAULTS
from hsbnet.sweeps.provenance import versions

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load_allocation", "save_allocation"]

FORMAT, FORMAT_VERSION = "hsbnet-allocation", 1
OUTPUTS = (
    "allocation.json allocation.csv station_loads.csv unserved.csv settings.toml map.png".split()
)
_MOST_BYTES = 4_000_000_000  # A result holds its whole network.
_TYPES = {"id": object, "user": np.int64, "station": np.int64, "link": np.int64, "semantic": bool}


def summary(allocation: Allocation) -> dict[str, Any]:
    """Return what `solve --json` prints. An infinite value becomes None."""
    return {
        "method": allocation.method,
        "throughput_msg_s": allocation.throughput_msg_s,
        "upper_bound_msg_s": allocation.upper_bound_msg_s,
        "unserved": allocation.unserved,
        "unserved_reasons": explain_unserved(allocation),
        "links": [
            {name: None if value == math.inf else value for name, value in row.items()}
            for row in allocation.to_frame().to_dict("records")
        ],
    }


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    safe = table.copy()
    for name in table.select_dtypes(exclude="number"):
        safe[name] = table[name].map(inert)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Spreadsheets need the byte-order mark to read letters beyond ASCII.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")


def save_allocation(allocation: Allocation, folder: str | Path) -> None:
    """Write allocation.json, settings.toml, map.png, and tables of links, loads and unserved.

    They are all prepared first, and each then replaces its older self in one step.
    """
    import pandas as pd

    from hsbnet.plots.maps import draw_allocation

    network = allocation.network
    choices = {name: getattr(allocation, name) for name in ("link", "semantic", "bandwidth_hz")}
    tables = {"users": network.users, "stations": network.stations, "links": network.links}
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "seed": network.seed,
        "settings": network.settings.to_dict(),
        "notes": network.notes,
        **summary(allocation),
        "details": dict(allocation.details),
        "choices": choices,
        "network": {name: dict(table) for name, table in tables.items()},
    }
    text = json.dumps(document, allow_nan=False, default=lambda array: array.tolist())
    unserved = pd.DataFrame(document["unserved_reasons"].items(), columns=["user", "reason"])
    with staged(Path(folder)) as scratch:
        (scratch / "allocation.json").write_text(text, encoding="utf-8")
        (scratch / "settings.toml").write_text(to_toml(network.settings), encoding="utf-8")
        write_csv(allocation.to_frame(), scratch / "allocation.csv")
        write_csv(station_loads(allocation), scratch / "station_loads.csv")
        write_csv(unserved, scratch / "unserved.csv")
        draw_allocation(allocation, scratch / "map.png")


def load_allocation(path: str | Path) -> Allocation:
    """Load allocation.json, or the folder that holds it, with its network, settings and seed."""
    path = Path(path) / "allocation.json" if Path(path).is_dir() else Path(path)
    text = decode(read_bytes(path, _MOST_BYTES), path, [])
    try:
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise InputError(f"its format is {document['format']!r}")
        if document["format_version"] != FORMAT_VERSION:
            raise InputError(f"format_version {document['format_version']} needs a newer hsbnet")
        users, stations, links = (
            _arrays(document["network"][n]) for n in ("users", "stations", "links")
        )
        settings, choices = DEFAULTS.replace(**document["settings"]), _arrays(document["choices"])
        network = Network(
            settings, document["seed"], users, stations, links, tuple(document["notes"])
        )
        within("user", links["user"], 0, network.n_users - 1)
        within("station", links["station"], 0, network.n_stations - 1)
        within("link", choices["link"], 0, len(links["user"]) - 1)
        rest = {name: document[name] for name in ("method", "upper_bound_msg_s", "details")}
        return Allocation(network, **choices, **rest)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: cannot be loaded as an allocation: {cause}") from None


def _arrays(table: dict[str, list[Any]]) -> dict[str, Any]:
    if len({len(column) for column in table.values()}) != 1:
        raise InputError(f"the columns {', '.join(table)} differ in length")
    return {name: np.array(column, _TYPES.get(name, float)) for name, column in table.items()}
