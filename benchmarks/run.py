"""Measure every speed and accuracy target in one run, and write the book's table of them.

Usage: python benchmarks/run.py [DROPS]
"""

from __future__ import annotations

import json
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter, sleep
from typing import Any

import joblib
import numpy as np
import pandas as pd
import peers
import psutil
from quantecon import gth_solve

import hsbnet
from hsbnet.companion.markdown import markdown_table
from hsbnet.link import ptq
from hsbnet.link.quality import before_ptq
from hsbnet.methods.optimal import plain_milp

HERE = Path(__file__).parent
Row = tuple[str, str, str, str]  # work, measured, target, met


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the median time of `work` in seconds, and its result."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        result = work()
        times.append(perf_counter() - start)
    return float(np.median(times)), result


def row(work: str, measured: str, target: str, met: bool) -> Row:
    """Make a row of the table."""
    return work, measured, target, "yes" if met else "**no**"


def thresholds() -> Row:
    """All link-modes of a drop, beside a SciPy root search on a sample of them."""
    network = hsbnet.drop_network()
    link = np.repeat(np.arange(len(network.links["user"])), 2)
    semantic, traffic = np.arange(len(link)) % 2 == 0, network.traffic(link)
    sinr_db = network.links["sinr_db"][link]
    ours_s, ours_hz = timed(lambda: hsbnet.qos_bandwidth_hz(semantic, sinr_db, traffic), 15)
    coding_s, rate_pps = before_ptq(semantic, traffic, network.settings)
    sample = np.column_stack([rate_pps, sinr_db, 0.02 - coding_s])[::41]
    plain_s, plain_hz = timed(lambda: [peers.scipy_threshold_hz(*link) for link in sample], 3)
    np.testing.assert_allclose(ours_hz[::41], plain_hz, rtol=2e-3)
    each_s = plain_s / len(sample)
    ratio = each_s * len(link) / ours_s
    measured = f"{ratio:,.0f}× ({ours_s * 1e3:.1f} ms in all; SciPy {each_s * 1e3:.1f} ms a link)"
    return row(f"Thresholds of {len(link):,} link-modes", measured, "1,000×", ratio >= 1000)


def coding_queue() -> Row:
    """Packets per second through the SCQ."""
    ours_s, ours = timed(lambda: hsbnet.simulate_scq(0.7, packets=10**6), 7)
    speeds = {}
    for name, simulate in ("Ciw", peers.ciw_scq), ("SimPy", peers.simpy_scq):
        peer_s, stay_s = timed(lambda simulate=simulate: simulate(100_000, 0.7), 3)
        assert abs(stay_s / ours.mean - 1) < 0.25
        speeds[name] = 100_000 / peer_s
    ratio = 1e7 / ours_s / max(speeds.values())
    others = "; ".join(f"{name} {speed:,.0f}" for name, speed in speeds.items())
    measured = f"{ratio:,.0f}× ({10 / ours_s:.0f} million packets/s; {others})"
    return row("SCQ simulation", measured, "500×", ratio >= 500)


def stationary_laws() -> Row:
    """Ten thousand chains, beside QuantEcon in a loop."""
    matrices = ptq.transition_matrix(1000, np.linspace(8e5, 2e6, 10_000), 0).copy()
    ours_s, ours = timed(lambda: hsbnet.stationary_law(matrices), 15)
    peer_s, theirs = timed(lambda: [gth_solve(matrix) for matrix in matrices], 15)
    np.testing.assert_allclose(ours, theirs, rtol=1e-10)
    measured = f"{peer_s / ours_s:.1f}× ({ours_s * 1e3:.0f} ms; QuantEcon {peer_s * 1e3:.0f} ms)"
    return row("Stationary laws of 10,000 chains", measured, "2×", peer_s >= 2 * ours_s)


def one_drop(drop: int) -> dict[str, Any]:
    """Solve a default drop three ways. Its thresholds, which all three need, are not timed."""
    settings = hsbnet.Settings(time_limit_s=20)
    problem = hsbnet.Problem(hsbnet.drop_network(settings, drop=drop))
    hsbnet.solve(problem, "fast")
    fast_s, fast = timed(lambda: hsbnet.solve(problem, "fast"))
    best_s, best = timed(lambda: hsbnet.solve(problem, "optimal"))
    plain_s, plain = timed(lambda: plain_milp(problem))
    assert all(hsbnet.audit(found).valid for found in (fast, best, plain))
    return {
        "fast_s": fast_s,
        "best_s": best_s,
        "plain_s": plain_s,
        "gap": 100 * (1 - fast.throughput_msg_s / best.throughput_msg_s),
        "gap_to_bound": 100 * (1 - fast.throughput_msg_s / (best.upper_bound_msg_s or np.nan)),
        "serves": not fast.unserved or bool(best.unserved),
        "proven": best.details["proven"],
    }


