"""Algorithm 1's price loop, compiled. `algorithm1.py` defines what it must do.

Two tricks make it quick. Each station's users form a linked list, so a repair looks at that
station alone. And inner loops use unsigned indices, which need no test for being negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hsbnet.arrays import Floats, Ints
from hsbnet.jit import compiled
from hsbnet.network.problem import Options
from hsbnet.ties import TIE

_TINY = 1e-300  # keeps a margin, or a divisor, above zero


class Arrays(NamedTuple):
    """The fields of `Options`, in a form that Numba accepts."""

    start: Ints
    station: Ints
    threshold_hz: Floats
    rate_msg_s: Floats
    budget_hz: Floats

    @classmethod
    def of(cls, options: Options) -> Arrays:
        """Take the arrays of these options."""
        return cls(*(getattr(options, name) for name in cls._fields))


@compiled()
def price_loop(
    options: Arrays,
    price: Floats,
    first_step: float,
    iterations: int,
    after_repair: bool,
    normalised: bool,
) -> list[tuple[Floats, Ints, Ints, float, float, int]]:
    """Return the fields of each `Iteration`."""
    passes = []
    for number in range(1, iterations + 1):
        surplus, wanted, kept = _choose(options, price)
        granted = _repair(options, surplus, wanted.copy())
        bound = kept + (price * options.budget_hz).sum()  # (20)
        value = options.rate_msg_s[granted[granted >= 0]].sum()  # (18)
        passes.append((price, wanted, granted, bound, value, (granted < 0).sum()))

        unused_hz = _unused_hz(options, granted if after_repair else wanted)
        step = first_step / number
        if normalised:
            can_move = (price > 0) | (unused_hz < 0)
            step /= max(np.sqrt((unused_hz[can_move] ** 2).sum()), _TINY)
        new_price = np.maximum(price - step * unused_hz, 0)  # (26)
        if (new_price == price).all():
            break
        price = new_price
    return passes


@compiled()
def _unused_hz(options: Arrays, choices: Ints) -> Floats:
    """Return (27)."""
    load_hz = np.zeros(len(options.budget_hz))
    for option in choices:
        if option >= 0:
            load_hz[options.station[option]] += options.threshold_hz[option]
    unused_hz = options.budget_hz - load_hz
    unused_hz[np.abs(unused_hz) <= TIE * options.budget_hz] = 0
    return unused_hz


@compiled()
def _choose(options: Arrays, price: Floats) -> tuple[Floats, Ints, float]:
    """Return each option's surplus (23), each user's best option (25), and their total (21)."""
    start, station, threshold_hz, rate_msg_s, _ = options
    surplus, wanted, kept = np.empty(len(station)), np.empty(len(start) - 1, np.int64), 0.0
    for option in range(len(station)):
        k = np.uint64(option)
        surplus[k] = rate_msg_s[k] - price[np.uint64(station[k])] * threshold_hz[k]
    for user in range(len(wanted)):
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
        if surplus[k] <= ties_from:
            continue
        if surplus[k] > ties_to or threshold_hz[k] < threshold_hz[best] * (1 - TIE):
            margin = TIE * (abs(rate_msg_s[k]) + abs(surplus[k])) + _TINY
            best, ties_from, ties_to = option, surplus[k] - margin, surplus[k] + margin
    return best


@compiled(error_model="numpy")
def _repair(options: Arrays, surplus: Floats, choice: Ints) -> Ints:
    """Apply (28)-(30). Station j's users are `first[j]`, `following[first[j]]`, and so on."""
    start, station, threshold_hz, rate_msg_s, budget_hz = options
    first, following = np.full(len(budget_hz), -1), np.full(len(choice), -1)
    for user in range(len(choice)):
        if choice[user] >= 0:
            _link_in(user, station[choice[user]], first, following)

    settled = False
    while not settled:
        settled = True
        for j in range(len(budget_hz)):
            while True:
                load_hz, widest, ahead = _survey(first[j], following, choice, threshold_hz)
                if load_hz <= budget_hz[j] * (1 + TIE):
                    break
                settled = False
                if ahead < 0:
                    first[j] = following[widest]
                else:
                    following[ahead] = following[widest]
                surplus[choice[widest]] = -np.inf  # (29)
                choice[widest] = _best_option(  # (30)
                    start[widest], start[widest + 1], surplus, threshold_hz, rate_msg_s
                )
                if choice[widest] >= 0:
                    _link_in(widest, station[choice[widest]], first, following)
    return choice


@compiled(forceinline=True)
def _link_in(user: int, station: int, first: Ints, following: Ints) -> None:
    following[user] = first[station]
    first[station] = user


@compiled(forceinline=True)
def _survey(
    user: int, following: Ints, choice: Ints, threshold_hz: Floats
) -> tuple[float, int, int]:
    """Walk one list. Return its load, its widest user (28), and the user ahead of that one."""
    load_hz, widest_hz, widest, ahead_of_widest, ahead = 0.0, -1.0, -1, -1, -1
    while user >= 0:
        width_hz = threshold_hz[choice[user]]
        load_hz += width_hz
        at_least_ties = width_hz >= widest_hz * (1 - TIE)
        if at_least_ties and (width_hz > widest_hz * (1 + TIE) or user < widest):
            widest_hz, widest, ahead_of_widest = width_hz, user, ahead
        ahead, user = user, following[user]
    return load_hz, widest, ahead_of_widest
