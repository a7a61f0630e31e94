"""Vary settings over a grid, solve many drops at each point, and return a tidy table."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import pickle
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hsbnet import limits
from hsbnet.channel.sinr import sinr_law
from hsbnet.checks.auditing import audit
from hsbnet.checks.statistics import estimate, jain_index
from hsbnet.errors import InputError, whole_number
from hsbnet.methods import PAPER_METHODS, Method, labelled, solve
from hsbnet.network.allocation import Allocation
from hsbnet.network.drop import drop_network
from hsbnet.network.problem import Problem
from hsbnet.settings import DEFAULTS, FIELDS, Settings
from hsbnet.sweeps import shipping
from hsbnet.sweeps.parallel import progress_bar, run_unordered
from hsbnet.sweeps.provenance import code_fingerprint

__all__ = ["summarize", "sweep"]


def sweep(
    grid: Mapping[str, Iterable[Any]],
    settings: Settings = DEFAULTS,
    *,
    methods: Sequence[Method] = PAPER_METHODS,
    drops: int = 100,
    seed: int = 0,
    jobs: int = 1,
    cache: str | Path | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Return one row for each combination of grid values, drop and method.

    Drop k uses the same random numbers at every point and for every method, whatever `jobs` or
    Dask `scheduler` runs it. Each finished drop is saved at once in the file `cache`, under a
    hash of its settings, seed and code, so that a rerun computes only what is missing.
    A method may be your own function. Editing it makes its saved drops count as missing.

    >>> table = sweep({"n_stations": [10, 12]}, methods=["ms1-ba2"], drops=3)
    >>> len(table)
    6
    """
    by_label = labelled(methods)
    keys = {n: f"{n} {shipping.fingerprint(m)}" if callable(m) else n for n, m in by_label.items()}
    remote = bool(scheduler) or jobs != 1
    sent = {keys[n]: shipping.pack(m) if callable(m) and remote else m for n, m in by_label.items()}
    drops, seed = whole_number("drops", drops, 1), whole_number("seed", seed, 0)
    points = _points(grid, settings, drops * len(keys))
    for point in points:
        sinr_law(point)  # Any warning about it comes once, and from this process.
    names = [_name(point, seed) if cache else str(index) for index, point in enumerate(points)]

    with _store(cache) as store:
        rows = {
            (name, drop, method): json.loads(row)
            for name in names
            for drop, method, row in store.execute(
                "SELECT drop_number, method, row FROM runs_v1 WHERE point = ?", (name,)
            )
        }
        tasks = [
            (name, point, seed, drop, missing, code_fingerprint())
            for drop in range(drops)
            for name, point in zip(names, points, strict=True)
            if (missing := {k: m for k, m in sent.items() if (name, drop, k) not in rows})
        ]
        with progress_bar(len(tasks), "drop", progress) as bar:
            for finished in run_unordered(_run, tasks, jobs, scheduler):
                with store:
                    saved = [(*key, json.dumps(row)) for key, row in finished.items()]
                    store.executemany("INSERT OR REPLACE INTO runs_v1 VALUES (?, ?, ?, ?)", saved)
                rows |= finished
                bar.update()

    return pd.DataFrame([
        {setting: getattr(point, setting) for setting in grid}
        | {"drop": drop, "method": method}
        | rows[name, drop, key]
        for name, point in zip(names, points, strict=True)
        for drop in range(drops)
        for method, key in keys.items()
    ])  # fmt: skip


def summarize(
    table: pd.DataFrame, by: str | Sequence[str], column: str = "throughput_msg_s"
) -> pd.DataFrame:
    """Return the `mean` of a column in each group, with the `low` and `high` of its interval."""
    by = [by] if isinstance(by, str) else list(by)
    groups = table.groupby(by, sort=False)[column]
    rows = [(*key, *estimate(values)) for key, values in groups]
    return pd.DataFrame(rows, columns=[*by, "mean", "low", "high"])


