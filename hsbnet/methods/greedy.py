"""A baseline that honours the limits: take the narrowest options first, while they fit."""

from __future__ import annotations

import numpy as np

from hsbnet.methods import bandwidth
from hsbnet.network.allocation import Allocation
from hsbnet.network.problem import Problem


def allocate(problem: Problem, method: str) -> Allocation:
    """Give each user the narrowest option that still fits, and then solve P1.3."""
    options, taken = problem.options, {}
    left_hz, order = options.budget_hz.tolist(), np.argsort(options.threshold_hz, kind="stable")
    columns = order, options.user[order], options.station[order], options.threshold_hz[order]
    for option, user, station, need_hz in zip(*(c.tolist() for c in columns), strict=True):
        if user not in taken and need_hz <= left_hz[station]:
            taken[user] = option
            left_hz[station] -= need_hz
    chosen = np.array(sorted(taken.values()), dtype=np.int64)
    return Allocation.from_options(problem, method, chosen, bandwidth.split(problem, chosen))
