"""Fit the two values that the paper omits, and map what depends on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from hsbnet.arrays import Floats
from hsbnet.companion.experiments import Values
from hsbnet.companion.run import Run
from hsbnet.companion.study import quotations as quoted
from hsbnet.companion.study.fitting import TARGETS_MSG_S as TARGETS_MSG_S
from hsbnet.companion.study.fitting import misfit
from hsbnet.methods import solve
from hsbnet.methods.search.fast import feasibility
from hsbnet.network.drop import drop_network
from hsbnet.network.problem import Problem
from hsbnet.ties import rounded

Case = tuple[Mapping[str, Any], Sequence[str]]  # changed settings, and the methods to run


def throughputs(
    run: Run, activities: Values, slopes: Values, cases: Sequence[Case], drops: int
) -> list[Floats]:
    """Return, for each case, throughputs of shape (methods, drops, activities, slopes)."""
    results = run.map(partial(_one_drop, run, activities, slopes, cases), range(drops))
    return [np.array(case).transpose(3, 0, 1, 2) for case in zip(*results, strict=True)]


def fig6_numbers(run: Run, activities: Values, slopes: Values, drops: int) -> Floats:
    """Return our version of the four quoted numbers, of shape (drops, activities, slopes, 4)."""
    cases: list[Case] = [({"n_stations": count}, ["paper"]) for count in quoted.FIG6_LEVEL_MSG_S]
    cases.append(({"n_stations": quoted.FIG6_STATIONS}, ["paper", *quoted.FIG6_LEAD_MSG_S]))
    few, many, (proposed, *benchmarks) = throughputs(run, activities, slopes, cases, drops)
    return np.stack([few[0], many[0], *(proposed - other for other in benchmarks)], axis=-1)


def refine(activities: Values, slopes: Values, means: Floats) -> tuple[Floats, Floats, Floats]:
    """Interpolate the four means onto a fine grid. Return its two axes and its values."""
    fine_activities = np.geomspace(activities[0], activities[-1], 61)
    fine_slopes = np.linspace(slopes[0], slopes[-1], 181)
    means = PchipInterpolator(np.log(activities), means)(np.log(fine_activities))
    return fine_activities, fine_slopes, PchipInterpolator(slopes, means, axis=1)(fine_slopes)


def fit(
    activities: Values, slopes: Values, numbers: Floats, relative: bool = False
) -> tuple[float, float, Floats]:
    """Return the activity and slope of least misfit, and the four numbers there."""
    fine_activities, fine_slopes, values = refine(activities, slopes, numbers.mean(axis=0))
    row, column = np.unravel_index(rounded(misfit(values, relative)).argmin(), values.shape[:2])
    return float(fine_activities[row]), float(fine_slopes[column]), values[row, column]


def feasibilities(run: Run, activities: Values, slopes: Values, drops: int) -> np.ndarray:
    """Return the verdicts of `feasibility`, of shape (drops, activities, slopes)."""
    return np.array(run.map(partial(_feasibilities, run, activities, slopes), range(drops)))


def _problems(
    run: Run, drop: int, activity: float, slopes: Values, **changes: Any
) -> list[Problem]:
    settings = run.settings.replace(interference_activity=activity, **changes)
    problem = Problem(drop_network(settings, run.seed, drop), closed_form=True)
    return [problem.with_slope(slope) for slope in slopes]


def _one_drop(
    run: Run, activities: Values, slopes: Values, cases: Sequence[Case], drop: int
) -> list[Any]:
    return [
        [
            [
                [solve(problem, method).throughput_msg_s for method in methods]
                for problem in _problems(run, drop, activity, slopes, **changes)
            ]
            for activity in activities
        ]
        for changes, methods in cases
    ]


def _feasibilities(run: Run, activities: Values, slopes: Values, drop: int) -> list[list[str]]:
    return [
        [
            feasibility(p) if solve(p).unserved else "feasible"
            for p in _problems(run, drop, a, slopes)
        ]
        for a in activities
    ]
