"""What every benchmark uses."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import Any

Row = tuple[str, str]  # the work, and what was measured


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the median time of `work` in seconds, and its result."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        result = work()
        times.append(perf_counter() - start)
    return median(times), result


def python(*words: object, **variables: str) -> str:
    """Run Python in a new process, and return what it prints."""
    command = [sys.executable, *map(str, words)]
    return subprocess.check_output(command, env=os.environ | variables, text=True)
