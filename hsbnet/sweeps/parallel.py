"""Run independent tasks on this machine with joblib, or on a Dask cluster."""

from __future__ import annotations

import itertools
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import joblib
from tqdm import tqdm

from hsbnet.errors import InputError, whole_number


def progress_bar(total: int, unit: str, show: bool) -> Any:
    """Return a bar on standard error, which appears only if the work takes over a second."""
    pause_s = 0.2 if sys.stderr.isatty() else 10  # A log file needs few updates.
    return tqdm(total=total, unit=unit, disable=not show, delay=1, mininterval=pause_s)


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """Show the time spent on one long step, if a person is watching."""
    done = threading.Event()
    look = {"bar_format": "{desc} {elapsed}", "leave": False, "miniters": 0}
    with tqdm(desc=label, disable=None, delay=1, **look) as bar:

        def tick() -> None:
            while not done.wait(0.5):
                bar.update(0)

        threading.Thread(target=tick, daemon=True).start()
        try:
            yield
        finally:
            done.set()


def run_unordered(
    function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], jobs: int, scheduler: str | None
) -> Iterator[Any]:
    """Yield `function(*task)` for every task, as each one finishes."""
    if scheduler:
        return _on_cluster(function, iter(tasks), scheduler)
    pool = joblib.Parallel(whole_number("jobs", jobs, 1), return_as="generator_unordered")
    return pool(joblib.delayed(function)(*task) for task in tasks)


def _on_cluster(
    function: Callable[..., Any], tasks: Iterator[tuple[Any, ...]], address: str
) -> Iterator[Any]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError('a scheduler needs the dask extra: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        running = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for task in itertools.islice(tasks, count):
                running.add(client.submit(function, *task, pure=False))

        submit(4096)  # A window keeps the scheduler's memory flat, however long the sweep.
        for future in running:
            yield future.result()
            future.release()
            submit(1)
