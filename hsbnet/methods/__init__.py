"""Allocation methods. Each takes a `Problem` and returns an `Allocation`."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from hsbnet.errors import unknown_name

if TYPE_CHECKING:
    from hsbnet.network.allocation import Allocation
    from hsbnet.network.drop import Network
    from hsbnet.network.problem import Problem

__all__ = ["METHODS", "PAPER_METHODS", "solve"]

# The module of each method. Its function `allocate(problem, method)` is imported on first use.
_MODULES = {
    "paper": "algorithm1",
    "ms1-ba1": "benchmarks",
    "ms1-ba2": "benchmarks",
    "ms2-ba1": "benchmarks",
    "ms2-ba2": "benchmarks",
    "optimal": "optimal",
    "fast": "fast",
    "fair": "fair",
    "greedy": "greedy",
}
METHODS = tuple(_MODULES)
PAPER_METHODS = METHODS[:5]


def solve(problem: Network | Problem, method: str = "paper") -> Allocation:
    """Allocate stations, modes and bandwidth. Pass one `Problem` to share its thresholds."""
    from hsbnet.network.problem import Problem

    if method not in _MODULES:
        raise unknown_name("method", method, METHODS)
    module = import_module(f"{__name__}.{_MODULES[method]}")
    return module.allocate(problem if isinstance(problem, Problem) else Problem(problem), method)
