"""The paper's four benchmarks. They ignore (16c)-(16e), so audit them before comparing."""

from __future__ import annotations

import numpy as np

from hsbnet.arrays import Floats, Ints, sum_in_group
from hsbnet.network.allocation import Allocation
from hsbnet.network.problem import Problem
from hsbnet.ties import TIE, exceeds

__all__ = ["water_filling_shares"]


def allocate(problem: Problem, method: str) -> Allocation:
    """Associate by highest SINR, choose modes by MS-I or MS-II, and split by BA-I or BA-II."""
    network, settings = problem.network, problem.network.settings
    link = network.strongest_link()
    link = link[link >= 0]
    station, sinr_db = network.links["station"][link], network.links["sinr_db"][link]
    if method.startswith("ms1"):
        semantic = network.traffic(link).tau > settings.ms1_tau
    else:
        semantic = ~exceeds(10 ** (sinr_db / 10), 10 ** (settings.ms2_sinr_db / 10))
    share = water_filling_shares(sinr_db, station) if method.endswith("ba1") else np.ones(len(link))
    total = sum_in_group(share, station, network.n_stations)
    bandwidth_hz = network.stations["bandwidth_hz"][station] * share / total[station]
    served = bandwidth_hz > 0
    return Allocation(network, method, link[served], semantic[served], bandwidth_hz[served])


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
