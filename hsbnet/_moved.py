"""Keeps released import paths working, such as `hsbnet.ptq` for `hsbnet.link.ptq`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED = {
    "hsbnet.channel": "hsbnet.channel.propagation",
    "hsbnet.sinr": "hsbnet.channel.sinr",
    "hsbnet.b2m": "hsbnet.channel.b2m",
    "hsbnet.deepsc": "hsbnet.channel.deepsc",
    "hsbnet.rates": "hsbnet.channel.rates",
    "hsbnet.link": "hsbnet.link.quality",
    "hsbnet.markov": "hsbnet.link.markov",
    "hsbnet.ptq": "hsbnet.link.ptq",
    "hsbnet.thresholds": "hsbnet.link.thresholds",
    "hsbnet.network": "hsbnet.network.drop",
    "hsbnet.problem": "hsbnet.network.problem",
    "hsbnet.allocation": "hsbnet.network.allocation",
    "hsbnet.explain": "hsbnet.network.explain",
    "hsbnet.auditing": "hsbnet.checks.auditing",
    "hsbnet.simulate": "hsbnet.checks.simulate",
    "hsbnet.statistics": "hsbnet.checks.statistics",
    "hsbnet.sweeps": "hsbnet.sweeps.grid",
    "hsbnet.parallel": "hsbnet.sweeps.parallel",
    "hsbnet.provenance": "hsbnet.sweeps.provenance",
    "hsbnet.style": "hsbnet.plots.style",
    "hsbnet.maps": "hsbnet.plots.maps",
    "hsbnet.cli": "hsbnet.cli.grammar",
    "hsbnet.commands": "hsbnet.cli.commands",
}


def names_of(folder: str) -> Callable[[str], Any]:
    """Return the `__getattr__` of a folder that took a module's name, and so offers its names."""

    def look_up(name: str) -> Any:
        private = name.startswith("__") and name != "__all__"
        # Python asks here before it loads a module of the folder, which must not load the others.
        if private or PathFinder.find_spec(name, sys.modules[folder].__path__):
            raise AttributeError(f"module {folder!r} has no attribute {name!r}")
        return getattr(import_module(MOVED[folder]), name)

    return look_up


class _Alias:
    """Python asks this finder last, so it sees only the paths that no file answers to."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


sys.meta_path.append(_Alias())
