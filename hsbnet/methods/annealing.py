"""Simulated annealing over users' choices, for stations whose spare goes to their best link.

A station is worth the value of its members at their thresholds, plus its spare bandwidth times
the highest slope among them. It may run over budget on the way, for a charge that grows as long
as it stays over. Staying out is one more choice, at a station without limit.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from hsbnet.arrays import Floats, Ints
from hsbnet.jit import clock_s, compiled
from hsbnet.network.problem import Options
from hsbnet.ties import exceeds

# Columns of the table of choices, and of the table of stations.
NEED, VALUE, SLOPE = range(3)
SPARE, TOP, SECOND, CHARGE = range(4)
_TRIALS = 8  # moves offered to each user in a round

# The kernels allocate nothing, and counting references to their arrays would triple their time.
_kernel = compiled(forceinline=True, error_model="numpy", _nrt=False)


@_kernel
def _gain(choices: Floats, stations: Floats, j: int, leaving: int, joining: int) -> float:
    """Return the change in station j's worth. Choice 0 stands for nobody."""
    spare, top, charge = stations[j, SPARE], stations[j, TOP], stations[j, CHARGE]
    before = spare * (top if spare > 0 else charge)
    if choices[leaving, SLOPE] >= top:
        top = stations[j, SECOND]
    top = max(top, choices[joining, SLOPE])
    spare += choices[leaving, NEED] - choices[joining, NEED]
    after = spare * (top if spare > 0 else charge)
    return after - before + choices[joining, VALUE] - choices[leaving, VALUE]


@_kernel
def _assign(
    user: int,
    new: int,
    held: Ints,
    members: Ints,
    roster: Ints,
    site: Ints,
    choices: Floats,
    stations: Floats,
) -> None:
    """Move a user. Station j's users are `members[roster[j, 0]:roster[j, 1]]`."""
    old, held[user] = held[user], new
    for side in range(2):
        choice = new if side else old
        j = site[choice]
        if j == len(stations) - 1:
            continue
        if side:
            members[roster[j, 1]] = user
            roster[j, 1] += 1
            stations[j, SPARE] -= choices[choice, NEED]
        else:
            seat = roster[j, 0]
            while members[seat] != user:
                seat += 1
            roster[j, 1] -= 1
            members[seat] = members[roster[j, 1]]
            stations[j, SPARE] += choices[choice, NEED]
        if choices[choice, SLOPE] >= stations[j, SECOND]:
            top = second = 0.0
            for seat in range(roster[j, 0], roster[j, 1]):
                slope = choices[held[members[seat]], SLOPE]
                top, second = max(top, slope), max(second, min(top, slope))
            stations[j, TOP], stations[j, SECOND] = top, second


@_kernel
def _favour_first(start: Ints, user: int, draw: float) -> int:
    """Pick one of a user's choices, most often one near the head of the list."""
    return start[user] + int((start[user + 1] - start[user]) * draw**3)


@_kernel
def _round(
    queue: Ints,
    draws: Floats,
    heat: Floats,
    start: Ints,
    held: Ints,
    members: Ints,
    roster: Ints,
    site: Ints,
    choices: Floats,
    stations: Floats,
) -> None:
    """Offer each user in `queue` some moves: alone, or displacing another user."""
    for turn in range(len(queue)):
        user = queue[turn]
        for trial in range(draws.shape[1]):
            old, new = held[user], _favour_first(start, user, draws[turn, trial, 0])
            a, b = site[old], site[new]
            if new == old:
                continue
            needed = np.log1p(-draws[turn, trial, 1]) * min(heat[a], heat[b])
            if a == b:
                gain = _gain(choices, stations, a, old, new)
            else:
                gain = _gain(choices, stations, a, old, 0) + _gain(choices, stations, b, 0, new)
            other = onward = -1
            if gain <= needed and a != b and roster[b, 1] > roster[b, 0]:
                seat = roster[b, 0] + int((roster[b, 1] - roster[b, 0]) * draws[turn, trial, 2])
                other = members[seat]
                onward = _favour_first(start, other, draws[turn, trial, 3])
                if trial % 2:  # Every second trial is a plain swap.
                    for choice in range(start[other], start[other + 1]):
                        if site[choice] == a:
                            onward = choice
                            break
                c = site[onward]
                if c == b:
                    continue
                gain = _gain(choices, stations, b, held[other], new)
                gain += _gain(choices, stations, a, old, onward if c == a else 0)
                if c != a:
                    gain += _gain(choices, stations, c, 0, onward)
            if gain > needed:
                for mover in range(2 if other >= 0 else 1):
                    who, to = (other, onward) if mover else (user, new)
                    _assign(who, to, held, members, roster, site, choices, stations)