def _points(grid: Mapping[str, Iterable[Any]], settings: Settings, runs: int) -> list[Settings]:
    axes = {}
    for name, values in grid.items():
        axes[name] = (
            [] if isinstance(values, str) or not isinstance(values, Iterable) else [*values]
        )
        if not axes[name]:
            raise InputError(f"the grid needs a list of values for {name}, not {values!r}")
    if math.prod(map(len, axes.values())) * runs > limits.MAX_SWEEP_RUNS:
        raise InputError(f"this sweep exceeds the limit of {limits.MAX_SWEEP_RUNS:,} rows")
    combinations = itertools.product(*axes.values())
    points = [settings.replace(**dict(zip(axes, v, strict=True))) for v in combinations]
    if len(set(points)) < len(points):
        raise InputError("the grid repeats a value, which would count its drops twice")
    return points


def _name(point: Settings, seed: int) -> str:
    return hashlib.sha256(repr((point.to_dict(), seed, code_fingerprint())).encode()).hexdigest()


def saved_in(cache: Path, table: Path) -> bool:
    """Whether a CSV file is a sweep's table with no more and no less than what `cache` gave it."""
    try:
        with closing(sqlite3.connect(f"{cache.resolve().as_uri()}?mode=ro", uri=True)) as store:
            saved = [json.loads(row) for (row,) in store.execute("SELECT row FROM runs_v1")]
        measures = pd.DataFrame(saved)
        exactly = dict.fromkeys(measures, lambda cell: float(cell or "nan"))
        found = pd.read_csv(table, converters=exactly)
        varied = [name for name in found if name in FIELDS]
        shape = [*varied, "drop", "method"]
        whole = len(found) == found[shape].nunique().prod()
        known = found.merge(measures.drop_duplicates(), on=[*measures])
        return [*found] == [*shape, *measures] and whole and len(known) == len(found)
    except (sqlite3.Error, OSError, ValueError, LookupError):
        return False


@contextmanager
def _store(cache: str | Path | None) -> Iterator[sqlite3.Connection]:
    with closing(_open(cache)) as store:
        try:
            yield store
        except sqlite3.Error as error:
            raise OSError(f"cannot save drops in {cache}: {error}; a rerun resumes") from None


def _open(cache: str | Path | None) -> sqlite3.Connection:
    try:
        if cache:
            Path(cache).parent.mkdir(parents=True, exist_ok=True)
        store = sqlite3.connect(cache or ":memory:", timeout=120)
        store.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        store.execute(
            "CREATE TABLE IF NOT EXISTS runs_v1 "
            "(point, drop_number, method, row, PRIMARY KEY (point, drop_number, method))"
        )
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"cannot use {cache} as a sweep's cache: {error}") from None
    return store


def _run(
    name: str, settings: Settings, seed: int, drop: int, methods: dict[str, Any], fingerprint: str
) -> dict[tuple[str, int, str], dict[str, float]]:
    if fingerprint != code_fingerprint():
        raise InputError("a worker has other code or library versions than this program")
    problem = Problem(drop_network(settings, seed, drop), closed_form=True)
    unpacked = {k: pickle.loads(m) if isinstance(m, bytes) else m for k, m in methods.items()}
    return {(name, drop, key): _measure(solve(problem, m)) for key, m in unpacked.items()}


def _measure(allocation: Allocation) -> dict[str, float]:
    report, rates = audit(allocation), allocation.user_rates_msg_s
    bound = allocation.upper_bound_msg_s
    return {
        "throughput_msg_s": allocation.throughput_msg_s,
        "upper_bound_msg_s": math.nan if bound is None else bound,
        "unserved_share": len(report.unserved) / len(rates),
        "missed_share": len(report.missed) / len(rates),
        "semantic_share": int(allocation.semantic.sum()) / len(rates),
        "jain_index": jain_index(rates),
        "rate_p5_msg_s": float(np.percentile(rates, 5)),
    }
