"""Compile a loop with Numba, and keep the result on disk wherever that is allowed."""

from __future__ import annotations

import functools
import inspect
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.misc.appdirs import user_cache_dir

_BESIDE_THE_SOURCE = ""  # as a value of Numba's CACHE_DIR
_compiling = event.TimingListener()
event.register("numba:compiler_lock", _compiling)


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return the decorator `numba.njit(**options)`, with a cache if some folder is writable."""

    def decorate(function: Callable[..., Any]) -> Any:
        configured = numba.config.CACHE_DIR
        cache_dir = _cache_dir(configured, Path(inspect.getfile(function)).parent)
        if cache_dir is None:
            return numba.njit(**options)(function)
        numba.config.CACHE_DIR = cache_dir
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # There is no source file to tie the cache to, as in a zip.
            return numba.njit(**options)(function)
        finally:
            numba.config.CACHE_DIR = configured

    return decorate


@functools.cache
def _cache_dir(configured: str, source_folder: Path) -> str | None:
    """Return the first of Numba's usual places that is writable.

    Numba would find out with `tempfile`, which on Windows retries "access denied" for days.
    """
    if configured and _writable(Path(configured)):
        return configured
    if _writable(source_folder / "__pycache__"):
        return _BESIDE_THE_SOURCE
    personal = user_cache_dir("numba", appauthor=False)
    return personal if _writable(Path(personal)) else None


def _writable(folder: Path) -> bool:
    probe = folder / uuid.uuid4().hex
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def clock_s() -> float:
    """Return the time by which deadlines are kept. It stands still while Numba compiles."""
    return time.monotonic() - (_compiling.duration if _compiling.done else 0.0)
