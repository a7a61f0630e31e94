"""Crowded networks, a channel with memory, and a search against the clock."""

from __future__ import annotations

from functools import partial

import numpy as np
from timing import Row, timed

import hsbnet
from hsbnet import Allocation, Problem, Settings, drop_network, solve
from hsbnet.methods.search import fast

WIDE_GAPS = Settings(interference_activity=0.02)
CROWDS = {
    "`interference_activity=0.02`": WIDE_GAPS,
    "`interference_activity=0.7`": Settings(interference_activity=0.7),
    "380 users and 5 stations": Settings(n_users=380, n_stations=5),
    "1,000 users and 40 stations at `interference_activity=0.02`": Settings(
        n_users=1000, n_stations=40, radius_m=600, interference_activity=0.02
    ),
}
DROPS = range(100, 140)  # The search was tuned on earlier ones.


def crowds() -> list[Row]:
    """The gap that `fast` reports where not everyone fits."""
    solve(drop_network(Settings(interference_activity=0.7)), "fast")  # This compiles.
    rows = []
    for name, settings in CROWDS.items():
        runs = [timed(partial(solve, drop_network(settings, drop=k), "fast")) for k in DROPS]
        assert all(hsbnet.audit(plan).valid for _, plan in runs)
        gaps = [plan.gap for _, plan in runs]
        more = max(plan.details["most_served"] - len(plan.link) for _, plan in runs)
        measured = (
            f"gap: median {np.median(gaps):.1%}, worst {max(gaps):.1%}; at most {more} more users "
            f"could be served; at most {max(took_s for took_s, _ in runs):.1f} s"
        )
        rows.append((f"`fast`, {name}, {len(DROPS)} drops", measured))
        if settings == WIDE_GAPS:
            rows.append(_longer_search([plan for _, plan in runs]))
    return rows


def _longer_search(plans: list[Allocation], count: int = 5, effort: int = 8) -> Row:
    """Whether the answer or the bound gives way, when the widest gaps get much more work."""
    changes = []
    for plan in sorted(plans, key=lambda plan: -plan.gap)[:count]:
        longer = fast.search(Problem(plan.network), deadline=np.inf, extra_effort=effort)
        more = len(longer.chosen) - len(plan.link)
        gain = f"{more} more served" if more else f"{longer.value / plan.throughput_msg_s - 1:+.1%}"
        changes.append(f"{plan.gap:.0%} to {1 - longer.value / longer.bound:.0%} (answer {gain})")
    return f"Its {count} widest gaps, after {effort} times the work", "; ".join(changes)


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
