"""Fit one reading to Fig. 6, and judge it on other drops: steps 2 and 3 of the protocol."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from hsbnet.arrays import Floats
from hsbnet.checks.statistics import estimate, median_estimate
from hsbnet.companion import calibration, claims
from hsbnet.companion import quotations as quoted
from hsbnet.companion.study import protocol
from hsbnet.companion.study.protocol import Reading
from hsbnet.link.thresholds import qos_bandwidth_hz
from hsbnet.methods import PAPER_METHODS, solve
from hsbnet.methods.pricing import shortfall
from hsbnet.network.drop import drop_network
from hsbnet.network.problem import Problem
from hsbnet.settings import Settings

_PRICE_SETTINGS = "step_size", "initial_price", "iterations"


def fig6_numbers(readings: Sequence[Reading], drop: int) -> Floats:
    """Return one drop's version of the four quoted numbers: (readings, activities, slopes, 4).

    The readings may differ in their price loop only, and so share their thresholds.
    """
    activities, slopes = protocol.activities(readings[0]), protocol.SLOPES
    loops = [protocol.settings_of(reading, 0, slopes[0]) for reading in readings]
    counts = *quoted.FIG6_LEVEL_MSG_S, quoted.FIG6_STATIONS
    numbers = np.empty((len(readings), len(activities), len(slopes), 4))
    for (a, activity), (column, count) in itertools.product(
        enumerate(activities), enumerate(counts)
    ):
        settings = loops[0].replace(interference_activity=activity, n_stations=count)
        network = Problem(drop_network(settings, protocol.FIT_SEED, drop), closed_form=True)
        for s, slope in enumerate(slopes):
            problem = network.with_slope(slope)
            ours = [[solve(_with_loop(problem, loop)).throughput_msg_s] for loop in loops]
            if count == quoted.FIG6_STATIONS:
                others = [solve(problem, m).throughput_msg_s for m in quoted.FIG6_LEAD_MSG_S]
                numbers[:, a, s, column:] = np.subtract(ours, others)
            else:
                numbers[:, a, s, [column]] = ours
    return numbers


def _with_loop(problem: Problem, loop: Settings) -> Problem:
    settings = replace(problem.network.settings, **{n: getattr(loop, n) for n in _PRICE_SETTINGS})
    _ = problem.options  # Computed before the copy, so that all copies share it.
    twin = copy.copy(problem)
    vars(twin)["network"] = replace(problem.network, settings=settings)
    return twin


def fits(reading: Reading, numbers: Floats) -> list[dict[str, Any]]:
    """Return the best fit, and then the bootstrap fits at the ends of the two 95% intervals."""
    axes = protocol.activities(reading), protocol.SLOPES
    activity, slope, values = calibration.fit(*axes, numbers)
    rng, n = np.random.default_rng(protocol.FIT_SEED), protocol.BOOTSTRAPS
    refits = [calibration.fit(*axes, rng.choice(numbers, len(numbers)))[:2] for _ in range(n)]
    points, tail = {"fit": (activity, slope)}, round(0.025 * n)
    for name, order in ("activity", sorted(refits)), ("slope", sorted(refits, key=lambda p: p[1])):
        points |= {f"low {name}": order[tail], f"high {name}": order[-1 - tail]}
    miss_kmsg_s = float(calibration.misfit(values)) / 1e3
    return [
        {**reading, "at": at, "activity": float(f"{a:.2g}"), "slope": float(f"{s:.3g}")}
        | {"fit_miss_kmsg_s": miss_kmsg_s}
        for at, (a, s) in points.items()
    ]


def judge(settings: Settings) -> dict[str, Any]:
    """Return every verdict of Figs. 6 to 9, the scores, and the shortfalls, as one table row."""
    problems = _problems(settings)
    plans = {m: [solve(p, m) for p in problems] for m in (*PAPER_METHODS, "greedy")}
    rates = {m: np.array([plan.user_rates_msg_s for plan in plans[m]]) for m in plans}
    found = {claim.key: claim for claim in _claims(settings, rates)}

    fig6_msg_s = 1e3 * np.array([found[key].value.mean for key in ("6c", "6d", "6e", "6f")])
    fig7 = np.array([found[key].value.mean for key in ("7c", "7d", "7e")])
    fig7_quoted = quoted.FIG7_LEVEL_MSG_S / 1e3, *quoted.FIG7_RATIO.values()
    row: dict[str, Any] = {
        "fig6_miss_kmsg_s": calibration.misfit(fig6_msg_s) / 1e3,
        "fig7_miss": np.abs(fig7 / fig7_quoted - 1).max(),
        "score": sum(claims.holds(c.key, c.verdict) for c in found.values() if c.key > "7"),
    }
    shortfalls = [shortfall(plan) for plan in plans["paper"][: protocol.SHORTFALL_DROPS]]
    values = {"shortfall": median_estimate(shortfalls)}
    values["greedy_lead_kmsg_s"] = estimate((rates["greedy"] - rates["paper"]).sum(axis=1) / 1e3)
    values |= {key: claim.value for key, claim in sorted(found.items())}
    for name, value in values.items():
        row |= {name: value.mean, f"{name}_low": value.low, f"{name}_high": value.high}
    return row | {f"{key}_verdict": claims.SIGNS[found[key].verdict] for key in sorted(found)}


def _claims(settings: Settings, rates: dict[str, Floats]) -> list[claims.Claim]:
    def table(axis: str, points: dict[Any, Settings], methods: Sequence[str]) -> pd.DataFrame:
        rows = [
            (point, drop, method, solve(problem, method).throughput_msg_s)
            for point, there in points.items()
            for drop, problem in enumerate(_problems(there))
            for method in methods
        ]
        return pd.DataFrame(rows, columns=[axis, "drop", "method", "throughput_msg_s"])

    sites = {n: settings.replace(n_stations=n) for n in protocol.STATION_COUNTS}
    crowds = {n: settings.replace(n_users=n) for n in protocol.USER_COUNTS}
    quiet = {n: crowds[n].replace(interference_activity=0) for n in (min(crowds), max(crowds))}
    taus = {mean: settings.replace(tau_min=round(2 * mean - 1, 9)) for mean in protocol.MEAN_TAUS}
    users = table("n_users", crowds, PAPER_METHODS)
    matching = table("mean_tau", taus, PAPER_METHODS)
    ends = sites[min(sites)], sites[max(sites)]
    return [
        *claims.figure6(table("n_stations", sites, PAPER_METHODS)),
        claims.stations_and_interference(*ends, protocol.REPORT_SEED, protocol.SHORTFALL_DROPS),
        *claims.figure7(users),
        claims.cause_of_fall(users, table("n_users", quiet, ["paper"])),
        *claims.figure8(matching),
        claims.lead_at_low_tau(matching),
        *claims.figure9(rates),
    ]


@lru_cache(maxsize=12)  # One judgement's worth.
def _problems(
    settings: Settings,
) -> list[Problem]:
    """Return the drops that judge. Their thresholds are found in one batch, which is quicker."""
    networks = [
        drop_network(settings, protocol.REPORT_SEED, drop) for drop in range(protocol.REPORT_DROPS)
    ]
    links = [np.repeat(np.arange(len(network.links["user"])), 2) for network in networks]
    sinr_db = np.concatenate([n.links["sinr_db"][k] for n, k in zip(networks, links, strict=True)])
    tau = np.concatenate([n.traffic(k).tau for n, k in zip(networks, links, strict=True)])
    semantic = np.arange(len(tau)) % 2 == 0
    qos_hz, problems, start = qos_bandwidth_hz(semantic, sinr_db, tau, settings), [], 0
    for network, link in zip(networks, links, strict=True):
        own, start = slice(start, start + len(link)), start + len(link)
        problems.append(Problem(network, closed_form=True))
        vars(problems[-1])["_qos"] = link, semantic[own], qos_hz[own]
    return problems
