"""Each open choice of the paper, against what it is meant to be."""

import numpy as np
import pytest

import hsbnet
from hsbnet import Settings, drop_network

BASE = Settings(n_users=30, n_stations=4, min_link_sinr_db=-100, interference_activity=0.01)


def column(name, **changes):
    return drop_network(BASE.replace(**changes)).links[name].reshape(30, -1)


def test_rho_per_user_is_the_same_at_every_station():
    assert np.ptp(column("rho_msg_per_bit", rho_per="user"), axis=1).max() == 0
    assert np.ptp(column("rho_msg_per_bit"), axis=1).min() > 0


def test_the_forms_of_interference():
    noise_mw, snr = 10**-11.145, 10 ** (column("sinr_db", interference_activity=0) / 10)
    expected = {
        "all-users": snr / (1 + 0.01 * (snr.sum(axis=0) - snr)),
        "user-count": snr / (1 + 0.01 * 29 * 10**-1.4 / 300**4 / noise_mw),
    }
    for form, sinr in expected.items():
        more_stations = column("sinr_db", interference_from=form, n_stations=7)
        np.testing.assert_allclose(more_stations[:, :4], 10 * np.log10(sinr), atol=1e-6)


def test_the_mean_of_a_lognormal_sinr():
    rate = hsbnet.message_rate_msg_s("bit", 1, 0, 1, 1, Settings(sinr_centre="mean"))
    assert rate == pytest.approx(np.log2(1 + np.exp((0.4 * np.log(10)) ** 2 / 2)), rel=1e-5)


def test_a_spread_scales_semcom_alone_and_is_stored(tmp_path):
    plain, spread = (
        hsbnet.solve(drop_network(BASE.replace(b2m_spread=x)), "ms1-ba2") for x in (0, 0.5)
    )
    ratio = spread.message_rate_msg_s / plain.message_rate_msg_s
    assert (ratio[~plain.semantic] == 1).all() and 0.5 < np.ptp(ratio[plain.semantic]) < 1
    hsbnet.save_allocation(spread, tmp_path)
    assert hsbnet.load_allocation(tmp_path).throughput_msg_s == spread.throughput_msg_s


def test_a_preset_lies_beneath_the_file_and_the_overrides(cli, tmp_path):
    (tmp_path / "my.toml").write_text("n_users = 4\nsemantic_msg_per_bit = 1e-4")
    words = "--preset", "closest", "--config", tmp_path / "my.toml", "--set", "n_users=3"
    assert cli("solve", *words, "--out", tmp_path)[0] == 0
    wanted = Settings.preset("closest").replace(n_users=3, semantic_msg_per_bit=1e-4)
    assert hsbnet.read_settings(tmp_path / "settings.toml") == wanted
    assert Settings.preset("literal") == Settings() != Settings.preset("closest")
