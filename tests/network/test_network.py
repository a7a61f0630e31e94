import numpy as np
import pytest
from scipy import stats

from hsbnet import InputError, Problem, Settings, drop_network
from hsbnet.network.problem import threshold_hz


def places(table):
    return table["x_m"] + 1j * table["y_m"]


def test_sinr_matches_a_plain_loop():
    settings = Settings(n_users=12, n_stations=3, interference_activity=0.3, min_link_sinr_db=-100)
    network = drop_network(settings, 5)
    distance_m = np.abs(places(network.users)[:, None] - places(network.stations))
    power_mw = 10 ** ((20 - 34 - 40 * np.log10(distance_m)) / 10)
    for i, j, sinr_db in zip(
        *(network.links[n] for n in ("user", "station", "sinr_db")), strict=True
    ):
        others = sum(power_mw[u, j] for u in range(12) if u != i and power_mw[u].argmax() != j)
        assert 10 ** (sinr_db / 10) == pytest.approx(power_mw[i, j] / (10**-11.145 + 0.3 * others))
    assert len(network.links["user"]) == 36


def test_users_are_uniform_over_the_disc():
    place = places(drop_network(Settings(n_users=5000)).users)
    assert stats.kstest((np.abs(place) / 300) ** 2, "uniform").pvalue > 0.001
    assert stats.kstest(np.angle(place) / (2 * np.pi) + 0.5, "uniform").pvalue > 0.001


def test_common_random_numbers():
    small, large = (
        drop_network(Settings(n_users=u, n_stations=j, min_link_sinr_db=-100), 1, 7)
        for u, j in [(20, 3), (30, 5)]
    )
    np.testing.assert_array_equal(places(small.stations), places(large.stations)[:3])
    for name, column in small.users.items():
        np.testing.assert_array_equal(column, large.users[name][:20])
    rho = [n.links["rho_msg_per_bit"].reshape(n.n_users, -1) for n in (small, large)]
    np.testing.assert_array_equal(rho[0], rho[1][:20, :3])


def test_screening_loses_no_option():
    network = drop_network(Settings(n_users=600, n_stations=30, radius_m=520))
    links = np.repeat(np.arange(len(network.links["user"])), 2)
    assert len(links) > 20_000
    every_hz = threshold_hz(network, links, np.tile([True, False], len(links) // 2))
    np.testing.assert_array_equal(Problem(network).options.threshold_hz, every_hz[every_hz <= 15e6])


def test_another_slope_gives_the_same_as_a_new_drop():
    reused = Problem(drop_network()).with_slope(5e-5).options
    fresh = Problem(drop_network(Settings(semantic_msg_per_bit=5e-5))).options
    np.testing.assert_array_equal(reused.threshold_hz, fresh.threshold_hz)


def test_too_many_pairs_are_refused():
    with pytest.raises(InputError, match="limit"):
        drop_network(Settings(n_users=500_000, n_stations=20_000))
