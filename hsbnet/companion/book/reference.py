"""The tables of the reference pages, which are made from the code."""

from __future__ import annotations

import importlib
import pkgutil
import re
from types import ModuleType
from typing import Any

import hsbnet
from hsbnet import limits as sizes
from hsbnet.companion.markdown import markdown_table
from hsbnet.files.reading.columns import LAYOUTS, Column
from hsbnet.settings import DEFAULTS, FIELDS, PRESETS

# The codec's own page describes it.
_NOT_IN_THE_API = "hsbnet.companion", "hsbnet.codec", "hsbnet.retired", "hsbnet._"


def _allowed(allowed: Any) -> str:
    if allowed is None:
        return "text"
    if isinstance(allowed[0], str):
        return ", ".join(f"`{choice}`" for choice in allowed)
    return "{:g} to {:g}".format(*allowed)


def settings() -> str:
    """List every setting."""
    rows = [
        (
            f"`{row['name']}`",
            row["meaning"] + (f" ({row['symbol']})" if row["symbol"] else ""),
            f"{row['value']} {row['unit']}",
            _allowed(FIELDS[row["name"]].metadata["allowed"]),
            row["origin"],
        )
        for row in DEFAULTS.describe()
    ]
    return markdown_table(["Name", "Meaning", "Default", "Allowed", "Origin"], rows)


def preset(name: str) -> str:
    """List what a preset changes."""
    return ", ".join(f"`{setting}={value}`" for setting, value in PRESETS[name].items())


def columns() -> str:
    """List the columns of each kind of table."""
    sections = []
    for layout in LAYOUTS:
        header = ["Column", "Meaning", "Allowed", "Also understood", "Units"]
        table = markdown_table(header, map(_column_row, layout.columns))
        sections.append(f"### {layout.name}\n\nUp to {layout.most_rows:,} rows.\n\n{table}")
    return "\n\n".join(sections)


def _column_row(column: Column) -> list[str]:
    others = ", ".join(f"`{re.sub(r'[?]', '', word)}`" for word in column.spellings.split())
    units = ", ".join(column.factors)
    return [f"`{column.name}`", column.meaning, _allowed(column.allowed), others, units]


def limits() -> str:
    """List the sizes beyond which input is refused."""
    rows = [
        (name.removeprefix("MAX_").lower().replace("_", " "), f"{value:,}")
        for name, value in vars(sizes).items()
        if name.startswith("MAX_")
    ]
    return markdown_table(["Size", "Limit"], rows)


def api() -> str:
    """List the package's own names, and then what each public module adds."""
    found = pkgutil.walk_packages(hsbnet.__path__, "hsbnet.")
    paths = [module.name for module in found if not module.name.startswith(_NOT_IN_THE_API)]
    sections = []
    for module in hsbnet, *map(importlib.import_module, paths):
        names = [n for n in vars(module).get("__all__", ()) if callable(getattr(module, n))]
        if module is not hsbnet:
            names = [name for name in names if name not in dir(hsbnet)]
        if names:
            directives = [_directive(module, name) for name in names]
            sections += [f"## {module.__name__}", "```{eval-rst}", *directives, "```"]
    return "\n\n".join(sections)


def _directive(module: ModuleType, name: str) -> str:
    if not isinstance(getattr(module, name), type):
        return f".. autofunction:: {module.__name__}.{name}"
    signature = "(**changes)" if name == "Settings" else ""  # Its own page lists them.
    return f".. autoclass:: {module.__name__}.{name}{signature}\n   :members:"
