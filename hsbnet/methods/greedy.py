"""A baseline that honours the limits: take the narrowest options first, while they fit."""

from __future__ import annotations

import numpy as np

from hsbnet.arrays import Ints
from hsbnet.methods import bandwidth
from hsbnet.network.allocation import Allocation
from hsbnet.network.problem import Options, Problem
from hsbnet.ties import rounded


def allocate(problem: Problem, method: str) -> Allocation:
    """Give each user the narrowest option that still fits, and then solve P1.3."""
    chosen = choose(problem.options)
    return Allocation.from_options(problem, method, chosen, bandwidth.split(problem, chosen))


def choose(options: Options) -> Ints:
    """Return the options that the rule takes. Of equally narrow ones, the first listed leads."""
    taken = {}
    left_hz = options.room_hz.tolist()
    order = np.argsort(rounded(options.threshold_hz), kind="stable")
    users, stations = options.user.tolist(), options.station.tolist()  # Lists index faster.
    needs_hz = options.threshold_hz.tolist()
    for option in order.tolist():
        user, station, need_hz = users[option], stations[option], needs_hz[option]
        if user not in taken and need_hz <= left_hz[station]:
            taken[user] = option
            left_hz[station] -= need_hz
    return np.array(sorted(taken.values()), dtype=np.int64)
