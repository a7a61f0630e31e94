"""Fit a reading to the four numbers quoted for Fig. 6: step 2 of the protocol."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from hsbnet.arrays import Floats
from hsbnet.companion.study import protocol
from hsbnet.companion.study import quotations as quoted
from hsbnet.companion.study.protocol import Reading
from hsbnet.methods import solve
from hsbnet.network.drop import drop_network
from hsbnet.network.problem import Problem
from hsbnet.ties import rounded

TARGETS_MSG_S = np.array([*quoted.FIG6_LEVEL_MSG_S.values(), *quoted.FIG6_LEAD_MSG_S.values()])


class Fit(NamedTuple):
    """The fitted numbers, and the distance left. A straight line's ceiling is NaN."""

    activity: float
    slope: float
    ceiling: float
    miss_msg_s: float


def misfit(values: Floats, relative: bool = False) -> Floats:
    """Return the root-mean-square distance from the quoted numbers, in msg/s or as a ratio."""
    errors = (values - TARGETS_MSG_S) / (TARGETS_MSG_S if relative else 1)
    return np.sqrt((errors**2).mean(axis=-1))


def fig6_numbers(readings: Sequence[Reading], drop: int) -> list[Floats]:
    """Return each reading's version of the four quoted numbers on one drop, over the whole grid.

    An array has the axes activity, slope, ceiling if the line has one, and number. The readings
    must share their SINRs and spread of slopes, and so their queues are solved once.
    """
    by_activity = [_at_activity(readings, a, drop) for a in protocol.activities(readings[0])]
    return [np.array(numbers) for numbers in zip(*by_activity, strict=True)]


def _at_activity(readings: Sequence[Reading], activity: float, drop: int) -> list[Floats]:
    shared = protocol.settings_of(readings[0], activity, protocol.SLOPES[0])
    drops = [
        Problem(drop_network(shared.replace(n_stations=n), protocol.FIT_SEED, drop), True)
        for n in (*quoted.FIG6_LEVEL_MSG_S, quoted.FIG6_STATIONS)
    ]
    grids: dict[int, Floats] = {}
    for b2m in dict.fromkeys(reading["b2m"] for reading in readings):
        capped = b2m == "capped"
        curves = itertools.product(protocol.SLOPES, protocol.CEILINGS_MSG_S if capped else [1])
        own = [number for number, reading in enumerate(readings) if reading["b2m"] == b2m]
        numbers = np.array([
            _at_curve([readings[number] for number in own], drops, slope, ceiling_msg_s, capped)
            for slope, ceiling_msg_s in curves
        ])  # fmt: skip
        shape = (len(protocol.SLOPES), -1, 4) if capped else (-1, 4)
        grids |= {number: numbers[:, k].reshape(shape) for k, number in enumerate(own)}
    return [grids[number] for number in range(len(readings))]


def _at_curve(
    readings: list[Reading], drops: list[Problem], slope: float, ceiling_msg_s: float, capped: bool
) -> list[list[float]]:
    """Return the four numbers of readings that differ in their prices and benchmarks only."""
    curve = {"b2m": "capped", "saturation_msg_s": ceiling_msg_s} if capped else {"b2m": "linear"}
    problems = [drop.with_slope(slope, **curve) for drop in drops]

    def throughput_msg_s(problem: Problem, method: str, choice: str, level: str) -> float:
        defaults = protocol.defaults_of(choice)
        changed = problem.with_method_settings(**defaults | protocol.CHOICES[choice][level])
        return solve(changed, method).throughput_msg_s

    proposed = {
        level: [throughput_msg_s(problem, "paper", "prices", level) for problem in problems]
        for level in {reading["prices"] for reading in readings}
    }
    rivals = {
        level: [
            throughput_msg_s(problems[-1], m, "benchmarks", level) for m in quoted.FIG6_LEAD_MSG_S
        ]
        for level in {reading["benchmarks"] for reading in readings}
    }
    numbers = []
    for reading in readings:
        few, many, between = proposed[reading["prices"]]
        numbers.append([few, many, *(between - rival for rival in rivals[reading["benchmarks"]])])
    return numbers


def miss_surface(reading: Reading, means: Floats) -> tuple[list[Floats], Floats]:
    """Interpolate the four means onto a fine grid. Return its axes, and the miss at each point."""
    axes = [(protocol.activities(reading), 41), (protocol.SLOPES, 161)]
    if reading["b2m"] == "capped":
        axes.append((protocol.CEILINGS_MSG_S, 25))
    fine = [np.geomspace(levels[0], levels[-1], n) for levels, n in axes]
    for axis in np.argsort([n for _, n in axes], kind="stable"):  # The longest axis comes last.
        means = PchipInterpolator(np.log(axes[axis][0]), means, axis=axis)(np.log(fine[axis]))
    return fine, misfit(means)


def best_fit(reading: Reading, numbers: Floats) -> Fit:
    """Return the point of least miss. The first axis of `numbers` runs over drops."""
    axes, miss_msg_s = miss_surface(reading, numbers.mean(axis=0))
    place = np.unravel_index(rounded(miss_msg_s).argmin(), miss_msg_s.shape)
    activity, slope, *ceiling = (axis[k] for axis, k in zip(axes, place, strict=True))
    return Fit(
        activity=float(f"{activity:.2g}"),
        slope=float(f"{slope:.3g}"),
        ceiling=float(f"{ceiling[0]:.2g}") if ceiling else math.nan,
        miss_msg_s=float(miss_msg_s[place]),
    )


def fit_with_intervals(reading: Reading, numbers: Floats) -> dict[str, Any]:
    """Return the best fit, with the bootstrap's 95% interval of each number, as a table's row."""
    best, rng = best_fit(reading, numbers), np.random.default_rng(protocol.FIT_SEED)
    refits = [
        best_fit(reading, rng.choice(numbers, len(numbers))) for _ in range(protocol.BOOTSTRAPS)
    ]
    low, high = np.percentile(refits, [2.5, 97.5], axis=0, method="nearest")
    row = {**reading, "fit_miss_kmsg_s": best.miss_msg_s / 1e3}
    for k, name in enumerate(["activity", "slope", "ceiling"]):
        row |= {name: best[k], f"{name}_low": low[k], f"{name}_high": high[k]}
    return row