def improves(n_served: int, value: float, best_served: int, best_value: float) -> bool:
    """Whether a solution serves more users than the best, or as many for more value."""
    if n_served != best_served:
        return n_served > best_served
    return bool(exceeds(value, best_value))


class Annealer:
    """The search. A run starts from given options, or else from those of highest surplus."""

    def __init__(
        self, options: Options, value: Floats, slope: Floats, surplus: Floats, fine: float
    ) -> None:
        n_users, self.outside = options.n_users, len(options.budget_hz)
        user = np.concatenate([[-1], options.user, np.arange(n_users)])
        order = np.lexsort((-np.concatenate([[0], surplus, np.full(n_users, -fine)]), user))

        def column(nobody: float, of_options: Floats | Ints, out: float) -> Any:
            return np.concatenate([[nobody], of_options, np.full(n_users, out)])[order]

        self.option = column(-1, np.arange(len(value)), -1)
        self.site = column(self.outside, options.station, self.outside)
        need = column(0, options.threshold_hz, 0)
        self.choices = np.column_stack([need, column(0, value, -fine), column(0, slope, 0)])
        self.start = np.searchsorted(user[order], np.arange(n_users + 1))
        self.budget_hz = np.append(options.room_hz, 0)
        # Each station has a seat for every option that leads to it.
        self.first_seat = np.append(
            0, np.cumsum(np.bincount(options.station, minlength=self.outside))
        )
        self.members = np.zeros(self.first_seat[-1] + 1, np.int64)
        self.rng = np.random.default_rng(0)  # Fixed, so that one problem has one answer.

    def _restart(self, chosen: Ints | None) -> None:
        self.held = np.zeros(len(self.start) - 1, np.int64)
        self.roster = np.column_stack([self.first_seat, self.first_seat])
        self.stations = np.zeros((self.outside + 1, 4))
        self.stations[:, SPARE] = self.budget_hz
        wanted = self.start[:-1]
        if chosen is not None:
            wanted = np.flatnonzero(self.option < 0)[1:]  # Everyone's choice to stay out.
            rows = np.flatnonzero(np.isin(self.option, chosen))
            wanted[np.searchsorted(self.start, rows, side="right") - 1] = rows
        _assign_all(wanted, *self._state())

    def _state(self) -> tuple[Any, ...]:
        return self.held, self.members, self.roster, self.site, self.choices, self.stations

    def _worth(self) -> tuple[int, float]:
        """Return the users served and the stations' worth; (-1, 0) if one is over budget."""
        spare, top = self.stations[:, SPARE], self.stations[:, TOP]
        if spare.min() < 0:
            return -1, 0.0
        served = self.held[self.option[self.held] >= 0]
        return len(served), float(self.choices[served, VALUE].sum() + spare @ top)

    def run(
        self,
        price: Floats,
        heat: Floats,
        rounds: int,
        chosen: Ints | None = None,
        deadline: float = np.inf,
    ) -> Ints:
        """Cool from `heat` to nearly nothing, and return the best options seen within budget."""
        self._restart(chosen)
        best, best_held = self._worth(), self.held.copy()
        charge, spare = self.stations[:-1, CHARGE], self.stations[:-1, SPARE]
        charge[:] = 1.2 * price
        heat = np.append(heat, np.inf)
        queue = np.argsort(self.site[self.held], kind="stable")  # Neighbours share the cache.
        for step in itertools.count():
            draws = self.rng.random((len(self.held), _TRIALS, 4))
            _round(queue, draws, heat * 0.01 ** (step / rounds), self.start, *self._state())
            worth = self._worth()
            if improves(*worth, *best):
                best, best_held = worth, self.held.copy()
            if clock_s() > deadline:
                break
            if step < rounds:
                charge[:] = np.where(
                    spare < 0, charge * 1.1, np.maximum(charge * 0.95, 1.2 * price)
                )
            elif step < rounds + 8 or worth[0] < 0:  # Now force every station within budget.
                charge[:] = np.minimum(charge * np.where(spare < 0, 2, 1.5), 1e30 * price)
            else:
                break
        chosen = self.option[best_held]
        return chosen[(chosen >= 0) & (best[0] >= 0)]  # Cut short, it may never have fitted.


@_kernel
def _assign_all(
    wanted: Ints,
    held: Ints,
    members: Ints,
    roster: Ints,
    site: Ints,
    choices: Floats,
    stations: Floats,
) -> None:
    for user in range(len(wanted)):
        _assign(user, wanted[user], held, members, roster, site, choices, stations)
