"""Note the files that a rule reads besides its sources, so that an edit to one is noticed."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from hsbnet.methods.own.own_code import is_installed, own_modules

Stamps = dict[str, str]  # each file's path, and its `stamp` when it was first read

_listening: list[Stamps] = []


def stamp(file: str) -> str:
    """Return a file's size and time of change, or nothing if it has no content on a disk."""
    try:
        status = os.stat(file)
    except OSError:
        return ""
    on_disk = stat.S_ISREG(status.st_mode) and status.st_size  # Not so /proc, or /dev.
    return f"{status.st_size} {status.st_mtime_ns}" if on_disk else ""


@contextmanager
def noted_in(stamps: Stamps, apart_from: set[str]) -> Iterator[None]:
    """Add the files that Python opens for reading in the block, and the user's own modules."""
    _install_hook()
    opened: Stamps = {}
    _listening.append(opened)
    try:
        yield
    finally:
        _listening.pop()
        modules = {str(m.__file__): stamp(str(m.__file__)) for m in own_modules().values()}
        for file, found in (modules | opened).items():
            if file not in apart_from:
                stamps.setdefault(file, found)


@cache
def _install_hook() -> None:
    sys.addaudithook(_on_event)  # It cannot be removed, so it is added once.


def _on_event(event: str, details: tuple[Any, ...]) -> None:
    if event != "open" or not _listening:
        return
    path, _, flags = details
    if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
        file = os.path.abspath(os.fsdecode(path))
        if "__pycache__" not in file and not is_installed(file):
            _listening[-1].setdefault(file, stamp(file))
