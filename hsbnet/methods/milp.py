"""P1 as a mixed-integer linear program, solved by HiGHS through CVXPY.

Each option has a binary, and spare bandwidth that it may take only if it is chosen. A concave
objective is replaced by tangents, which lie above it, so the solver's bound stays valid.
"""

from __future__ import annotations

import time
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from hsbnet.arrays import Floats, Ints, best_in_group
from hsbnet.methods import bandwidth, utility
from hsbnet.methods.bandwidth import membership
from hsbnet.network.problem import Problem

GAP = 1e-4


def serve_most(problem: Problem, chosen: Ints, limit_s: float) -> tuple[Ints, int]:
    """Return choices that serve as many as could be found, and a bound on that number."""
    o = problem.options
    links, link = np.unique(problem.link, return_inverse=True)
    narrower = best_in_group(-o.threshold_hz, link, len(links))  # Only width matters here.
    take = cp.Variable(len(narrower), boolean=True)
    start = narrower[link[chosen]]
    found, bound = _run(problem, narrower, take, 0, cp.sum(take), [], start, limit_s, 0)
    most_served = int(min(bound + 1e-6, o.n_servable))
    return (found if len(found) > len(chosen) else chosen), most_served


def maximise(
    problem: Problem,
    kept: Ints,
    most_spare_hz: Floats,
    n_served: int,
    best: Ints,
    deadline: float,
    alpha: float = 0,
) -> tuple[Ints, float]:
    """Improve on the choices `best` among the `kept` options. Return them, with a bound."""
    o, curves = problem.options, problem.curves[kept]
    least_hz, budget_hz = o.threshold_hz[kept], o.budget_hz[o.station[kept]]
    most_spare_hz = np.minimum(most_spare_hz, budget_hz - least_hz)
    take, spare_mhz = cp.Variable(len(kept), boolean=True), cp.Variable(len(kept), nonneg=True)
    rules = [spare_mhz <= cp.multiply(most_spare_hz / 1e6, take)]
    if n_served == len(served := np.unique(o.user)):
        rules.append(membership(o.user[kept], o.n_users)[served] @ take == 1)
    else:
        rules.append(cp.sum(take) >= n_served)
    unit = 1e3 ** (1 - alpha)  # The solver sees kmsg/s and MHz.

    def line(index: Ints, at_hz: Floats) -> Any:
        value, slope = utility.tangent(curves[index], at_hz, alpha)
        base = cp.multiply((value + slope * (least_hz[index] - at_hz)) / unit, take[index])
        return base + cp.multiply(slope * 1e6 / unit, spare_mhz[index])

    everything, linear = np.arange(len(kept)), curves.b2m.linear and alpha == 0
    worth = line(everything, least_hz)
    if not linear:
        worth, first_tangent = cp.Variable(len(kept)), worth
        rules.append(worth <= first_tangent)
        curved = everything[curves.semantic | (alpha > 0)]
        for at_hz in np.geomspace(least_hz, least_hz + most_spare_hz, 8)[1:] if len(curved) else ():
            rules.append(worth[curved] <= line(curved, at_hz[curved]))

    bound, best_value = np.inf, utility.total(problem, best, alpha)
    gap = GAP * (0.8 if linear else 0.4)  # The rest is left for rounding, and for the tangents.
    while (left_s := deadline - time.monotonic()) > 0:
        found, proven = _run(
            problem, kept, take, spare_mhz, cp.sum(worth), rules, best, left_s, gap
        )
        bound = min(bound, proven * unit)
        if len(found) < n_served:
            break
        value = utility.total(problem, found, alpha)
        if (len(found), value) > (len(best), best_value):
            best, best_value = found, value
        yardstick = max(utility.stake(best_value, n_served, alpha), abs(best_value))
        cut_short = proven - worth.value.sum() > GAP * abs(proven)  # by a limit on time or nodes
        if linear or cut_short or bound - best_value <= GAP * yardstick:
            break
        index = np.searchsorted(kept, found)  # Touch the curves where the tangents were too kind.
        taken_hz = least_hz[index] + 1e6 * spare_mhz.value[index]
        for at_hz in taken_hz, bandwidth.split(problem, found, alpha):
            rules.append(worth[index] <= line(index, at_hz))
    return best, bound


def _run(
    problem: Problem,
    kept: Ints,
    take: Any,
    spare_mhz: Any,
    objective: Any,
    rules: list[Any],
    start: Ints,
    limit_s: float,
    gap: float,
) -> tuple[Ints, float]:
    """Maximise under (16a) and (16b). Return the options taken, if any, and the solver's bound."""
    o, n_stations = problem.options, len(problem.options.budget_hz)
    used_mhz = cp.multiply(o.threshold_hz[kept] / 1e6, take) + spare_mhz
    forced = cp.Parameter(len(kept))
    shared = [
        membership(o.user[kept], o.n_users) @ take <= 1,
        membership(o.station[kept], n_stations) @ used_mhz <= o.budget_hz / 1e6,
        take >= forced,
    ]
    program = cp.Problem(cp.Maximize(objective), shared + rules)
    # CVXPY starts HiGHS only from its own last answer, so it first solves with `start` imposed.
    for imposed in [start, start[:0]] if len(start) else [start]:
        forced.value = np.isin(kept, imposed).astype(float)
        limits = {"time_limit": limit_s, "mip_rel_gap": gap, "mip_abs_gap": 0.0}
        limits["mip_max_nodes"] = problem.network.settings.node_limit
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # A limit was reached.
            program.solve(
                solver=cp.HIGHS, warm_start=True, mip_feasibility_tolerance=1e-8, **limits
            )
    if take.value is None:
        return kept[:0], np.inf
    found = kept[take.value > 0.5]
    load_hz = o.load_hz(found)
    sound = (load_hz <= o.budget_hz * (1 + 1e-10)).all() and len(set(o.user[found])) == len(found)
    return (found if sound else kept[:0]), -program.solver_stats.extra_stats.mip_dual_bound
