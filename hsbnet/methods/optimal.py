"""The optimum of P1, proven to within 0.01% or as far as the time limit allows."""

from __future__ import annotations

import numpy as np

from hsbnet.arrays import Ints, best_in_group
from hsbnet.jit import clock_s
from hsbnet.methods import bandwidth, fast, milp, utility
from hsbnet.methods.pricing import Market
from hsbnet.network.allocation import Allocation
from hsbnet.network.problem import Problem

__all__ = ["plain_milp"]


def allocate(problem: Problem, method: str) -> Allocation:
    """Serve as many users as possible, and then maximise throughput."""
    return _result(problem, *prove(problem))


def prove(problem: Problem, alpha: float = 0) -> tuple[Ints, float, int]:
    """Return the best choices, a bound on their utility, and a bound on the users served.

    `fast` supplies a first solution, and prices that rule out most options beforehand.
    """
    deadline = clock_s() + problem.network.settings.time_limit_s
    o, start = problem.options, fast.search(problem, alpha, deadline)
    chosen, most_served = start.chosen, start.most_served
    if not len(o.user) or clock_s() > deadline:
        return chosen, start.bound, most_served
    market = Market.of(problem, alpha, deadline)
    if len(chosen) < most_served:
        chosen, proven_most = milp.serve_most(problem, chosen, (deadline - clock_s()) / 2)
        most_served = min(most_served, proven_most)
    price, fine = start.price, start.fine
    if len(chosen) > len(start.chosen):
        price, fine = market.tighten(market.clear(), len(chosen))
    bound = market.bound(price, fine, len(chosen))

    # Using an option lowers the bound by its regret, so a large regret cannot beat `chosen`.
    surplus = market.surplus(price)
    regret = np.maximum(surplus[best_in_group(surplus, o.user, o.n_users)[o.user]], -fine) - surplus
    room = bound + 1e-9 * abs(bound) - utility.total(problem, chosen, alpha) - regret
    kept = np.union1d(np.flatnonzero(room >= 0), chosen)
    with np.errstate(divide="ignore", invalid="ignore"):  # Nor can much spare, bought at a loss.
        loss_per_hz = price[o.station] - market.first_slope
        most_spare_hz = np.where(loss_per_hz > 0, np.maximum(room, 0) / loss_per_hz, np.inf)[kept]
    chosen, proven = milp.maximise(
        problem, kept, most_spare_hz, len(chosen), chosen, deadline, alpha
    )
    return chosen, min(bound, proven, start.bound), most_served


def plain_milp(problem: Problem) -> Allocation:
    """Solve the same program with no help from `fast`: slower, and an independent check on it."""
    o, limit_s = problem.options, problem.network.settings.time_limit_s
    nobody, everything = np.zeros(0, np.int64), np.arange(len(o.user))
    if not len(o.user):
        return _result(problem, nobody, 0.0, 0)
    deadline, most_served = clock_s() + limit_s, o.n_servable
    unlimited = np.full(len(o.user), np.inf)
    chosen, proven = milp.maximise(problem, everything, unlimited, most_served, nobody, deadline)
    if not len(chosen):
        chosen, most_served = milp.serve_most(problem, nobody, (deadline - clock_s()) / 2)
        chosen, proven = milp.maximise(
            problem, everything, unlimited, len(chosen), chosen, deadline
        )
    return _result(problem, chosen, min(proven, Market.of(problem).corner_value.sum()), most_served)


def _result(problem: Problem, chosen: Ints, bound_msg_s: float, most_served: int) -> Allocation:
    split_hz = bandwidth.split(problem, chosen)
    reached_msg_s = float(problem.curves[chosen].rate_msg_s(split_hz).sum())
    bound_msg_s = max(float(bound_msg_s), reached_msg_s)  # The solver's bound has a tolerance.
    proven = len(chosen) == most_served and reached_msg_s >= (1 - milp.GAP) * bound_msg_s
    account = {"proven": proven, "most_served": most_served}
    return Allocation.from_options(problem, "optimal", chosen, split_hz, bound_msg_s, **account)
