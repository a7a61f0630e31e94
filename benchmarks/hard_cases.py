"""Crowded networks, a channel with memory, and a search against the clock."""

from __future__ import annotations

from functools import partial

import numpy as np
from timing import Row, timed

import hsbnet
from hsbnet import Problem, Settings, drop_network, solve
from hsbnet.methods.search import fast

CROWDS = {
    "`interference_activity=0.02`": Settings(interference_activity=0.02),
    "`interference_activity=0.7`": Settings(interference_activity=0.7),
    "380 users and 5 stations": Settings(n_users=380, n_stations=5),
    "1,000 users and 40 stations at `interference_activity=0.02`": Settings(
        n_users=1000, n_stations=40, radius_m=600, interference_activity=0.02
    ),
}


def crowds(drops: int = 20) -> list[Row]:
    """The gap that `fast` reports where not everyone fits."""
    solve(drop_network(Settings(interference_activity=0.7)), "fast")  # This compiles.
    rows = []
    for name, settings in CROWDS.items():
        runs = [timed(partial(solve, drop_network(settings, drop=k), "fast")) for k in range(drops)]
        assert all(hsbnet.audit(plan).valid for _, plan in runs)
        gaps = [plan.gap for _, plan in runs]
        more = max(plan.details["most_served"] - len(plan.link) for _, plan in runs)
        measured = (
            f"gap: median {np.median(gaps):.1%}, worst {max(gaps):.1%}; at most {more} more users "
            f"could be served; at most {max(took_s for took_s, _ in runs):.1f} s"
        )
        rows.append((f"`fast`, {name}, {drops} drops", measured))
    return rows


def wide_gaps(drops: int = 20, effort: int = 12) -> Row:
    """Whether the answer or the bound gives way, when a wide gap gets much more work."""
    crowded, changes = Settings(interference_activity=0.02, time_limit_s=1e6), []
    for drop in range(drops):
        problem = Problem(drop_network(crowded, drop=drop))
        usual = fast.search(problem)
        if usual.value < 0.95 * usual.bound:
            longer = fast.search(problem, extra_effort=effort)
            assert len(longer.chosen) == len(usual.chosen)
            changes.append(
                f"answer {longer.value / usual.value - 1:+.1%}, "
                f"bound {longer.bound / usual.bound - 1:+.1%}, "
                f"gap left {1 - longer.value / longer.bound:.1%}"
            )
    work = f"Each gap above 5% at `interference_activity=0.02`, after {effort} times the work"
    return work, "; ".join(changes)


def memory() -> list[Row]:
    """A default drop with memory, beside the same drop without."""

    def costs_s(r: float) -> tuple[float, float, float]:
        networks = (drop_network(Settings(sinr_correlation=r), drop=k) for k in range(6))
        first_s, _ = timed(lambda: solve(next(networks), "fast"))
        later_s, plan = timed(lambda: solve(next(networks), "fast"), 5)
        audit_s, report = timed(partial(hsbnet.audit, plan))
        assert report.valid
        return first_s, later_s, audit_s

    _, plain_s, plain_audit_s = costs_s(0)
    rows = []
    for r in 0.9, 0.9999:
        first_s, later_s, audit_s = costs_s(r)
        measured = (
            f"first drop {first_s:.1f} s; later drops {later_s / plain_s:.1f}× the memoryless "
            f"({later_s * 1e3:.0f} ms); an audit {audit_s / plain_audit_s:,.0f}× ({audit_s:.1f} s)"
        )
        rows.append((f"`fast`, `sinr_correlation={r}`", measured))
    return rows


def time_limit() -> list[Row]:
    """A large network under a short limit."""
    network = drop_network(Settings(n_users=3000, n_stations=60, radius_m=700, time_limit_s=2))
    times = [
        f"`{m}` {timed(partial(solve, network, m))[0]:.1f} s" for m in ("fast", "fair", "optimal")
    ]
    return [("3,000 × 60 with `time_limit_s=2`", ", ".join(times))]
