"""The paper's four benchmarks: the strongest station, a rule for the mode, a rule for bandwidth.

The paper does not say whether they heed (16c)-(16e). With `benchmark_limits="ignored"` they do not,
so audit them before comparing. With "reserved" they admit the narrowest thresholds first, and
share out only the spare.
"""

from __future__ import annotations

import numpy as np

from hsbnet.arrays import Bools, Floats, Ints, sum_in_group
from hsbnet.methods import bandwidth, greedy
from hsbnet.network.allocation import Allocation
from hsbnet.network.drop import Network
from hsbnet.network.problem import Problem
from hsbnet.ties import TIE, exceeds

__all__ = ["water_filling_shares"]


def allocate(problem: Problem, method: str) -> Allocation:
    """Associate by highest SINR, choose modes by MS-I or MS-II, and split by BA-I or BA-II."""
    network = problem.network
    link = network.strongest_link()
    link = link[link >= 0]
    semantic = _modes(network, link, method)
    if network.settings.benchmark_limits == "reserved":
        return _reserve_thresholds(problem, link, semantic, method)
    station, share = network.links["station"][link], _shares(network, link, method)
    total = sum_in_group(share, station, network.n_stations)
    bandwidth_hz = network.stations["bandwidth_hz"][station] * share / total[station]
    served = bandwidth_hz > 0
    return Allocation(network, method, link[served], semantic[served], bandwidth_hz[served])


def _modes(network: Network, link: Ints, method: str) -> Bools:
    """Return who uses SemCom: by MS-I those of high τ, and by MS-II those of low SINR."""
    if method.startswith("ms1"):
        return network.traffic(link).tau > network.settings.ms1_tau
    sinr = 10 ** (network.links["sinr_db"][link] / 10)
    return ~exceeds(sinr, 10 ** (network.settings.ms2_sinr_db / 10))


def _shares(network: Network, link: Ints, method: str) -> Floats:
    """Return each link's claim on its station: by BA-I water-filling, and by BA-II all alike."""
    if method.endswith("ba1"):
        return water_filling_shares(network.links["sinr_db"][link], network.links["station"][link])
    return np.ones(len(link))


def _reserve_thresholds(problem: Problem, link: Ints, semantic: Bools, method: str) -> Allocation:
    wanted = np.zeros((len(problem.network.links["user"]), 2), bool)  # by link and by mode
    wanted[link, semantic.astype(int)] = True
    offered = np.flatnonzero(wanted[problem.link, problem.curves.semantic.astype(int)])
    chosen = offered[greedy.choose(problem.options[offered])]
    share = _shares(problem.network, problem.link[chosen], method)
    return Allocation.from_options(
        problem, method, chosen, bandwidth.hand_out(problem, chosen, share)
    )


def water_filling_shares(sinr_db: Floats, station: Ints) -> Floats:
    """Return max(level - 1/SINR, 0), with each station's level set so that they average 1."""
    floor = 10 ** (-sinr_db / 10)
    water = np.bincount(station)
    wet = np.ones(len(floor), bool)
    while True:  # Users above the level are dropped, which lowers it, until it settles.
        n_wet = np.bincount(station[wet], minlength=len(water))[station]
        level = (water + sum_in_group(floor * wet, station, len(water)))[station] / n_wet
        dry = wet & (level - floor < TIE)  # The shares are of the order of 1.
        if not dry.any():
            return np.where(wet, level - floor, 0)
        wet &= ~dry
