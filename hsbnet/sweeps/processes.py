"""See to it that no process outlives the command that started it."""

from __future__ import annotations

import gc
import os
import signal
import threading
import time
import warnings
from contextlib import suppress

import psutil

from hsbnet.errors import IgnoredMemory


def become_worker(parent_pid: int) -> None:
    """Leave Ctrl-C to the parent, and end as soon as it does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # Frequent collections slow the import of large libraries.
    warnings.filterwarnings("ignore", category=IgnoredMemory)  # The parent has said it.

    def watch() -> None:
        with suppress(psutil.Error):
            parent = psutil.Process(parent_pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def end_children(mark: str) -> None:
    """Kill the children whose command line holds `mark`, with all that they started."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if mark in " ".join(child.cmdline()):
                for process in child, *child.children(recursive=True):
                    with suppress(psutil.Error):
                        process.kill()
