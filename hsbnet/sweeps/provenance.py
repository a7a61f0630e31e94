"""Which code and which libraries made a result."""

from __future__ import annotations

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = "hsbnet", "numpy", "scipy", "numba", "cvxpy", "highspy", "clarabel", "pandas"


def versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that can move a number."""
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


@cache
def code_fingerprint() -> str:
    """Return a hash of this package's source and of its libraries' versions."""
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    package = Path(__file__).parents[1]
    sources = [*package.rglob("*.py"), *package.glob("codec/trained/measured.csv")]
    for source in sorted(sources, key=Path.as_posix):
        digest.update(source.read_text(encoding="utf-8").encode())
    return digest.hexdigest()
