"""The paper's Algorithm 1: prices (26), choices (25), repair (28)-(30), and then P1.3.

The paper does not say how ties are broken. Of options with equal surplus, a user takes the
narrowest, as it would at any higher price, and then the first. Of equally wide users, the first
is moved.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hsbnet.arrays import Floats, Ints
from hsbnet.jit import compiled
from hsbnet.methods import bandwidth
from hsbnet.network.allocation import Allocation
from hsbnet.network.problem import Options, Problem
from hsbnet.settings import DEFAULTS, Settings
from hsbnet.ties import TIE, rounded

__all__ = ["Iteration", "iterate", "repair"]


class Iteration(NamedTuple):
    """One pass through lines 12 to 24. Choices are indices of options, with -1 for none."""

    price: Floats  #: η, in msg/s per Hz
    wanted: Ints  #: each user's choice by (25)
    granted: Ints  #: and after the repair
    dual_bound_msg_s: float  #: H(η) of (20): bounds P1.1, and not P1
    value_msg_s: float  #: the objective (18) after the repair
    n_unserved: int


def allocate(problem: Problem, method: str) -> Allocation:
    """Run Algorithm 1. As printed it returns its last iterate; the textbook reading, its best."""
    settings = problem.network.settings
    history = iterate(problem.options, settings)
    final = history[-1]
    if settings.price_update == "textbook":
        final = max(history, key=lambda step: (-step.n_unserved, rounded(step.value_msg_s)))
    chosen = final.granted[final.granted >= 0]
    by_solver = problem.curves.b2m.linear and not problem.closed_form  # as the paper does it
    split = bandwidth.split_by_cvxpy if by_solver else bandwidth.split
    record = {"price": [step.price.tolist() for step in history]}
    for name in "dual_bound_msg_s", "value_msg_s", "n_unserved":
        record[name] = [getattr(step, name) for step in history]
    return Allocation.from_options(problem, method, chosen, split(problem, chosen), history=record)


def iterate(options: Options, settings: Settings = DEFAULTS) -> list[Iteration]:
    """Run the price loop on P1.1, in the reading that `settings.price_update` names.

    "printed" takes the subgradient (27) after the repair. "before-repair" takes it before, with
    the same step. "textbook" also takes it before, and scales the step to the problem.
    The loop ends early once prices stop moving, since every later pass would be the same.
    """
    typical_price = options.rate_msg_s.sum() / max(options.threshold_hz.sum(), 1e-300)
    textbook = settings.price_update == "textbook"
    passes = _price_loop(
        options.start,
        options.station,
        options.threshold_hz,
        options.budget_hz,
        options.rate_msg_s,
        np.full(len(options.budget_hz), settings.initial_price),
        float(max(typical_price, settings.initial_price)) if textbook else settings.step_size,
        settings.iterations,
        settings.price_update == "printed",
        textbook,
    )
    return [Iteration(*one) for one in passes]


def repair(options: Options, surplus: Floats, wanted: Ints) -> Ints:
    """Apply (28)-(30) until no station is over budget. A user who runs out of options gets -1."""
    arrays = options.start, options.station, options.threshold_hz, options.budget_hz
    return _repair(*arrays, options.rate_msg_s, surplus.copy(), wanted.copy())


@compiled()
def _price_loop(
    start: Ints,
    station: Ints,
    threshold_hz: Floats,
    budget_hz: Floats,
    rate_msg_s: Floats,
    price: Floats,
    first_step: float,
    iterations: int,
    after_repair: bool,
    normalised: bool,
) -> list[tuple[Floats, Ints, Ints, float, float, int]]:
    passes = []
    for index in range(1, iterations + 1):
        surplus, wanted, kept = _choose(start, station, threshold_hz, rate_msg_s, price)
        granted = _repair(
            start, station, threshold_hz, budget_hz, rate_msg_s, surplus, wanted.copy()
        )
        bound = kept + (price * budget_hz).sum()  # (20)
        value = rate_msg_s[granted[granted >= 0]].sum()  # (18)
        passes.append((price, wanted, granted, bound, value, (granted < 0).sum()))

        load_hz = np.zeros(len(budget_hz))
        for option in granted if after_repair else wanted:
            if option >= 0:
                load_hz[station[option]] += threshold_hz[option]
        slack_hz, step = budget_hz - load_hz, first_step / index  # (27)
        slack_hz[np.abs(slack_hz) <= TIE * budget_hz] = 0
        if normalised:
            step /= max(np.sqrt((slack_hz[(price > 0) | (slack_hz < 0)] ** 2).sum()), 1e-300)
        previous, price = price, np.maximum(price - step * slack_hz, 0)  # (26)
        if (price == previous).all():
            break
    return passes


@compiled()
def _choose(
    start: Ints, station: Ints, threshold_hz: Floats, rate_msg_s: Floats, price: Floats
) -> tuple[Floats, Ints, float]:
    """Return each option's surplus (23), each user's best option (25), and their total (21)."""
    surplus, wanted, kept = np.empty(len(station)), np.full(len(start) - 1, -1), 0.0
    for user in range(len(wanted)):
        for option in range(start[user], start[user + 1]):
            k = np.uint64(option)  # An unsigned index needs no test for a negative one.
            surplus[k] = rate_msg_s[k] - price[np.uint64(station[k])] * threshold_hz[k]
        wanted[user] = _best_option(start[user], start[user + 1], surplus, threshold_hz, rate_msg_s)
        if wanted[user] >= 0:
            kept += surplus[wanted[user]]
    return surplus, wanted, kept


@compiled(forceinline=True)
def _best_option(
    first: int, end: int, surplus: Floats, threshold_hz: Floats, rate_msg_s: Floats
) -> int:
    """Return the option of highest surplus from `first` up to `end`, or -1 if all are struck."""
    best, ties_from, ties_to = -1, -np.inf, -np.inf
    for option in range(first, end):
        k = np.uint64(option)
        if surplus[k] > ties_from and (
            surplus[k] > ties_to or threshold_hz[k] < threshold_hz[best] * (1 - TIE)
        ):
            margin = TIE * (abs(rate_msg_s[k]) + abs(surplus[k])) + 1e-300
            best, ties_from, ties_to = option, surplus[k] - margin, surplus[k] + margin
    return best


@compiled(error_model="numpy")
def _repair(
    start: Ints,
    station: Ints,
    threshold_hz: Floats,
    budget_hz: Floats,
    rate_msg_s: Floats,
    surplus: Floats,
    choice: Ints,
) -> Ints:
    # Each station's users form a linked list.
    first, following = np.full(len(budget_hz), -1), np.full(len(choice), -1)
    for user in range(len(choice)):
        if choice[user] >= 0:
            following[user], first[station[choice[user]]] = first[station[choice[user]]], user

    settled = False
    while not settled:  # A user who moves may overload a station that was already mended.
        settled = True
        for j in range(len(budget_hz)):
            while True:
                load_hz, widest, before_widest, before, user = 0.0, -1, -1, -1, first[j]
                while user >= 0:
                    load_hz += threshold_hz[choice[user]]
                    ratio = (
                        threshold_hz[choice[user]] / threshold_hz[choice[widest]]
                        if widest >= 0
                        else np.inf
                    )
                    if ratio > 1 + TIE or (ratio >= 1 - TIE and user < widest):
                        widest, before_widest = user, before  # (28)
                    before, user = user, following[user]
                if load_hz <= budget_hz[j] * (1 + TIE):
                    break
                settled = False
                if before_widest < 0:
                    first[j] = following[widest]
                else:
                    following[before_widest] = following[widest]
                surplus[choice[widest]] = -np.inf  # (29)
                best = _best_option(
                    start[widest], start[widest + 1], surplus, threshold_hz, rate_msg_s
                )
                choice[widest] = best  # (30)
                if choice[widest] >= 0:
                    following[widest], first[station[best]] = first[station[best]], widest
    return choice
