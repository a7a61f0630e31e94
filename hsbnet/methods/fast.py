"""Our own method: price the bandwidth, then anneal the choices until they near the bound."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from hsbnet.arrays import Floats, Ints, best_in_group
from hsbnet.jit import clock_s
from hsbnet.methods import bandwidth, greedy, utility
from hsbnet.methods.annealing import Annealer, improves
from hsbnet.methods.pricing import Market
from hsbnet.network.allocation import Allocation
from hsbnet.network.problem import Problem
from hsbnet.ties import rounded

__all__ = ["feasibility"]

# Runs of the annealer: rounds, starting heat, and the gap at which no further run is made.
_RUNS = (10, 0.01, 1e-3), (100, 0.1, 5e-3), (200, 0.4, 1e-2), (300, 0.2, 2e-2), (800, 0.5, 0)
_MANY_USERS = 5000  # Beyond this only the short runs are made: local errors average out.
_LOOSE = 0.02  # Beyond this gap, the bound from prices is tightened by knapsacks.
_PERSISTENCE = 600_000  # in rounds times users, for each run of `_persist`: a quarter second
_MOST_KNAPSACK_ROUNDS = 600
_KNAPSACK_WORK = 9e7  # in rounds times the size of their linear program: about two seconds


class Solution(NamedTuple):
    """Choices with their total utility, a bound on it, and the prices and fine that gave one."""

    chosen: Ints
    value: float
    bound: float
    price: Floats
    fine: float
    most_served: int = 0  # a bound


def allocate(problem: Problem, method: str) -> Allocation:
    """Serve as many users as the search can, and then maximise throughput."""
    found = search(problem)
    choices = found.chosen, bandwidth.split(problem, found.chosen)
    account = {"price": found.price.tolist(), "most_served": found.most_served}
    return Allocation.from_options(problem, method, *choices, found.bound, **account)


def search(problem: Problem, alpha: float = 0, deadline: float | None = None) -> Solution:
    """Maximise the users served, and then their alpha-fair utility, until `deadline` at most."""
    deadline = deadline or clock_s() + problem.network.settings.time_limit_s
    options = problem.options
    if not len(options.user):
        return Solution(options.user, 0.0, 0.0, 0 * options.budget_hz, 0.0)
    market = Market.of(problem, alpha, deadline)
    first_price, most_served = market.clear(), options.n_servable
    best = _anneal(problem, market, alpha, first_price, market.deterrent, None)
    if len(best.chosen) < most_served:
        # So far the prices were about squeezing users in. Reprice for those who fit, and go on.
        best = _anneal(problem, market, alpha, *market.tighten(best.price, len(best.chosen)), best)
        most_served = market.most_served(first_price)
    if alpha == 0 and best.value < (1 - _LOOSE) * best.bound:
        best = _pack_stations(problem, market, best)
    if alpha == 0 and best.value < (1 - _LOOSE) * best.bound:
        best = _persist(problem, market, best)
    return best._replace(most_served=most_served)


def _pack_stations(problem: Problem, market: Market, best: Solution) -> Solution:
    """Tighten the bound by `crowding`, whose mixtures also suggest better choices."""
    o, price, n = market.options, best.price, max(len(best.chosen), 1)
    rounds = min(int(_KNAPSACK_WORK / n**2 / max(n / len(price), 8)), _MOST_KNAPSACK_ROUNDS)
    if rounds < 10 or clock_s() > market.deadline:
        return best
    from hsbnet.methods.crowding import Crowd

    surplus, value, slope = _lines(problem, market, 0, price)
    annealer = Annealer(problem.options, value, slope, surplus, market.deterrent)
    scale = np.maximum(price, 0.1 * market.typical_price)

    def mend(share: Floats) -> Ints:
        likeliest = best_in_group(share, o.user, o.n_users)
        keenest = np.argsort(-np.bincount(o.user, share, o.n_users), kind="stable")[:n]
        heat = 0.02 * np.minimum(scale, 3 * market.typical_price) * market.typical_hz
        return annealer.run(10 * scale, heat, 10, likeliest[keenest], market.deadline)

    # A first fee: half-way between what a user keeps at its best station and at its next.
    elsewhere = o.station != o.station[best_in_group(surplus, o.user, o.n_users)[o.user]]
    kept = np.full((2, o.n_users), -best.fine)
    np.maximum.at(kept[0], o.user, surplus)
    np.maximum.at(kept[1], o.user[elsewhere], surplus[elsewhere])
    worth = partial(utility.total, problem, alpha=0)
    crowd = Crowd(o, value, slope, market.deterrent, rounds)
    chosen, bound = crowd.search(best.chosen, kept.mean(axis=0), worth, mend, market.deadline)
    total = worth(chosen)
    return best._replace(chosen=chosen, value=total, bound=max(min(bound, best.bound), total))


def _persist(problem: Problem, market: Market, best: Solution) -> Solution:
    """Anneal for much longer. Where stations are packed tight, better packings are rare finds."""
    rounds = _PERSISTENCE // problem.options.n_users
    surplus, value, slope = _lines(problem, market, 0, best.price)
    annealer = Annealer(problem.options, value, slope, surplus, market.deterrent)
    scale = np.maximum(best.price, 0.1 * market.typical_price)
    typical_worth = np.minimum(scale, 3 * market.typical_price) * market.typical_hz
    for charge, heat in (6, 0.2), (3, 0.2), (6, 0.06), (3, 0.06):
        if best.value >= (1 - _LOOSE) * best.bound or clock_s() > market.deadline:
            break
        chosen = annealer.run(
            charge * scale, heat * typical_worth, max(rounds, 10), best.chosen, market.deadline
        )
        total = utility.total(problem, chosen, 0)
        if improves(len(chosen), total, len(best.chosen), best.value):
            best = best._replace(chosen=chosen, value=total, bound=max(best.bound, total))
    return best


def _lines(problem: Problem, market: Market, alpha: float, price: Floats) -> tuple[Floats, ...]:
    """Return each option's surplus, and the start and slope of a line on or above its curve."""
    o, surplus = market.options, market.surplus(price)
    if problem.curves.b2m.linear and alpha == 0:
        return surplus, o.rate_msg_s, market.first_slope
    there = price[o.station]  # The line is the curve's tangent at the station's price.
    return surplus, surplus + there * o.threshold_hz, np.minimum(market.first_slope, there)


