"""Note the files that a rule reads besides its sources, so that an edit to one is noticed."""

from __future__ import annotations

import os
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from typing import Any

import psutil

from hsbnet.errors import InputError
from hsbnet.methods.own.own_code import is_installed, own_modules

Stamps = dict[str, str]  # each file's path, and its `stamp` when it was first read

_listening: list[Stamps] = []
_builds: Stamps = {}  # the compiled files that this process has loaded, which it cannot load again


def stamp(file: str) -> str:
    """Return a file's place, size and time of change, or nothing if it has no content on a disk."""
    try:
        status = os.stat(file)
    except OSError:
        return ""
    on_disk = stat.S_ISREG(status.st_mode) and status.st_size  # Not so /proc, or /dev.
    return f"{os.path.abspath(file)} {status.st_size} {status.st_mtime_ns}" if on_disk else ""


def extension_builds() -> Stamps:
    """Return the stamp of each compiled file of the user's, as it was when it was loaded.

    Where that is unknown, the stamp matches no other, so that no saved drop is reused. A file that
    is known to have been rebuilt since is an error, because the old build would still run.
    """
    for module in own_modules(tuple(EXTENSION_SUFFIXES)).values():
        if (file := str(module.__file__)) not in _builds:
            is_older = stamp(file) and os.path.getmtime(file) < psutil.Process().create_time()
            _builds[file] = stamp(file) if is_older else f"unknown {uuid.uuid4()}"
    for file, loaded in _builds.items():
        if stamp(file) not in (loaded, "") and not loaded.startswith("unknown"):
            raise InputError(f"{file} was rebuilt after Python loaded it; restart Python to use it")
    return dict(sorted(_builds.items()))


@contextmanager
def noted_in(stamps: Stamps, apart_from: set[str]) -> Iterator[None]:
    """Add the files that Python opens for reading in the block, and the user's own modules."""
    _install_hook()
    extension_builds()
    opened: Stamps = {}
    _listening.append(opened)
    try:
        yield
    finally:
        _listening.pop()
        modules = {str(m.__file__): stamp(str(m.__file__)) for m in own_modules().values()}
        for file, found in (modules | opened | extension_builds()).items():
            if os.path.abspath(file) not in apart_from:
                stamps.setdefault(file, found)


@cache
def _install_hook() -> None:
    sys.addaudithook(_on_event)  # It cannot be removed, so it is added once.


def _on_event(event: str, details: tuple[Any, ...]) -> None:
    # Any thread may come here, while another ends its block. So the list is read only once.
    if not (innermost := _listening[-1:]):
        return
    if event == "open":
        path, _, flags = details
        if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
            file = os.fsdecode(path)  # If it is relative, a run in another folder reads another.
            if "__pycache__" not in file and not is_installed(os.path.abspath(file)):
                innermost[0].setdefault(file, stamp(file))
    elif event == "ctypes.dlopen" and details[0]:
        _note_build(os.path.abspath(os.fsdecode(details[0])))
    elif event == "import" and details[1]:  # Only an extension's import names its file.
        _note_build(os.path.abspath(details[1]))


def _note_build(file: str) -> None:
    if stamp(file) and not is_installed(file):
        _builds.setdefault(file, stamp(file))
