"""Noise in the last bits changes no choice, and ties follow the stated rules."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

from hsbnet import (
    METHODS,
    Problem,
    Settings,
    audit,
    drop_network,
    link_quality,
    shortfall,
    simulate_link,
    solve,
)
from hsbnet.methods import algorithm1
from hsbnet.methods.search.descent import minimise
from hsbnet.network.drop import assemble, row_numbers
from hsbnet.network.problem import Options
from hsbnet.ties import rounded, rounded_down, rounded_up

SEEDS = st.integers(0, 10**6)
NO_CLOCK = Settings(node_limit=1, time_limit_s=1e6)


def nudged(network, seed):
    """Move every SINR by a few units in the last place of the powers that it comes from."""
    sinr_db = network.links["sinr_db"]
    steps = np.random.default_rng(seed).integers(-4, 5, len(sinr_db))
    moved_db = sinr_db + steps * np.spacing(np.maximum(np.abs(sinr_db), 100))
    return replace(network, links={**network.links, "sinr_db": moved_db})


def classroom(seed, **changes):
    """A network of round numbers, in which users are twins and thresholds fill a budget exactly."""
    alike = NO_CLOCK.replace(
        tau_min=0.5, tau_max=0.5, rho_min_msg_per_bit=1e-4, rho_max_msg_per_bit=1e-4,
        min_rate_low_msg_s=200, min_rate_high_msg_s=200, bandwidth_hz=6e6, **changes,
    )  # fmt: skip
    user, station = np.indices((20, 3)).reshape(2, -1)
    sinr_db = np.random.default_rng(seed).choice([0.0, 0.0, 6.0, 10 * np.log10(3)], len(user))
    links = {"user": user, "station": station, "sinr_db": sinr_db}
    return assemble(alike, seed, 0, {"id": row_numbers(20)}, {"id": row_numbers(3)}, links)


def dropped(**changes):
    return lambda seed: drop_network(NO_CLOCK.replace(**changes), seed)


SMALL = {"n_users": 60, "n_stations": 4, "bandwidth_hz": 8e6}
NETWORKS = {
    "default": dropped(),
    "tied by the minimum rate": dropped(tau_min=0.2, rho_per="user"),
    "tied by round numbers": classroom,
    "tied on a flat curve": lambda seed: classroom(seed, b2m="measured", b2m_table=[(5e6, 900)]),
    "closest": dropped(**Settings.preset("closest").changes() | SMALL),
    "crowded": dropped(interference_activity=0.02, **SMALL),
    "capped": dropped(b2m="capped", saturation_msg_s=3000, benchmark_limits="reserved", **SMALL),
    "curved": dropped(b2m="saturating", **SMALL),
    "textbook prices": dropped(price_update="textbook", tau_min=0.2, rho_per="user", **SMALL),
}


def bounds(plan):
    details = [plan.details.get(name, 0) for name in ("most_served", "utility_bound")]
    return [plan.upper_bound_msg_s or 0, 1 - shortfall(plan), *details]


def assert_same_choices(network, seed, methods):
    problems = Problem(network), Problem(nudged(network, seed))
    for method in methods:
        first, second = (solve(problem, method) for problem in problems)
        assert first.link.tolist() == second.link.tolist(), method
        assert first.semantic.tolist() == second.semantic.tolist(), method
        assert first.bandwidth_hz == pytest.approx(second.bandwidth_hz, rel=1e-9), method
        assert bounds(first) == pytest.approx(bounds(second), rel=1e-9), method
        assert audit(first) == audit(second), method


@pytest.mark.parametrize("kind", NETWORKS)
@settings(max_examples=3, phases=[Phase.generate])  # One seed is no simpler than another.
@given(SEEDS)
def test_a_nudge_changes_no_choice_of_a_rule(kind, seed):
    assert_same_choices(NETWORKS[kind](seed), seed, [*METHODS[:5], "greedy"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", NETWORKS)
@settings(max_examples=2, phases=[Phase.generate])
@given(SEEDS)
def test_a_nudge_changes_no_choice_of_a_search(kind, seed):
    assert_same_choices(NETWORKS[kind](seed), seed, ["fast", "fair", "optimal"])


@pytest.mark.slow
def test_a_nudge_changes_no_choice_where_the_gap_stays_wide():
    network = drop_network(NO_CLOCK.replace(interference_activity=0.02), drop=12)
    assert solve(network, "fast").gap > 0.02  # So every stage of the search runs.
    assert_same_choices(network, 0, ["fast"])


def test_of_equal_options_algorithm_1_takes_the_narrowest_and_then_the_first():
    rates, widths = 80 * (1 + 1e-15 * np.array([3, 0, 2])), np.array([3, 2 + 1e-15, 2])
    options = Options(1, np.full(3, 9.0), np.zeros(3, int), np.arange(3), widths, rates)
    assert algorithm1.iterate(options, Settings(initial_price=0))[0].wanted.tolist() == [1]


def test_of_equally_wide_users_the_first_is_moved():
    widths = np.array([2, 2 + 1e-15, 2])
    options = Options(3, np.array([5.0]), np.arange(3), np.zeros(3, int), widths, np.ones(3))
    assert algorithm1.repair(options, np.ones(3), np.arange(3)).tolist() == [-1, 1, 2]


@pytest.mark.parametrize("method", ["paper", "greedy", "fast", "fair", "optimal"])
def test_thresholds_that_add_up_to_the_budget_fit(method):
    network = classroom(0)  # At 0 dB each user needs 2 MHz, so a station holds three.
    plan = solve(replace(network, links={**network.links, "sinr_db": np.zeros(60)}), method)
    assert len(plan.link) == 9 and audit(plan).valid


@pytest.mark.parametrize("sinr_db", [-1e-14, 0, 1e-14])
def test_a_slot_that_holds_exactly_one_packet_sends_it(sinr_db):
    steady = Settings(sinr_std_db=0, arrival_rate_pps=100)
    assert link_quality("bit", 8e5, sinr_db, settings=steady).loss_ratio < 1e-9
    assert simulate_link("bit", 8e5, sinr_db, settings=steady, packets=999).loss_ratio.mean == 0


def test_a_user_between_two_stations_belongs_to_the_first():
    users = {"id": row_numbers(2), "x_m": np.array([0.1 + 0.2, -50]), "y_m": np.zeros(2)}
    stations = {"id": row_numbers(2), "x_m": np.array([-20, 20.6]), "y_m": np.zeros(2)}
    loud, quiet = (
        assemble(Settings(interference_activity=a), 0, 0, users, stations) for a in (1, 0)
    )
    at_first = loud.links["station"] == 0  # Both users are its own, so neither interferes there.
    assert loud.links["sinr_db"][at_first].tolist() == quiet.links["sinr_db"][at_first].tolist()
    assert quiet.links["station"][quiet.strongest_link()].tolist() == [0, 0]


@given(st.floats(1e-200, 1e200), st.sampled_from([-1, 1]))
def test_rounding_keeps_seven_digits_and_errs_as_told(size, sign):
    value = sign * size
    assert rounded_down(value) <= value <= rounded_up(value)
    assert [rounded_down(value), rounded_up(value)] == pytest.approx([value] * 2, rel=2e-7, abs=0)


@given(st.integers(1, 10**6))
def test_noise_around_a_round_number_is_rounded_away(number):
    noisy = number * (1 + np.array([-1e-14, 0, 1e-14]))
    assert [len({*way(noisy)}) for way in (rounded, rounded_up, rounded_down)] == [1, 1, 1]


@given(SEEDS)
def test_the_descent_finds_what_non_negative_least_squares_does(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(30, 8)) * rng.uniform(0.3, 3, 8), rng.normal(size=30)

    def squares(point):
        error = matrix @ point - target
        return error @ error / 2, matrix.T @ error

    found = minimise(squares, np.ones(8), flat=1e-6)
    assert found == pytest.approx(nnls(matrix, target)[0], abs=1e-5)