def feasibility(problem: Problem) -> str:
    """Say whether everyone can be served: "feasible", "infeasible", or "undecided"."""
    options, market = problem.options, Market.of(problem)
    if options.n_servable < options.n_users:
        return "infeasible"
    price = market.clear()
    if market.bound(price, market.deterrent, options.n_users) < 0:  # No throughput is negative.
        return "infeasible"
    found = _anneal(problem, market, 0, price, market.deterrent, None, any_throughput=True)
    return "feasible" if len(found.chosen) == options.n_users else "undecided"


def _anneal(
    problem: Problem,
    market: Market,
    alpha: float,
    price: Floats,
    fine: float,
    best: Solution | None,
    any_throughput: bool = False,
) -> Solution:
    """Make ever longer runs, from `best` if it is given, until one is close to the bound."""
    options, linear = problem.options, problem.curves.b2m.linear and alpha == 0
    surplus, value, slope = _lines(problem, market, alpha, price)
    annealer = Annealer(options, value, slope, surplus, market.deterrent)
    scale = np.maximum(price, 0.1 * market.typical_price)
    charge, n_wanted, resume = scale, options.n_servable, best is not None
    if best:  # A tight packing is hard to find again: stay cool, and close to the budgets.
        charge, n_wanted = 3 * np.maximum(scale, best.price), len(best.chosen)
        scale = np.minimum(scale, 3 * market.typical_price)

    for rounds, heat, enough in _RUNS:
        start = best.chosen if best and resume else None
        chosen = annealer.run(
            charge, heat * scale * market.typical_hz, rounds, start, market.deadline
        )
        if (late := clock_s() > market.deadline) and not best:
            chosen = max(chosen, greedy.choose(options), key=len)  # It may never have settled.
        if not linear and not late:
            chosen = _polish(problem, market, chosen, np.maximum(price, scale))
        total = utility.total(problem, chosen, alpha)
        if not best or improves(len(chosen), total, len(best.chosen), best.value):
            best = Solution(chosen, total, np.inf, price, fine)
        bound = max(market.bound(price, fine, len(best.chosen)), best.value)  # Rounding aside.
        best = best._replace(bound=bound, price=price, fine=fine)

        stake = utility.stake(best.value, len(chosen), alpha)
        slack = enough if linear else enough + 5e-3  # The polygons lie a little above the curves.
        close = len(best.chosen) >= n_wanted and (
            any_throughput or bound - best.value <= slack * stake
        )
        if close or late or (rounds >= 100 and options.n_users > _MANY_USERS):
            break
    assert best
    return best


def _polish(problem: Problem, market: Market, chosen: Ints, price: Floats) -> Ints:
    """Move single users while that helps, now counting how a move shifts both stations' prices.

    By duality, a station is worth the least over p of p Z plus its users' surpluses at p.
    """
    o, n_stations = problem.options, len(price)
    served = np.isin(o.user, o.user[chosen])
    offers = np.union1d(market.shortlist(price, 8), chosen)
    offers = offers[served[offers]]
    grid = np.outer(price, np.append(0, rounded(np.exp(np.sinh(np.linspace(-2.4, 2.4, 60))))))
    user, site, need_hz = o.user[offers], o.station[offers], o.threshold_hz[offers]
    corners = market.corner_value[offers], market.corner_hz[offers]
    surplus = np.column_stack(
        [(corners[0] - p[site, None] * corners[1]).max(axis=1) for p in grid.T]
    )
    held = np.zeros(o.n_users, np.int64)
    held[o.user[chosen]] = np.searchsorted(offers, chosen)
    gain, changed = np.empty(len(offers)), np.ones(n_stations, bool)
    members = held[o.user[chosen]]
    totals = grid * o.budget_hz[:, None]
    np.add.at(totals, site[members], surplus[members])
    spare_hz = o.room_hz - o.load_hz(chosen)
    while changed.any() and clock_s() < market.deadline:
        new = np.flatnonzero(changed[site] | changed[site[held[user]]])
        old, worth = held[user[new]], totals.min(axis=1)
        a, b = site[old], site[new]
        enlarged = totals[b] + surplus[new] - (a == b)[:, None] * surplus[old]
        joined = enlarged.min(axis=1) - worth[b]
        left = (a != b) * ((totals[a] - surplus[old]).min(axis=1) - worth[a])
        fits = need_hz[new] <= spare_hz[b] + (a == b) * need_hz[old]
        gain[new] = np.where(fits, joined + left, -np.inf)

        moves = np.flatnonzero(gain > 1e-6 * market.typical_price * market.typical_hz)
        changed[:] = False
        # Moves at separate stations do not interact.
        for move in moves[np.argsort(-gain[moves], kind="stable")]:
            before = held[user[move]]
            if not (changed[site[move]] or changed[site[before]]):
                held[user[move]] = move
                for offer, sign in (before, -1), (move, 1):
                    changed[site[offer]] = True
                    totals[site[offer]] += sign * surplus[offer]
                    spare_hz[site[offer]] -= sign * need_hz[offer]
    return offers[held[o.user[chosen]]]
