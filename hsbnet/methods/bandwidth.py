"""P1.3, equation (31): share out each station's bandwidth, given who is served and how."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from hsbnet.arrays import Floats, Ints, best_in_group, sum_in_group
from hsbnet.network.problem import Problem
from hsbnet.ties import rounded

__all__ = ["split_by_cvxpy", "split_in_closed_form"]


def membership(group: Ints, n_groups: int) -> Any:
    """Return the sparse matrix that sums a vector's entries by group."""
    n = len(group)
    return sparse.csr_array((np.ones(n), (group, np.arange(n))), shape=(n_groups, n))


def split(problem: Problem, chosen: Ints, alpha: float = 0) -> Floats:
    """Solve P1.3 by the quickest exact route."""
    linear = problem.curves.b2m.linear
    return (split_in_closed_form if linear else split_by_cvxpy)(problem, chosen, alpha)


def split_in_closed_form(problem: Problem, chosen: Ints, alpha: float = 0) -> Floats:
    """Solve P1.3 for a linear B2M: all spare bandwidth goes to the link with most msg/s per Hz.

    On a tie that is the first. With a positive `alpha`, each link gets its threshold or, if that
    is more, a share in proportion to its slope to the power 1/alpha - 1.
    """
    o = problem.options
    station, least_hz, n_stations = o.station[chosen], o.threshold_hz[chosen], len(o.budget_hz)
    slope = np.maximum(problem.curves[chosen].slope(least_hz), 1e-30)
    best = best_in_group(slope, station, n_stations)
    if alpha == 0:
        return _hand_out(problem, chosen, np.bincount(best[best >= 0], minlength=len(chosen)))
    weight, free = (slope / slope[best[station]]) ** (1 / alpha - 1), np.ones(len(chosen), bool)
    while True:  # Links whose share is too small are pinned, which shrinks the other shares.
        pool_hz = o.budget_hz - sum_in_group(least_hz * ~free, station, n_stations)
        weights = np.maximum(sum_in_group(weight * free, station, n_stations), 1e-300)
        share_hz = pool_hz[station] * (weight * free / weights[station])
        if (share_hz[free] >= least_hz[free]).all():
            return np.where(free, share_hz, least_hz)
        free &= share_hz >= least_hz


def split_by_cvxpy(problem: Problem, chosen: Ints, alpha: float = 0) -> Floats:
    """Solve P1.3 for any concave B2M. A positive `alpha` maximises alpha-fair utility instead."""
    import cvxpy as cp

    if not len(chosen):
        return np.zeros(0)
    options, curves = problem.options, problem.curves[chosen].rounded()
    spare_mhz = cp.Variable(len(chosen), nonneg=True)
    rate = curves.expression(rounded(options.threshold_hz[chosen]) / 1e6 + spare_mhz)
    if alpha == 1:
        rate = cp.log(rate)
    elif alpha:
        rate = cp.power(rate, 1 - alpha) / (1 - alpha)
    occupied, station = np.unique(options.station[chosen], return_inverse=True)
    available_hz = np.maximum(options.budget_hz - rounded(options.load_hz(chosen)), 0)
    available_mhz = available_hz[occupied] / 1e6
    program = cp.Problem(
        cp.Maximize(cp.sum(rate)), [membership(station, len(occupied)) @ spare_mhz == available_mhz]
    )
    with warnings.catch_warnings():
        # `_hand_out` restores exact feasibility, so the last digits do not matter.
        warnings.filterwarnings("ignore", "Solution may be inaccurate|Power atom")
        program.solve(solver=cp.HIGHS if program.objective.expr.is_pwl() else cp.CLARABEL)
    if spare_mhz.value is None:
        raise RuntimeError(f"CVXPY could not solve P1.3: {program.status}")
    return _hand_out(problem, chosen, np.maximum(spare_mhz.value, 1e-30))


def _spare_hz(problem: Problem, chosen: Ints) -> Floats:
    return np.maximum(problem.options.budget_hz - problem.options.load_hz(chosen), 0)


def _hand_out(problem: Problem, chosen: Ints, claim: Floats | Ints) -> Floats:
    """Give each link its threshold, and the spare in proportion to its claim: (31a)-(31c)."""
    station, spare_hz = problem.options.station[chosen], _spare_hz(problem, chosen)
    share = claim / sum_in_group(claim, station, len(spare_hz))[station]
    return problem.options.threshold_hz[chosen] + share * spare_hz[station]
