"""What one station would do alone: pick whole users for their profit, and sell the spare."""

from __future__ import annotations

import numpy as np

from hsbnet.arrays import Floats, Ints
from hsbnet.jit import compiled

_MOST_STATES = 20_000


@compiled()
def pack(
    user: Ints, need: Floats, profit: Floats, slope: Floats, budget: float
) -> tuple[float, Ints]:
    """Return a bound on the best total, and options that reach it unless the search was too long.

    Options are sorted by user, and a user may have one. All the spare goes to one of them, the
    champion, at its `slope`. Each is tried in that role, until none is left that could do better.
    """
    price = _clearing_price(user, need, profit, budget)
    hope, steep = np.zeros(len(user)), profit.copy()
    for k in np.argsort(-slope, kind="mergesort"):
        at = max(price, slope[k])
        if profit[k] + slope[k] * (budget - need[k]) > 0:
            hope[k] = (
                at * (budget - need[k]) + profit[k] + _demand(user, need, steep, at, user[k])[0]
            )
        steep[k] = -1.0  # A champion has nobody steeper beside it.
    best, bound, chosen = 0.0, 0.0, np.zeros(0, np.int64)
    for k in np.argsort(-hope, kind="mergesort"):
        if hope[k] <= best:
            break
        room = budget - need[k]
        own = profit[k] + slope[k] * room
        net = np.where((user == user[k]) | (slope > slope[k]), -1.0, profit - slope[k] * need)
        most, found, others = _fill(user, need, net, room, best - own)
        bound = max(bound, own + most)
        if own + found > best:
            best, chosen = own + found, np.append(others, k)
    return max(bound, best), chosen


@compiled()
def _demand(
    user: Ints, need: Floats, profit: Floats, price: float, skip: int
) -> tuple[float, float]:
    """Return what users keep, and how much they take, if bandwidth is sold at this price."""
    kept = taken = best = size = 0.0
    for k in range(len(user)):
        if user[k] != skip and profit[k] - price * need[k] > best:
            best, size = profit[k] - price * need[k], need[k]
        if k + 1 == len(user) or user[k + 1] != user[k]:
            kept, taken, best, size = kept + best, taken + size, 0.0, 0.0
    return kept, taken


@compiled()
def _clearing_price(user: Ints, need: Floats, profit: Floats, room: float) -> float:
    low = high = 0.0
    for k in range(len(user)):
        high = max(high, profit[k] / need[k])
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if _demand(user, need, profit, middle, -1)[1] > room else (low, middle)
        )
    return high


@compiled()
def _fill(
    user: Ints, need: Floats, profit: Floats, room: float, to_beat: float
) -> tuple[float, float, Ints]:
    """Solve a knapsack: return a bound, and the best total above `to_beat` with its options.

    Users are added one by one to a list of partial packings, sorted by weight. A packing is struck
    off if a lighter one earns as much, or if prices show that it cannot beat the best so far.
    """
    useful = np.flatnonzero((profit > 0) & (need <= room))
    user, need, profit = user[useful], need[useful], profit[useful]
    price = _clearing_price(user, need, profit, room)
    kept, _ = _demand(user, need, profit, price, -1)
    if kept + price * room <= to_beat:
        return -np.inf, -np.inf, useful[:0]
    start = np.array(
        [k for k in range(len(user) + 1) if k in (0, len(user)) or user[k] != user[k - 1]]
    )
    n = len(start) - 1
    surplus, top = np.full(n, -np.inf), np.zeros(n)
    for i in range(n):
        for k in range(start[i], start[i + 1]):
            surplus[i], top[i] = (
                max(surplus[i], profit[k] - price * need[k]),
                max(top[i], profit[k]),
            )
    floor = max(
        to_beat, kept + price * _demand(user, need, profit, price, -1)[1] - 1e-6 * kept - 1e-9
    )

    weight, worth = np.zeros(1), np.zeros(1)
    trail = [(-1, -1)]  # each packing's last option, and the packing before that
    mark, to_come, at_most = np.zeros(1, np.int64), kept, top.sum()
    # Clear cases come first, so that the list stays short.
    for i in np.argsort(-np.abs(surplus), kind="mergesort"):
        to_come, at_most = to_come - max(surplus[i], 0), at_most - top[i]
        ways = start[i + 1] - start[i] + 1
        head, size, last = np.zeros(ways, np.int64), 0, -np.inf
        new_weight, new_worth = np.empty(ways * len(mark)), np.empty(ways * len(mark))
        new_mark = np.empty(ways * len(mark), np.int64)
        while True:
            way, w = -1, np.inf
            for other in range(ways):
                if head[other] < len(mark):
                    heavier = weight[head[other]] + (need[start[i] + other - 1] if other else 0.0)
                    if heavier < w:
                        way, w = other, heavier
            if w > room:
                break
            k, old = start[i] + way - 1, head[way]
            head[way] += 1
            v = worth[old] + (profit[k] if way else 0.0)
            if v > last and v + min(at_most, to_come + price * (room - w)) >= floor:
                new_weight[size], new_worth[size], new_mark[size] = w, v, mark[old]
                if way:
                    trail.append((k, mark[old]))
                    new_mark[size] = len(trail) - 1
                size += 1
            last = max(last, v)
        if not size:
            return floor, -np.inf, useful[:0]
        weight, worth, mark = new_weight[:size], new_worth[:size], new_mark[:size]
        if len(trail) > _MOST_STATES:
            break
    chosen, at = [0][:0], mark[-1]
    while at:
        chosen.append(useful[trail[at][0]])
        at = trail[at][1]
    cut_short = len(trail) > _MOST_STATES
    return (
        (kept + price * room if cut_short else max(worth[-1], floor)),
        worth[-1],
        np.array(chosen),
    )