def fast_method(drops: int) -> list[Row]:
    """`fast` beside `optimal` and the plain MILP."""
    found = pd.DataFrame(joblib.Parallel(2)(joblib.delayed(one_drop)(d) for d in range(drops)))
    ratio, times = (found.plain_s / found.fast_s).median(), found.median()
    speed = f"{ratio:.0f}× ({times.fast_s * 1e3:.0f} ms; plain MILP {times.plain_s:.1f} s)"
    gaps = {
        name: f"{how(found.gap):.3f}% ({how(found.gap_to_bound):.3f}% to its bound)"
        for name, how in (("mean", np.mean), ("worst", np.max))
    }
    proven = f"{found.proven.sum()} of {drops}; median {times.best_s:.2f} s"
    return [
        row(f"`fast`, 200 × 10, median of {drops} drops", speed, "50×", ratio >= 50),
        row("Its mean gap to `optimal`", gaps["mean"], "0.3%", found.gap.mean() <= 0.3),
        row("Its worst gap", gaps["worst"], "3%", found.gap.max() <= 3),
        row(
            "It serves everyone if `optimal` does",
            f"{found.serves.sum()} of {drops}",
            "99%",
            found.serves.mean() >= 0.99,
        ),
        ("`optimal` proves 0.01% within 20 s", proven, "", ""),
    ]


def python(*words: object, **variables: str) -> str:
    """Run Python in a new process, and return what it prints."""
    command = [sys.executable, *map(str, words)]
    return subprocess.check_output(command, env=os.environ | variables, text=True)


def start_up() -> list[Row]:
    """Whole commands, first with nothing compiled and then again."""
    help_s, _ = timed(lambda: python("-m", "hsbnet", "--help"), 9)
    rows = [row("`hsbnet --help`", f"{help_s:.2f} s", "0.3 s", help_s <= 0.3)]
    for command in "link --mode bit --bandwidth-hz 1e6 --sinr-db 0", "solve", "solve --method fast":
        with tempfile.TemporaryDirectory() as cache:
            words = "-m", "hsbnet", *command.split()
            first_s, later_s = (
                timed(lambda w=words, c=cache: python(*w, NUMBA_CACHE_DIR=c))[0] for _ in "12"
            )
        name = command.split(" --mode")[0]
        rows.append(
            (f"`hsbnet {name}`", f"{first_s:.1f} s with compiling, then {later_s:.1f} s", "", "")
        )
    return rows


def reproducing() -> list[Row]:
    """The paper's figures, and the whole book, at both qualities."""
    figures = ["--no-book", *(f"--figure={number}" for number in range(1, 10))]
    rows = []
    for work, words, target_s in (
        ("Table I and Figs. 3–9", figures, 300),
        ("The same with `--quick`", [*figures, "--quick"], 60),
        ("Every chapter, and the HTML", [], 600),
        ("The same with `--quick`", ["--quick"], None),
    ):
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "hsbnet", "reproduce", "--out", out, *words]
            took_s, peak_mb = timed(lambda command=command: peak_memory_mb(command))
        measured = f"{took_s:.0f} s, {peak_mb:,.0f} MB"
        if target_s:
            met = took_s <= target_s and peak_mb < 2000
            rows.append(row(work, measured, f"{target_s} s, 2 GB", met))
        else:
            rows.append((work, measured, "", ""))
    return rows


def peak_memory_mb(command: list[str]) -> float:
    """Run a command, and return the most memory that it and its children held at once."""
    process, peak_mb = psutil.Popen(command, stdout=subprocess.DEVNULL), 0.0
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = process, *process.children(recursive=True)
            peak_mb = max(peak_mb, sum(member.memory_info().rss for member in family) / 1e6)
        sleep(0.5)
    assert process.returncode == 0
    return peak_mb


def main(drops: int) -> None:
    """Run everything."""
    rows = [thresholds(), coding_queue(), stationary_laws(), *start_up(), *reproducing()]
    cases = [(1, 0), (10, 0), (100, 0), (100, 1), (100, 2)]
    sizes = pd.DataFrame([json.loads(python(HERE / "scale.py", *case)) for case in cases])
    worst = sizes[sizes.users == 20_000].max()[["total, s", "peak, MB", "gap, %"]]
    measured = "{:.0f} s, {:.0f} MB, gap {:.2f}%".format(*worst)
    met = bool((worst <= [30, 2000, 2]).all())
    city = row("`fast`, 20,000 × 1,000, worst of 3 drops", measured, "30 s, 2 GB, 2%", met)
    rows[3:3] = [*fast_method(drops), city]
    cells = sizes.map(lambda value: f"{value:,.0f}" if value >= 100 else f"{value:.3g}")
    header, *growth = cells.T.reset_index().to_numpy()
    report = (
        f"Measured on {os.cpu_count()} cores ({platform.machine()}, {platform.system()}), "
        f"Python {platform.python_version()}.\n\n"
        f"{markdown_table(['Work', 'Measured', 'Target', 'Met'], rows)}\n\n"
        f"Growth with size, from drop to audit:\n\n{markdown_table(header, growth)}\n"
    )
    print(report)
    (HERE.parent / "book" / "measured-speed.md").write_text(report, encoding="utf-8")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
