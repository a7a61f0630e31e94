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

_TINY = 1e-30  # keeps a claim above zero, so that shares of it are defined


def membership(group: Ints, n_groups: int) -> Any:
    """Return the sparse matrix that sums a vector's entries by group."""
    n = len(group)
    return sparse.csr_array((np.ones(n), (group, np.arange(n))), shape=(n_groups, n))


def split(problem: Problem, chosen: Ints, alpha: float = 0) -> Floats:
    """Solve P1.3 by the quickest exact route."""
    b2m = problem.curves.b2m
    if b2m.linear or (b2m.knee_bit_s is not None and alpha == 0):
        return split_in_closed_form(problem, chosen, alpha)
    return split_by_cvxpy(problem, chosen, alpha)


def split_in_closed_form(problem: Problem, chosen: Ints, alpha: float = 0) -> Floats:
    """Solve P1.3 for a linear or a capped B2M function.

    Spare bandwidth goes to the link with the most msg/s per Hz, or on a tie to the first. If that
    link reaches its ceiling, the rest goes to the next best, and so on. A positive `alpha` asks
    for alpha-fair shares instead, and needs a linear function.
    """
    options, curves = problem.options, problem.curves[chosen]
    station, threshold_hz = options.station[chosen], options.threshold_hz[chosen]
    slope = curves.slope(threshold_hz)
    if alpha:
        return _fair_shares(options.budget_hz, station, threshold_hz, slope, alpha)

    spare_hz = _spare_hz(problem, chosen)[station]
    can_use_hz = np.clip(curves.knee_hz - threshold_hz, 0, spare_hz)
    order = np.lexsort((-rounded(slope), station))  # Station by station, the best link first.
    used_ahead_hz = np.empty(len(chosen))
    used_ahead_hz[order] = _sum_ahead(can_use_hz[order], station[order])
    extra_hz = np.clip(spare_hz - used_ahead_hz, 0, can_use_hz)
    # (31a) hands out the whole budget, so what nobody can use is shared evenly.
    n_stations = len(options.budget_hz)
    unused_hz = spare_hz - sum_in_group(extra_hz, station, n_stations)[station]
    return threshold_hz + extra_hz + np.maximum(unused_hz, 0) / np.bincount(station)[station]


def _sum_ahead(values: Floats, station: Ints) -> Floats:
    """Return the sum of the earlier values at the same station. Entries are sorted by station."""
    place = np.arange(len(station)) - np.searchsorted(station, station)
    # A row for each station, because one running sum over a city would lose the last digits.
    rows = np.zeros((station.max(initial=0) + 1, place.max(initial=0) + 2))
    rows[station, place + 1] = values
    return rows.cumsum(axis=1)[station, place]


def _fair_shares(
    budget_hz: Floats, station: Ints, threshold_hz: Floats, slope: Floats, alpha: float
) -> Floats:
    """Give each link a share in proportion to slope^(1/alpha - 1), but at least its threshold."""
    n_stations, slope = len(budget_hz), np.maximum(slope, _TINY)
    steepest = slope[best_in_group(slope, station, n_stations)[station]]
    weight = (slope / steepest) ** (1 / alpha - 1)
    free = np.ones(len(station), bool)
    while True:  # Links whose share is too small are pinned, which shrinks the other shares.
        pool_hz = budget_hz - sum_in_group(threshold_hz * ~free, station, n_stations)
        weights = np.maximum(sum_in_group(weight * free, station, n_stations), 1e-300)
        share_hz = pool_hz[station] * (weight * free / weights[station])
        if (share_hz[free] >= threshold_hz[free]).all():
            return np.where(free, share_hz, threshold_hz)
        free &= share_hz >= threshold_hz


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
        # `hand_out` restores exact feasibility, so the last digits do not matter.
        warnings.filterwarnings("ignore", "Solution may be inaccurate|Power atom")
        program.solve(solver=cp.HIGHS if program.objective.expr.is_pwl() else cp.CLARABEL)
    if spare_mhz.value is None:
        raise RuntimeError(f"CVXPY could not solve P1.3: {program.status}")
    return hand_out(problem, chosen, np.maximum(spare_mhz.value, _TINY))


def _spare_hz(problem: Problem, chosen: Ints) -> Floats:
    return np.maximum(problem.options.budget_hz - problem.options.load_hz(chosen), 0)


def hand_out(problem: Problem, chosen: Ints, claim: Floats | Ints) -> Floats:
    """Give each link its threshold, and the spare in proportion to its claim: (31a)-(31c)."""
    station, spare_hz = problem.options.station[chosen], _spare_hz(problem, chosen)
    share = claim / sum_in_group(claim, station, len(spare_hz))[station]
    return problem.options.threshold_hz[chosen] + share * spare_hz[station]
