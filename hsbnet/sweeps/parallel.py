"""Run independent tasks on this machine with joblib, or on a Dask cluster."""

from __future__ import annotations

import functools
import itertools
import math
import operator
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from hsbnet.errors import InputError, whole_number
from hsbnet.sweeps.processes import become_worker

_WAIT_FOR_WORKERS_S = 30.0
_WINDOW = 4096  # tasks at a time, so that the scheduler's memory stays flat in a long sweep


def progress_bar(total: int, unit: str, show: bool, done: int = 0) -> Any:
    """Return a bar on standard error, which appears only if the work takes over a second."""
    pause_s = 0.2 if sys.stderr.isatty() else 10  # A log file needs few updates.
    return tqdm(
        total=total, initial=done, unit=unit, disable=not show, delay=1, mininterval=pause_s
    )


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
    return _on_this_machine(function, tasks, jobs, "generator_unordered")


def run_in_order(function: Callable[[Any], Any], items: Iterable[Any], jobs: int) -> list[Any]:
    """Return `function(item)` for every item."""
    from hsbnet.sweeps.shipping import ByValue

    sent = function if jobs == 1 else ByValue(function)
    return list(
        _on_this_machine(operator.call, ((sent, item) for item in items), jobs, "generator")
    )


def _on_this_machine(
    function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], jobs: int, order: str
) -> Iterator[Any]:
    if whole_number("jobs", jobs, 1) == 1:
        yield from itertools.starmap(function, tasks)
        return
    import joblib

    # joblib keeps its workers for as long as these arguments stay the same. New ones inherit the
    # search path and the environment as they are now.
    surroundings = hash((*sys.path, *sorted(os.environ.items())))
    start = {"initializer": _start_worker, "initargs": (os.getpid(), surroundings)}
    pool = joblib.Parallel(jobs, return_as=order, **start)
    # joblib replaces a worker that has grown by 300 MB, and calls that a leak. No task is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    shown: dict[Any, Any] = {}  # so that a warning which many tasks give is shown once
    here = functools.partial(_in_folder, os.getcwd(), function)
    for result, caught in pool(joblib.delayed(_reporting)(here, task) for task in tasks):
        for message, category, file, line in caught:
            warnings.warn_explicit(message, category, file, line, registry=shown)
        yield result


def _start_worker(parent_pid: int, surroundings: int) -> None:
    become_worker(parent_pid)


def _reporting(function: Callable[..., Any], task: tuple[Any, ...]) -> tuple[Any, list[Any]]:
    """Run a task in a worker. Return its result, and its warnings for the caller to issue."""
    import cloudpickle

    with warnings.catch_warnings(record=True) as caught:
        try:
            result = function(*task)
        except Exception as error:
            try:
                cloudpickle.loads(cloudpickle.dumps(error))
            except Exception:  # It could not reach the caller, and would break the pool instead.
                raise RuntimeError(f"{type(error).__name__}: {error}") from error
            raise
    return result, [(str(w.message), w.category, w.filename, w.lineno) for w in caught]


def _in_folder(folder: str, function: Callable[..., Any], *task: Any) -> Any:
    """Run a task in the caller's folder, unless this is a machine that lacks it."""
    if os.path.isdir(folder):
        os.chdir(folder)
    return function(*task)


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
                running.add(client.submit(_in_folder, os.getcwd(), function, *task, pure=False))

        submit(_WINDOW)
        patience_s, last_s, told = _WAIT_FOR_WORKERS_S, time.monotonic(), False
        while not running.is_empty():
            if running.has_ready():
                future, patience_s = next(running), math.inf
                yield future.result()
                future.release()
                submit(1)
                last_s, told = time.monotonic(), False
                continue
            time.sleep(0.02)
            if (idle_s := time.monotonic() - last_s) > 2 and not client.nthreads():
                empty = f"the Dask scheduler at {address} has no workers"
                if idle_s > patience_s:
                    raise InputError(f"{empty}; start some with 'dask worker {address}'")
                if not told:
                    print(f"note: {empty}; waiting for one", file=sys.stderr, flush=True)
                told = True
