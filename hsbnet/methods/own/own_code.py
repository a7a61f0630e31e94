"""Tell the user's own files and modules from those that were installed."""

from __future__ import annotations

import os
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

# Resolved, because Homebrew reaches its standard library through links.
_STANDARD_LIBRARY, _PACKAGE = (
    Path(os.__file__).resolve().parent,
    Path(__file__).resolve().parents[2],
)


@cache
def is_installed(file: str) -> bool:
    """Whether a file belongs to Python, to an installed library or to hsbnet."""
    path = Path(os.path.realpath(file))
    if {"site-packages", "dist-packages"} & {*path.parts, *Path(file).parts}:
        return True
    return path.is_relative_to(_STANDARD_LIBRARY) or path.is_relative_to(_PACKAGE)


def own_modules() -> dict[str, ModuleType]:
    """Return the imported modules that the user wrote, apart from the main program."""
    found = {}
    for name, module in [*sys.modules.items()]:
        # `vars`, because some modules load more when they are asked for an attribute.
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        is_main = module is sys.modules.get("__main__")
        if isinstance(file, str) and file.endswith(".py") and not (is_main or is_installed(file)):
            found[name] = module
    return found
