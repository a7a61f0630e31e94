"""A tighter bound for crowded networks, where pricing bandwidth lets users be served in part.

Each user gets a fee, and each station then picks whole users as if it were alone: a knapsack.
What the stations keep, plus the fees of the users who could be served, bounds every allocation.
Any fees give a valid bound. Better ones come from a linear program that mixes the packings seen so
far (column generation). Where the mixture splits a user, both cases are bounded apart (branching).
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from hsbnet.arrays import Bools, Floats, Ints
from hsbnet.jit import clock_s
from hsbnet.methods.knapsack import pack
from hsbnet.network.problem import Options
from hsbnet.ties import exceeds

_STEADINESS = 0.8  # The linear program's own fees swing wildly, so they are mixed with the best.
_CLOSE = 0.01  # a gap that is not worth more work


class _Case(NamedTuple):
    """The allocations that use only `allowed` options, and serve every `forced` user."""

    fee: Floats
    allowed: Bools
    forced: Bools


class Crowd:
    """Options that are worth `value` at their threshold, and at most `slope` for each Hz more.

    `fine` is a worth that no single user comes near. `rounds` limits the work, and repeats exactly.
    """

    def __init__(
        self, options: Options, value: Floats, slope: Floats, fine: float, rounds: int
    ) -> None:
        self.options, self.value, self.slope = options, value, slope
        self.fine, self.rounds = fine, rounds
        n_users, n_stations = options.n_users, len(options.budget_hz)
        self._offers = [np.flatnonzero(options.station == j) for j in range(n_stations)]
        self._packings: dict[bytes, Ints] = {}
        self._n_served, self._mixer = 0, highspy.Highs()
        self._mixer.silent()
        self._mixer.setOptionValue("simplex_strategy", 4)  # Primal, as only columns are added.
        # The rows: each user at most once, each station at most once, and enough users in all.
        for _ in range(n_users + n_stations + 1):
            self._mixer.addRow(-np.inf, 1, 0, [], [])
        for user in range(n_users):  # A dear stand-in for each user keeps every case solvable.
            self._mixer.addCol(1, 0, np.inf, 2, [user, n_users + n_stations], [1, -1])

    def search(
        self,
        chosen: Ints,
        fee: Floats,
        worth: Callable[[Ints], float],
        mend: Callable[[Floats], Ints],
        deadline: float,
    ) -> tuple[Ints, float]:
        """Return the best choices found, and a bound for all that serve as many users.

        `mend` turns each option's share in a mixture into choices that fit the budgets.
        """
        o, order, reached = self.options, itertools.count(1), worth(chosen)
        self._n_served, settled = len(chosen), -np.inf
        self._mixer.changeRowBounds(o.n_users + len(o.budget_hz), -np.inf, -len(chosen))
        self._remember(chosen)
        cases = [(-np.inf, 0, _Case(fee, np.ones(len(o.user), bool), np.zeros(o.n_users, bool)))]
        while cases and -cases[0][0] > (enough := reached * (1 + _CLOSE)):
            if self.rounds <= 0 or clock_s() > deadline:
                break
            above, _, case = heapq.heappop(cases)
            bound, case, share = self._bound(case, enough, deadline)
            bound, found = min(bound, -above), mend(share)
            if len(found) > len(chosen):
                found, tighter = self.search(found, case.fee, worth, mend, deadline)
                return found, min(tighter, max(bound, settled, *(-c[0] for c in cases)))
            if len(found) == len(chosen) and exceeds(value := worth(found), reached):
                chosen, reached = found, value
                self._remember(chosen)
            parts = self._split(case, share) if bound > reached * (1 + _CLOSE) else []
            for part in parts:
                heapq.heappush(cases, (-bound, next(order), part))
            settled = settled if parts else max(settled, bound)
        return chosen, max(reached, settled, *(-case[0] for case in cases))

    def _bound(self, case: _Case, enough: float, deadline: float) -> tuple[float, _Case, Floats]:
        """Return a bound for the case, the fees that gave it, and each option's share."""
        n, mixer = self.options.n_users, self._mixer
        usable = np.array([case.allowed[packing].all() for packing in self._packings.values()])
        columns = n + np.arange(len(usable), dtype=np.int32)
        mixer.changeColsBounds(len(usable), columns, 0.0 * usable, np.where(usable, np.inf, 0))
        for user, forced in enumerate(case.forced):
            mixer.changeRowBounds(user, 1 if forced else -np.inf, 1)
        fee, lowest, steadiness, dual = case.fee, np.inf, _STEADINESS, None
        while True:
            bound, packings = self._bound_at(case._replace(fee=fee))
            if bound < lowest:
                case, lowest = case._replace(fee=fee), bound
            self.rounds -= 1
            if sum(self._add(packing, dual) for packing in packings) or dual is None:
                mixer.run()
                dual, steadiness = -self.fine * np.array(mixer.getSolution().row_dual), _STEADINESS
            else:
                steadiness /= 2
            room = lowest + self.fine * mixer.getObjectiveValue()
            spent = self.rounds <= 0 or clock_s() > deadline
            if lowest <= enough or room <= _CLOSE * enough or steadiness < 0.01 or spent:
                break
            fee = steadiness * case.fee + (1 - steadiness) * (dual[:n] - dual[-1])
        share = np.zeros(len(self.value))
        for packing, weight in zip(
            self._packings.values(), mixer.getSolution().col_value[n:], strict=False
        ):
            if weight > 1e-6:
                share[packing] += weight
        return lowest, case, share

    def _bound_at(self, case: _Case) -> tuple[float, list[Ints]]:
        o, free = self.options, -np.sort(-case.fee[~case.forced])
        wanted = max(self._n_served - int(case.forced.sum()), 0)
        total = case.fee[case.forced].sum() + free[:wanted].sum() + free[wanted:].clip(0).sum()
        profit, packings = self.value - case.fee[o.user], []
        for offers, budget_hz in zip(self._offers, o.budget_hz, strict=True):
            k = offers[case.allowed[offers]]
            kept, chosen = pack(o.user[k], o.threshold_hz[k], profit[k], self.slope[k], budget_hz)
            total += kept
            packings.append(np.sort(k[chosen]))
        return float(total), packings

    def _split(self, case: _Case, share: Floats) -> list[_Case]:
        """Split on the widest user who is served in part, or else in part at one station."""
        o, doubts = self.options, []
        groups = o.user, o.user * len(o.budget_hz) + o.station
        for group, weight in zip(groups, (2, 1), strict=True):
            total = np.bincount(group, share)[group]
            doubts.append(weight * np.minimum(total, 1 - total) * o.threshold_hz * (share > 0))
        doubts[0] *= ~case.forced[o.user]
        if np.max(doubts) < 1:
            return []
        kind, k = np.unravel_index(np.argmax(doubts), np.shape(doubts))
        here, user = groups[kind] == groups[kind][k], np.arange(o.n_users) == o.user[k]
        only_here = case.allowed & (here | ~user[o.user])
        return [
            _Case(case.fee, only_here, case.forced | user),
            case._replace(allowed=case.allowed & ~here),
        ]

    def _remember(self, chosen: Ints) -> None:
        for offers in self._offers:
            self._add(np.intersect1d(chosen, offers), None)

    def _add(self, packing: Ints, dual: Floats | None) -> bool:
        """Offer one station's packing to the mixture, if it is new and would improve it."""
        if not len(packing) or packing.tobytes() in self._packings:
            return False
        o, station = self.options, self.options.station[packing[0]]
        spare_hz = o.budget_hz[station] - o.threshold_hz[packing].sum()
        worth = self.value[packing].sum() + spare_hz * self.slope[packing].max()
        rows = np.append(o.user[packing], o.n_users + np.array([station, len(o.budget_hz)]))
        counts = np.append(np.ones(len(packing) + 1), -len(packing))
        if dual is not None and worth <= (dual[rows] * counts).sum():
            return False
        self._mixer.addCol(-worth / self.fine, 0, np.inf, len(rows), rows.astype(np.int32), counts)
        self._packings[packing.tobytes()] = packing
        return True
