"""Allocation methods. Each takes a `Problem` and returns an `Allocation`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from hsbnet.errors import InputError, unknown_name

if TYPE_CHECKING:
    from hsbnet.network.allocation import Allocation
    from hsbnet.network.drop import Network
    from hsbnet.network.problem import Problem

__all__ = ["METHODS", "PAPER_METHODS", "solve"]

Method = str | Callable[["Problem"], "Allocation"]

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


def solve(problem: Network | Problem, method: Method = "paper") -> Allocation:
    """Allocate stations, modes and bandwidth. Pass one `Problem` to share its thresholds.

    `method` is a name, or your own function of the problem, whose result is then audited.
    """
    from hsbnet.network.problem import Problem

    name, problem = label(method), problem if isinstance(problem, Problem) else Problem(problem)
    if callable(method):
        return import_module(f"{__name__}.own").run(problem, method)
    return import_module(f"{__name__}.{_MODULES[name]}").allocate(problem, name)


def label(method: Method) -> str:
    """Return what a method is called in tables and plots. An unknown name raises."""
    if callable(method):
        return getattr(getattr(method, "func", method), "__name__", type(method).__name__)
    if not isinstance(method, str) or method not in _MODULES:
        raise unknown_name("method", method, METHODS)
    return method


def labelled(methods: Method | Iterable[Method]) -> dict[str, Method]:
    """Return the distinct methods by their labels."""
    found: dict[str, Method] = {}
    for method in [methods] if isinstance(methods, str) or callable(methods) else methods:
        if found.setdefault(label(method), method) != method:
            raise InputError(f"two methods are called {label(method)!r}; rename your function")
    if not found:
        raise unknown_name("method", "", METHODS)
    return found


def from_command_line(text: str) -> Method:
    """Return a method's name, or load the function that "rule.py:mine" names."""
    if ":" in text or text.endswith(".py"):
        return import_module(f"{__name__}.own").load(text)
    return label(text)
