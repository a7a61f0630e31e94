"""The bounds for crowded networks, against brute force."""

import itertools
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsbnet import Problem, Settings, audit, drop_network, solve
from hsbnet.methods.search import fast
from hsbnet.methods.search.annealing import Annealer
from hsbnet.methods.search.crowding import Crowd
from hsbnet.methods.search.knapsack import pack
from hsbnet.methods.search.pricing import Market
from hsbnet.network.problem import Options

SEEDS = st.integers(0, 10**6)


def worth(o, slope, chosen, profit=None):
    spare = o.budget_hz - o.load_hz(chosen)
    best = [slope[chosen][o.station[chosen] == j].max(initial=0) for j in range(len(spare))]
    values = o.rate_msg_s if profit is None else profit
    return values[chosen].sum() + spare @ best if spare.min() >= 0 else -np.inf


def every_choice(o):
    menus = ([-1, *np.flatnonzero(o.user == user)] for user in range(o.n_users))
    return [np.array([k for k in picks if k >= 0], int) for picks in itertools.product(*menus)]


def random_options(rng, n_users, stations):
    user, station = np.repeat(np.arange(n_users), len(stations)), np.tile(stations, n_users)
    need, slope = rng.uniform(1e6, 9e6, len(user)), rng.uniform(0, 2e-3, len(user))
    return Options(
        n_users, np.full(max(stations) + 1, 1e7), user, station, need, need * slope
    ), slope


@given(SEEDS)
def test_one_stations_knapsack_is_exact(seed):
    o, slope = random_options(rng := np.random.default_rng(seed), 6, [0, 0])
    o.threshold_hz[:] /= 2
    profit = rng.normal(5000, 5000, len(slope))
    bound, chosen = pack(o.user, o.threshold_hz, profit, slope, 1e7)
    best = max(worth(o, slope, choice, profit) for choice in every_choice(o))
    assert [bound, worth(o, slope, chosen, profit)] == pytest.approx([best, best])


@settings(max_examples=30)
@given(SEEDS, st.sampled_from([1, 5, 500]))
def test_the_bounds_hold_after_any_amount_of_work(seed, rounds):
    o, slope = random_options(rng := np.random.default_rng(seed), 5, [0, 1, 1])
    valid = [(len(c), v, c) for c in every_choice(o) if (v := worth(o, slope, c)) > 0]
    most = max(n for n, _, _ in valid)
    start = next(choice for n, _, choice in valid if n == most)
    best = max(value for n, value, _ in valid if n == most)

    def mend(share):
        whole = np.flatnonzero(share > 0.99)
        return whole if worth(o, slope, whole) > 0 else whole[:0]

    crowd, fee = Crowd(o, o.rate_msg_s, slope, 1e6, rounds), rng.normal(0, 5000, 5)
    _, bound = crowd.search(start, fee, lambda c: worth(o, slope, c), mend, np.inf)
    assert best * (1 - 1e-9) <= bound <= (1.03 * best if rounds > 5 else np.inf)

    ends_hz = np.column_stack([o.threshold_hz, o.budget_hz[o.station]])
    market = Market(o, ends_hz, ends_hz * slope[:, None], slope)
    assert most <= market.most_served(market.clear()) <= most + 2


def test_fast_can_show_that_it_is_good_where_few_fit():
    found = [
        solve(drop_network(Settings(interference_activity=0.7), drop=k), "fast") for k in range(3)
    ]
    assert all(audit(plan).valid and plan.gap < 0.03 for plan in found)
    assert all(0 <= plan.details["most_served"] - len(plan.link) <= 5 for plan in found)


@pytest.mark.parametrize("method", ["fast", "optimal", "fair"])
@pytest.mark.parametrize("looks", [1, 20, 200])
def test_a_deadline_at_any_moment_leaves_a_valid_answer(monkeypatch, method, looks):
    network, ticks = (
        drop_network(Settings(n_stations=5, time_limit_s=looks / 1000)),
        itertools.count(1),
    )
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) / 1000)  # Each look takes a tick.
    found = solve(network, method)
    assert next(ticks) < looks + 40
    assert audit(found).valid and len(found.link) > 100


@settings(max_examples=30)
@given(SEEDS, st.sampled_from([1.0, 1e3, 1e5]))
def test_annealing_at_a_low_fine_never_ends_below_its_start(seed, least_fine):
    o, slope = random_options(rng := np.random.default_rng(seed), 5, [0, 1, 1])
    valid = [choice for choice in every_choice(o) if worth(o, slope, choice) > 0]
    start, price = valid[rng.integers(len(valid))], np.full(2, 2e-3)
    annealer = Annealer(o, o.rate_msg_s, slope, o.rate_msg_s, fine=1e6)
    found = annealer.run(price, price * 1e6, 20, start, least_fine=least_fine)
    assert worth(o, slope, found) > 0
    assert (len(found), worth(o, slope, found) + 1e-6) >= (len(start), worth(o, slope, start))


CROWDED = Settings(interference_activity=0.02, time_limit_s=1e6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drop", "n_served", "best_known_msg_s"),
    [(12, 160, 73_327), (34, 187, 45_719), (61, 193, 37_761)],
)
def test_fast_finds_whom_to_leave_out(drop, n_served, best_known_msg_s):
    """The first two need users to trade places, and the last needs a strict fine to admit one."""
    plan = solve(drop_network(CROWDED, drop=drop), "fast")
    assert audit(plan).valid and len(plan.link) == n_served
    assert 0.99 * best_known_msg_s < plan.throughput_msg_s and plan.gap < 0.3


@pytest.mark.slow
def test_extra_effort_lowers_a_loose_bound():
    problem = Problem(drop_network(CROWDED, drop=2))
    usual, longer = fast.search(problem), fast.search(problem, extra_effort=4)
    assert usual.value <= longer.value <= longer.bound < 0.97 * usual.bound
