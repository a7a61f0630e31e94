import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsbnet import B2M, METHODS, Problem, Settings, audit, drop_network, shortfall, solve
from hsbnet.checks.statistics import jain_index
from hsbnet.methods.search.fast import feasibility
from hsbnet.methods.search.optimal import plain_milp

CURVES = [
    {},
    {"b2m": "deepsc"},
    {"b2m": "capped", "saturation_msg_s": 900, "semantic_msg_per_bit": 4e-4},
    {"b2m": "saturating", "saturation_msg_s": 1500, "semantic_msg_per_bit": 4e-4},
    {"b2m": "measured", "b2m_table": [(1e6, 400), (4e6, 1000), (2e7, 2000)]},
]


def problems(n_users, n_stations):
    def build(seed, curve, model, load_hz):
        sizes = {"n_users": n_users, "n_stations": n_stations}
        settings = Settings(
            model=model, bandwidth_hz=load_hz * n_users / n_stations, **sizes, **curve
        )
        return Problem(drop_network(settings, seed))

    models = st.sampled_from(["paper", "corrected"])
    return st.builds(
        build, st.integers(0, 10**6), st.sampled_from(CURVES), models, st.floats(3e5, 3e6)
    )


def exhaustive(problem, utility=lambda rate: rate):
    """Try every choice, and hand out the spare greedily in 2,000 slices."""
    o, worth = problem.options, {(): 0.0}

    def station_worth(members):
        if members not in worth:
            index = np.array(members)
            spare_hz = o.budget_hz[o.station[index[0]]] - o.threshold_hz[index].sum()
            worth[members] = -np.inf
            if spare_hz >= 0:
                z = o.threshold_hz[index] + np.linspace(0, spare_hz, 2001)[:, None]
                values = utility(problem.curves[index].rate_msg_s(z))
                worth[members] = (
                    values[0].sum() + np.sort(np.diff(values, axis=0), None)[-2000:].sum()
                )
        return worth[members]

    best = (0, 0.0)
    for picks in itertools.product(
        *([None, *np.flatnonzero(o.user == i)] for i in range(o.n_users))
    ):
        picks = [pick for pick in picks if pick is not None]
        total = sum(station_worth(tuple(p for p in picks if o.station[p] == j)) for j in range(2))
        best = max(best, (len(picks), total)) if total > -np.inf else best
    return best


@pytest.mark.slow
@given(problems(4, 2))
def test_optimal_matches_exhaustive_search(problem):
    n_served, throughput = exhaustive(problem)
    for found in solve(problem, "optimal"), plain_milp(problem):
        assert audit(found).valid and found.details["proven"]
        assert len(found.link) == n_served
        assert found.throughput_msg_s == pytest.approx(throughput, rel=3e-4)
        assert found.upper_bound_msg_s >= throughput * (1 - 1e-7)
    assert feasibility(problem) in ("undecided", "feasible" if n_served == 4 else "infeasible")


@pytest.mark.slow
@given(problems(10, 3))
def test_the_bound_of_fast_is_never_below_the_optimum(problem):
    fast, best = solve(problem, "fast"), plain_milp(problem)
    assert audit(fast).valid
    assert fast.upper_bound_msg_s >= best.throughput_msg_s * (1 - 1e-7)
    assert (len(fast.link), fast.throughput_msg_s) <= (
        len(best.link),
        best.upper_bound_msg_s * (1 + 1e-7),
    )
    assert shortfall(best) >= -1e-7
    assert fast.details["most_served"] >= len(best.link)


@pytest.mark.slow
@given(problems(4, 2))
def test_fair_matches_exhaustive_search(problem):
    n_served, utility = exhaustive(problem, np.log)
    found = solve(problem, "fair")
    assert audit(found).valid and len(found.link) == n_served
    assert utility - 0.003 <= np.log(found.message_rate_msg_s).sum() <= utility + 1e-3
    assert found.details["utility_bound"] >= utility - 1e-6


@given(problems(4, 2), st.integers(0, 3))
def test_the_bound_on_the_same_users_is_tighter_and_still_holds(problem, left_out):
    network = problem.network
    fewer = network.with_links(network.links["user"] != left_out)
    best = solve(fewer, "optimal")
    link = np.flatnonzero(network.links["user"] != left_out)[best.link]
    plan = dataclasses.replace(best, network=network, link=link)
    assert -1e-7 <= shortfall(plan, same_users=True) <= shortfall(plan) + 0.01


def test_fast_is_near_its_bound_on_default_drops():
    found = [solve(drop_network(drop=drop), "fast") for drop in range(10)]
    assert all(audit(allocation).feasible for allocation in found)
    assert np.median([allocation.gap for allocation in found]) < 0.003


def test_fair_is_near_its_bound_and_fairer_on_a_default_drop():
    fair, fast = (solve(drop_network(drop=1), method) for method in ("fair", "fast"))
    assert audit(fair).feasible
    assert fair.details["utility_bound"] - fair.details["utility"] < 0.01 * 200
    assert jain_index(fair.user_rates_msg_s) > 3 * jain_index(fast.user_rates_msg_s)


@pytest.mark.parametrize("limit", [{"time_limit_s": 0.05}, {"node_limit": 1}])
def test_a_limit_leaves_a_valid_answer_and_its_gap(limit):
    found = solve(drop_network(Settings(n_stations=6, **limit), drop=2), "optimal")
    assert audit(found).valid and not found.details["proven"] and found.gap > 1e-4


class Logarithmic(B2M):
    def rate_msg_s(self, bit_rate, sinr_db):
        return 1e3 * np.log1p(bit_rate / 2e6)

    def slope(self, bit_rate, sinr_db):
        return 1e3 / (2e6 + bit_rate)

    def expression(self, mbit_s, sinr_db):
        import cvxpy as cp

        return cp.log1p(mbit_s / 2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "changes",
    [
        *CURVES,
        {"b2m": Logarithmic()},
        {"b2m": "codec", "b2m_spread": 0.5},
        {"model": "corrected", "sinr_law": "rayleigh"},
        {"n_users": 1, "n_stations": 1},
        {"n_users": 2, "n_stations": 6},
        {"min_link_sinr_db": 150},
        {"max_delay_s": 1e-4},
        {"tau_min": 0, "tau_max": 0},
        {"b2m": "deepsc", "min_rate_low_msg_s": 0, "min_rate_high_msg_s": 0, "radius_m": 500},
        {"fairness_alpha": 2},
        {"fairness_alpha": 0.01},
    ],
)
def test_every_method_copes(method, changes):
    found = solve(drop_network(Settings(**{"n_users": 14, "n_stations": 3} | changes), 1), method)
    checked = audit(found)
    assert not (checked.over_budget or checked.multiply_served or checked.malformed)
    assert checked.valid or method.startswith("ms")
    assert len(found.to_frame()) + len(found.unserved) == found.network.n_users
