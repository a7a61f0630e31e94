"""P1 as a mixed-integer linear program, solved by HiGHS.

Each option has a binary, and spare bandwidth that it may take only if it is chosen. A concave
objective is replaced by tangents, which lie above it, so the solver's bound stays valid. Its
numbers are rounded in the options' favour, so it is the same program on every machine.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hsbnet.arrays import Floats, Ints, best_in_group
from hsbnet.jit import clock_s
from hsbnet.methods import bandwidth, highs, utility
from hsbnet.methods.annealing import improves
from hsbnet.methods.bandwidth import membership
from hsbnet.network.problem import Problem
from hsbnet.ties import rounded, rounded_down, rounded_up

GAP = 1e-4


def serve_most(problem: Problem, chosen: Ints, limit_s: float) -> tuple[Ints, int]:
    """Return choices that serve as many as could be found, and a bound on that number."""
    o = problem.options
    links, link = np.unique(problem.link, return_inverse=True)
    narrower = best_in_group(-o.threshold_hz, link, len(links))  # Only width matters here.
    n, nothing = len(narrower), np.zeros(len(narrower))
    program = _Program(problem, narrower, nothing, np.append(np.ones(n), nothing), [])
    found, _, bound = program.run(narrower[link[chosen]], clock_s() + limit_s, 0)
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
    least_hz, budget_hz = rounded_down(o.threshold_hz[kept]), o.budget_hz[o.station[kept]]
    most_spare_hz = np.minimum(rounded_up(most_spare_hz), budget_hz - least_hz)
    n, unit = len(kept), float(rounded(1e3 ** (1 - alpha)))  # The solver sees kmsg/s and MHz.
    everything, linear = np.arange(n), curves.b2m.linear and alpha == 0

    def line(index: Ints, at_hz: Floats) -> tuple[Floats, Floats]:
        at_hz = rounded(at_hz)
        value, slope = rounded_up(utility.tangent(curves[index], at_hz, alpha))
        return (value + slope * (least_hz[index] - at_hz)) / unit, slope * 1e6 / unit

    def under_tangent(index: Ints, at_hz: Floats) -> None:
        terms = *line(index, at_hz), -np.ones(len(index))
        program.rules.append((program.rows(index, *terms), 0, np.inf))

    gains = np.concatenate(line(everything, least_hz) if linear else [np.zeros(2 * n), np.ones(n)])
    program = _Program(problem, kept, most_spare_hz / 1e6, gains, [])
    if n_served == len(served := np.unique(o.user)):
        program.rules.append((program.widen(membership(o.user[kept], o.n_users)[served]), 1, 1))
    else:
        program.rules.append((program.widen(np.ones((1, n))), n_served, np.inf))
    if not linear:
        under_tangent(everything, least_hz)
        curved = everything[curves.semantic | (alpha > 0)]
        for at_hz in np.geomspace(least_hz, least_hz + most_spare_hz, 8)[1:] if len(curved) else ():
            under_tangent(curved, at_hz[curved])

    bound, best_value = np.inf, utility.total(problem, best, alpha)
    gap = GAP * (0.8 if linear else 0.4)  # The rest is left for rounding, and for the tangents.
    while clock_s() < deadline:
        found, point, proven = program.run(best, deadline, gap)
        bound = min(bound, proven * unit)
        if point is None or len(found) < n_served:
            break
        value = utility.total(problem, found, alpha)
        if improves(len(found), value, len(best), best_value):
            best, best_value = found, value
        yardstick = max(utility.stake(best_value, n_served, alpha), abs(best_value))
        cut_short = proven - gains @ point > GAP * abs(proven)  # by a limit on time or nodes
        if linear or cut_short or bound - best_value <= GAP * yardstick:
            break
        index = np.searchsorted(kept, found)  # Touch the curves where the tangents were too kind.
        taken_hz = least_hz[index] + 1e6 * point[n + index]
        for at_hz in taken_hz, bandwidth.split(problem, found, alpha):
            under_tangent(index, at_hz)
    return best, bound


class _Program(NamedTuple):
    """Its variables are each kept option's binary, then its spare, and then perhaps its worth."""

    problem: Problem
    kept: Ints
    most_spare_mhz: Floats
    gains: Floats
    rules: list[highs.Rule]

    def widen(self, matrix: Any) -> Any:
        """Give a matrix over the first variables a column for each of them."""
        rows = sparse.csr_array(matrix, copy=True)
        rows.resize((rows.shape[0], len(self.gains)))
        return rows

    def rows(self, index: Ints, *terms: Floats) -> Any:
        """Return a row for each option in `index`, with these factors on its own variables."""
        columns = np.concatenate([k * len(self.kept) + index for k in range(len(terms))])
        places = np.tile(np.arange(len(index)), len(terms)), columns
        return sparse.csr_array((np.concatenate(terms), places), (len(index), len(self.gains)))

    def run(self, start: Ints, deadline: float, gap: float) -> tuple[Ints, Floats | None, float]:
        """Maximise under (16a) and (16b). Return the options taken, all variables, and a bound."""
        o, kept, n = self.problem.options, self.kept, len(self.kept)
        each, ones = np.arange(n), np.ones(n)
        used_mhz = self.rows(each, rounded_down(o.threshold_hz[kept]) / 1e6, ones)
        shared: list[highs.Rule] = [
            (self.widen(membership(o.user[kept], o.n_users)), -np.inf, 1),
            (membership(o.station[kept], len(o.budget_hz)) @ used_mhz, -np.inf, o.budget_hz / 1e6),
            (self.rows(each, self.most_spare_mhz, -ones), 0, np.inf),
        ]
        free = np.full(len(self.gains) - 2 * n, np.inf)
        point, bound = highs.maximise(
            self.gains,
            np.concatenate([np.zeros(2 * n), -free]),
            np.concatenate([ones, self.most_spare_mhz, free]),
            n,
            shared + self.rules,
            np.isin(kept, start).astype(float) if len(start) else None,
            deadline,
            mip_rel_gap=gap,
            mip_abs_gap=0.0,
            mip_max_nodes=self.problem.network.settings.node_limit,
            mip_feasibility_tolerance=1e-8,
        )
        found = kept[:0] if point is None else kept[point[:n] > 0.5]
        fits = (o.load_hz(found) <= o.room_hz).all()
        return (found if fits and len(set(o.user[found])) == len(found) else kept[:0]), point, bound
